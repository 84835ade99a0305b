"""Windows of time, and the intervals that they overlap."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from compliance.rules.clock import INTERVAL, Month, day_end, day_start


@dataclass(frozen=True)
class Window:
    """A half-open stretch of time, why it matters, and the events that made it."""

    start: datetime
    end: datetime
    reason: str = ""
    positions: tuple[int, ...] = ()

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return self.start < end and start < self.end

    def slice(self, start: datetime, step: timedelta = INTERVAL) -> slice:
        """The intervals that it overlaps, of those that follow each other from `start`."""
        if self.end <= self.start:
            return slice(0, 0)
        return slice(max(0, (self.start - start) // step), max(0, -((start - self.end) // step)))


def day_slice(first: date, month: Month, last: date | None = None) -> slice:
    """The month's intervals that fall on a day, or a run of days."""
    return Window(day_start(first), day_end(last or first)).slice(month.start)


def overlapped(
    windows: Iterable[Window], start: datetime, count: int, step: timedelta = INTERVAL
) -> NDArray[np.bool_]:
    """Which of `count` intervals from `start` any window touches."""
    mask = np.zeros(count, np.bool_)
    for window in windows:
        mask[window.slice(start, step)] = True
    return mask
