"""Running one piece of work in a process of its own, and saying how it went."""

import os
import platform
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil

COMMAND = Path(sys.executable).with_name("basepoint")
CORES = os.cpu_count() or 1
RUNS = 3


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        outcome = {True: "met", False: "**missed**", None: ""}[self.met]
        return f"| {self.work} | {self.measured} | {self.target} | {outcome} |"


@dataclass(frozen=True)
class Timed:
    value: Any
    seconds: float
    peak_gb: float


def middle(runs: Iterable[Timed]) -> Timed:
    """The run of median time, with the highest peak of any."""
    ordered = sorted(runs, key=lambda run: run.seconds)
    return replace(ordered[len(ordered) // 2], peak_gb=max(run.peak_gb for run in ordered))


class Disagreement(Exception):
    """Two ways to one answer gave two answers, so their times mean nothing."""


def say(message: str) -> None:
    print(f"{time.strftime('%H:%M:%S')} {message}", file=sys.stderr, flush=True)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


@contextmanager
def entered(home: Path) -> Iterator[None]:
    """Django, on this home's embedded database. Simulated data goes near no other."""
    for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "BASEPOINT_S3_BUCKET"):
        os.environ.pop(name, None)
    os.environ |= {"BASEPOINT_HOME": str(home), "DJANGO_SETTINGS_MODULE": "config.settings"}
    import django

    django.setup()
    from compliance.management.base import database

    with database():
        yield


def apart(home: Path | None, work: Callable[..., object], *arguments: object, **env: str) -> Timed:
    """Time a function in a new process, which starts cold and has its own peak of memory.

    The clock starts once Python, the imports and the database are ready. The peaks of any helper
    processes are added to its own.
    """
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_child, home, work.__module__, work.__name__, arguments, env).result()


def _child(
    home: Path | None, module: str, name: str, arguments: tuple[object, ...], env: dict[str, str]
) -> Timed:
    os.environ |= env
    with entered(home) if home else nullcontext():
        work = getattr(import_module(module), name)
        with _helpers_peaks() as helpers:
            began = time.perf_counter()
            value = work(*arguments)
            taken = time.perf_counter() - began
        own = _peak_gb("self") or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
        return Timed(value, taken, own + sum(helpers.values()))


@contextmanager
def _helpers_peaks() -> Iterator[dict[int, float]]:
    """The peak of each process that this one starts inside the block, as last seen."""
    peaks: dict[int, float] = {}
    me, done = psutil.Process(), threading.Event()
    before = set(me.children())

    def watch() -> None:
        while not done.wait(0.2):
            for child in set(me.children()) - before:
                peaks[child.pid] = _peak_gb(child.pid) or peaks.get(child.pid, 0)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()


def _peak_gb(process: int | str) -> float:
    # On Linux, getrusage would count what the parent held when it started the process.
    return int((_proc(f"{process}/status", "VmHWM") or "0").split()[0]) * 1024 / 1e9


def _proc(file: str, field: str) -> str | None:
    try:
        lines = Path("/proc", file).read_text().splitlines()
    except OSError:
        return None
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(field)), None)


def hardware() -> str:
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{n} {version(n)}" for n in ("polars", "numpy", "pandas", "duckdb"))
    return (
        f"{_proc('cpuinfo', 'model name') or platform.machine()}, {CORES} cores, "
        f"{memory_gb:.0f} GB, {platform.system()}; Python {platform.python_version()}, {libraries}"
    )
