"""Processes that take long, pure work off this one.

Threads cannot: the terms are many short NumPy calls, and two threads that pass the interpreter
between them finish no sooner than one. Nor can a fork, which Polars does not survive. And
`multiprocessing` would run the caller's script again, and leave its children behind a kill.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar, cast

T = TypeVar("T")
logger = logging.getLogger(__name__)
# Beyond this they would wait for the process that feeds them.
_MOST = 6
_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_ENVIRONMENT = {
    "POLARS_MAX_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # So that glibc keeps its memory, rather than ask the kernel again for each resource.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}


def cores() -> int:
    """Those that this process may use, within a container's quota."""
    allowed = (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()) or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, _QUOTA.read_text().split())
        allowed = min(allowed, max(1, quota // period))
    return min(allowed, _MOST)


class Helpers:
    """One for each core, each started when first needed. A helper ends when its input closes."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(cores())
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._given_up = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._given_up = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for child in list(self._children.values()):
            child.kill()
        self._threads.shutdown()
        for child in self._children.values():
            with suppress(OSError), child:
                child.kill()

    def start(self, work: Callable[[Any], T], argument: object) -> Callable[[], T]:
        """Returns a function that waits for the answer.

        Work that fails over there is done again here, where its error can be raised as usual.
        """
        future = self._threads.submit(self._ask, pickle.dumps((work, argument)))
        return lambda: cast(T, answer[0]) if (answer := future.result()) else work(argument)

    def _ask(self, question: bytes) -> tuple[object, ...]:
        if self._given_up:
            return ()
        try:
            child = self._children.get(threading.get_ident()) or self._spawn()
            assert child.stdin
            assert child.stdout
            child.stdin.write(question)
            child.stdin.flush()
            return tuple(pickle.load(child.stdout))
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            if not self._given_up:
                logger.warning("a helper process was lost, so the rest is slower: %r", error)
            self._given_up = True
            return ()

    def _spawn(self) -> subprocess.Popen[bytes]:
        # The same modules as here, and never one that merely lies in the current folder.
        path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        child = self._children[threading.get_ident()] = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ENVIRONMENT | path,
            # Ctrl-C is for the parent, which then ends this.
            start_new_session=True,
        )
        return child


def _serve() -> None:
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            work, argument = pickle.load(sys.stdin.buffer)
            answer = []
            with suppress(Exception):
                answer.append(work(argument))
            pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
