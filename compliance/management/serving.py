"""Runs the web server, the workers and the scheduler as one program."""

import http.client
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from ipaddress import ip_address
from tempfile import TemporaryDirectory

from django.conf import settings
from django.db import connections

from compliance.errors import Refused, UsageError
from config import lifeline, servers

LOOPBACK = "127.0.0.1"
STOP_SECONDS = 10
log = logging.getLogger("basepoint.serve")


def check_port(port: int, host: str = LOOPBACK) -> None:
    """Refuse a port that cannot be had, before any long work is done for it."""
    _listen(host, port).close()


def serve(port: int, ready: Callable[[str], None], host: str = LOOPBACK, workers: int = 1) -> None:
    """Serve until Ctrl-C or SIGTERM. `ready` gets the address once it answers."""
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        address, port = listener.getsockname()[:2]
        env = _environment(local=ip_address(address).is_loopback)
        counts = stack.enter_context(TemporaryDirectory(prefix="basepoint-metrics-"))
        env["PROMETHEUS_MULTIPROC_DIR"] = counts
        if settings.EMBEDDED_BROKER:
            stack.enter_context(servers.valkey(settings.HOME))
        connections.close_all()

        bind = f"--bind=fd://{listener.fileno()}"
        web = _Child(
            "web server", ["gunicorn", "-c", "python:config.gunicorn", bind], env, listener
        )
        children = [web, *(_Child("worker", ["config", "worker"], env) for _ in range(workers))]
        stack.callback(_stop, children)
        stack.enter_context(suppress(KeyboardInterrupt))
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        _start_scheduler()

        if ip_address(address).is_unspecified:
            address = "::1" if ":" in address else LOOPBACK
        while not _answers(address, port):
            if web.process.poll() is not None:
                raise Refused("the web server did not start; its error is above")
        ready(f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/")
        while True:
            time.sleep(1)
            for child in children:
                child.revive()


class _Child:
    def __init__(
        self, name: str, module: list[str], env: dict[str, str], *sockets: socket.socket
    ) -> None:
        self.name = name
        self._start = lambda: subprocess.Popen(
            # -P: the user's current folder may hold a `config` of its own.
            [sys.executable, "-P", "-m", *module],
            env=env,
            cwd=settings.HOME,
            stdin=subprocess.PIPE,
            pass_fds=[each.fileno() for each in sockets],
            start_new_session=True,
        )
        self.process = self._start()

    def revive(self) -> None:
        if (code := self.process.poll()) is not None:
            log.warning("The %s stopped with code %s; starting it again.", self.name, code)
            self.process = self._start()


def _stop(children: list[_Child]) -> None:
    """A task that is cut short is still owed, and is done at the next start."""
    for child in children:
        child.process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for child in children:
        try:
            child.process.wait(max(0, deadline - time.monotonic()))
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            os.killpg(child.process.pid, signal.SIGKILL)
            child.process.wait()


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise UsageError(f"--port must be from 0 to 65535, not {port}")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise Refused(f"cannot listen on {host}:{port}: {cause}; try another --port") from error


def _environment(local: bool) -> dict[str, str]:
    env = {**os.environ, lifeline.VARIABLE: "1", "BASEPOINT_HOME": str(settings.HOME)}
    if not env.get("BASEPOINT_HOSTS"):
        if not local:
            raise Refused(
                "to serve other machines, set BASEPOINT_HOSTS to the names that they will use, "
                "and put an HTTPS proxy in front (or set BASEPOINT_HTTPS=false)"
            )
        env.setdefault("BASEPOINT_HTTPS", "false")
    return env


def _start_scheduler() -> None:
    from celery.beat import EmbeddedService, Scheduler

    from config.celery import app

    EmbeddedService(app, thread=True, max_interval=1, scheduler_cls=Scheduler).start()


def _answers(address: str, port: int) -> bool:
    with closing(http.client.HTTPConnection(address, port, timeout=1)) as client:
        try:
            client.request("GET", "/healthz")
            client.getresponse().read()
        except OSError:
            return False
    return True
