"""Means over each interval's covered scans, for several resources at once."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compliance.rules.scans import SCANS_PER_INTERVAL, Bits, Bools, Floats, Ints, by_interval

# A resource's value at each scan, or None if it has no such column.
Lane = NDArray[Any] | None


class Averages:
    """Each result has a row for each resource, and is NaN where no scan is covered."""

    def __init__(self, covered: Sequence[Bools]):
        self._covered = [by_interval(lane) for lane in covered]
        self._firsts = np.arange(0, len(covered[0]), SCANS_PER_INTERVAL)
        self._gapped = [not lane.all() for lane in covered]
        self.count: Ints = np.full((len(covered), len(self._firsts)), SCANS_PER_INTERVAL)
        for n in np.flatnonzero(self._gapped):
            self.count[n] = self._covered[n].sum(1)
        self._partial = self.count < SCANS_PER_INTERVAL
        self._divisor = np.where(self.count, self.count, np.nan)

    def _totals(self, lanes: Iterable[Lane]) -> tuple[Floats, Ints]:
        """The sum of the covered scans that have a value, and how many do."""
        totals, held, given = np.zeros(self.count.shape), self.count.copy(), {}
        for n, values in enumerate(lanes):
            if values is None:
                held[n] = 0
            else:
                given[n] = values
                np.add.reduceat(values, self._firsts, out=totals[n])
        redo = self._partial | np.isnan(totals)
        for n in given.keys() & np.flatnonzero(redo.any(1)).tolist():
            rows = by_interval(given[n])[redo[n]]
            usable = self._covered[n][redo[n]] & ~np.isnan(rows)
            totals[n, redo[n]], held[n, redo[n]] = np.where(usable, rows, 0).sum(1), usable.sum(1)
        return totals, held

    def padded(self, lanes: Iterable[Lane]) -> tuple[Floats, Bools]:
        """The mean with 0 for each blank, and whether there was one."""
        totals, held = self._totals(lanes)
        return totals / self._divisor, held < self.count

    def whole(self, lanes: Iterable[Lane]) -> Floats:
        """The mean, unknown if any covered scan is blank."""
        mean, blank = self.padded(lanes)
        return np.where(blank, np.nan, mean)

    def held(self, lanes: Iterable[Lane]) -> Floats:
        """The mean of the covered scans that have a value."""
        totals, held = self._totals(lanes)
        return totals / np.where(held, held, np.nan)

    def spread(self, lanes: Iterable[Lane]) -> Floats:
        """The mean with 0 for each blank, unknown if all are blank."""
        totals, held = self._totals(lanes)
        return np.where(held, totals / self._divisor, np.nan)

    def seen(self, lanes: Iterable[Lane]) -> Bits:
        """The bits, or the truth, that any covered scan has."""
        seen = np.zeros(self.count.shape, np.uint32)
        for n, values in enumerate(lanes):
            if values is not None:
                shown = values * self._covered[n].ravel() if self._gapped[n] else values
                seen[n] = np.bitwise_or.reduceat(shown, self._firsts)
        return seen

    def number(self, where: Bools) -> Ints:
        """How many of each interval's covered scans are among these."""
        return np.array([(by_interval(where) & lane).sum(1) for lane in self._covered])
