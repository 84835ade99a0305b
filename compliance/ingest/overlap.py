"""Lets one stage of an import work on the next batch while another has this one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def ahead(items: Iterator[T]) -> Iterator[T]:
    """The same items, each made on another thread. Only one is made before it is wanted."""

    def following() -> T | None:
        return next(items, None)

    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(following)
        while (item := coming.result()) is not None:
            coming = thread.submit(following)
            yield item


def alongside(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[tuple[T, R]]:
    """Each item with its result, in order. No more are in hand than there are threads."""
    in_hand: deque[tuple[T, Future[R]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            in_hand.append((item, pool.submit(work, item)))
            if len(in_hand) == threads:
                oldest, result = in_hand.popleft()
                yield oldest, result.result()
        for item, result in in_hand:
            yield item, result.result()
