"""Running one piece of work in a process of its own, and saying how it went."""

import os
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path
from typing import Any

COMMAND = Path(sys.executable).with_name("basepoint")
CORES = os.cpu_count() or 1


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

    The clock starts once Python, the imports and the database are ready.
    """
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_child, home, work.__module__, work.__name__, arguments, env).result()


def _child(
    home: Path | None, module: str, name: str, arguments: tuple[object, ...], env: dict[str, str]
) -> Timed:
    os.environ |= env
    with entered(home) if home else nullcontext():
        work = getattr(import_module(module), name)
        began = time.perf_counter()
        value = work(*arguments)
        return Timed(value, time.perf_counter() - began, _peak_gb())


def _peak_gb() -> float:
    # On Linux, getrusage would count what the parent held when it started this process.
    if kilobytes := _proc("self/status", "VmHWM"):
        return int(kilobytes.split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _proc(file: str, field: str) -> str | None:
    path = Path("/proc", file)
    lines = path.read_text().splitlines() if path.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(field)), None)


def hardware() -> str:
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{n} {version(n)}" for n in ("polars", "numpy", "pandas", "duckdb"))
    return (
        f"{_proc('cpuinfo', 'model name') or platform.machine()}, {CORES} cores, "
        f"{memory_gb:.0f} GB, {platform.system()}; Python {platform.python_version()}, {libraries}"
    )
