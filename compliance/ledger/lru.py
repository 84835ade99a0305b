"""A small cache that threads can share, for values that `functools.lru_cache` cannot key."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

T = TypeVar("T")


class Lru:
    """Holds values up to a total weight of `size`. Each weighs 1, unless `weigh` is given."""

    def __init__(self, size: int, weigh: Callable[[Any], int] = lambda value: 1):
        self._size, self._weigh = size, weigh
        self._values: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._weight = 0
        self._lock = threading.Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._values

    def get(self, key: Hashable, build: Callable[[], T]) -> T:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
                return cast(T, self._values[key][0])
        value = build()
        with self._lock:
            if key not in self._values:
                self._values[key] = value, (weight := self._weigh(value))
                self._weight += weight
            while self._weight > self._size:
                self._weight -= self._values.popitem(last=False)[1][1]
        return value
