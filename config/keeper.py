"""Keeps one embedded server running for as long as any process uses it.

Everything is settled by file locks, which the kernel releases however their holder dies:

    NAME.users   shared by each process that uses the server
    NAME.keeper  held by the keeper
    NAME.server  inherited by every process of the server; holds its process id

The keeper runs as a script on the standard library alone, so that it starts at once.
"""

import fcntl
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

FAILED_STARTS = 10


def try_lock(file: IO[str], kind: int = fcntl.LOCK_EX) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def is_held(path: Path) -> bool:
    with path.open("a") as file:
        return not try_lock(file, fcntl.LOCK_SH)


def stop_server(stem: Path) -> None:
    """Returns once no process of the server is left, whoever started it."""
    with stem.with_suffix(".server").open("a+") as lock:
        if not try_lock(lock):
            lock.seek(0)
            with suppress(ProcessLookupError, ValueError):
                os.kill(int(lock.read()), signal.SIGINT)
            fcntl.flock(lock, fcntl.LOCK_EX)


def start_server(stem: Path, stale: list[Path], command: list[str]) -> subprocess.Popen[bytes]:
    stop_server(stem)
    for path in stale:
        path.unlink(missing_ok=True)
    with stem.with_suffix(".server").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        server = subprocess.Popen(command, pass_fds=[lock.fileno()])
        lock.write(str(server.pid))
    return server


def keep(stem: Path, stale: list[Path], command: list[str]) -> None:
    """Start the server, start it again if it dies, and stop it when its last user has gone."""
    with stem.with_suffix(".users").open("a") as users:
        in_use = threading.Thread(target=fcntl.flock, args=(users, fcntl.LOCK_EX), daemon=True)
        in_use.start()
        failures = 0
        while in_use.is_alive() and failures < FAILED_STARTS:
            server = start_server(stem, stale, command)
            while in_use.is_alive() and server.poll() is None:
                in_use.join(0.1)
            # A server that is still starting can miss a signal.
            while server.poll() is None:
                server.send_signal(signal.SIGINT)
                with suppress(subprocess.TimeoutExpired):
                    server.wait(0.5)
            failures = failures + 1 if server.returncode > 0 else 0
            if failures:
                time.sleep(0.1)
        # Leave with the users' lock in hand: whoever waits for it must find no keeper.
        os._exit(bool(failures))


if __name__ == "__main__":
    split = sys.argv.index("--")
    first, *others = map(Path, sys.argv[1:split])
    keep(first, others, sys.argv[split + 1 :])
