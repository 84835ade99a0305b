"""Means over each interval's covered scans, for several resources."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compliance.rules.scans import SCANS_PER_INTERVAL, Bits, Bools, Floats, by_interval, once


class Averages:
    """Each result has a row for each resource, and is NaN where no scan is covered.

    A resource's scans are summed as they are added, while the processor's cache still holds them.
    The sums use `reduceat`, whose order of addition is the same on every machine.
    """

    def __init__(self, lanes: int, intervals: int, names: Iterable[str]):
        self._columns = {name: n for n, name in enumerate(names)}
        self._firsts = np.arange(intervals) * SCANS_PER_INTERVAL
        self.count = np.full((lanes, intervals), SCANS_PER_INTERVAL, np.uint8)
        # The sum of the covered scans that have a value, and how many do.
        self._totals = np.zeros((lanes, len(self._columns), intervals))
        self._held = np.zeros(self._totals.shape, np.uint8)
        self._seen: dict[str, Bits] = {}
        # The columns that any resource has.
        self.given: set[str] = set()

    def add(
        self,
        lane: int,
        covered: Bools,
        values: Mapping[str, NDArray[Any]],
        noted: Mapping[str, NDArray[Any]],
    ) -> None:
        """`noted` holds bits or truths. One that is the same at every scan may be given once."""
        count, totals, held = self.count[lane], self._totals[lane], self._held[lane]
        if gapped := not once(covered).all():
            count[:] = by_interval(covered).sum(1)
        given = {name: n for name, n in self._columns.items() if name in values}
        self.given.update(given)
        for name, n in given.items():
            np.add.reduceat(values[name], self._firsts, out=totals[n])
            held[n] = count
        if gapped or math.isnan(totals.sum()):
            for name, n in given.items():
                redo = (count < SCANS_PER_INTERVAL) | np.isnan(totals[n])
                rows = by_interval(values[name])[redo]
                usable = by_interval(covered)[redo] & ~np.isnan(rows)
                totals[n, redo], held[n, redo] = np.where(usable, rows, 0).sum(1), usable.sum(1)
        for name, bits in noted.items():
            shown = bits * covered if gapped else bits
            if len(shown) > 1:
                shown = np.bitwise_or.reduceat(shown, self._firsts)
            self.seen(name)[lane] = shown

    def _of(self, name: str) -> tuple[Floats, NDArray[np.uint8]]:
        return self._totals[:, self._columns[name]], self._held[:, self._columns[name]]

    def padded(self, name: str) -> tuple[Floats, Bools]:
        """The mean with 0 for each blank, and whether there was one."""
        totals, held = self._of(name)
        return _mean(totals, self.count, self.count > 0), held < self.count

    def whole(self, name: str) -> Floats:
        """The mean, unknown if any covered scan is blank."""
        totals, held = self._of(name)
        return _mean(totals, held, (held > 0) & (held == self.count))

    def held(self, name: str) -> Floats:
        """The mean of the covered scans that have a value."""
        totals, held = self._of(name)
        return _mean(totals, held, held > 0)

    def spread(self, name: str) -> Floats:
        """The mean with 0 for each blank, unknown if all are blank."""
        totals, held = self._of(name)
        return _mean(totals, self.count, held > 0)

    def seen(self, name: str) -> Bits:
        """The bits, or the truth, that any covered scan has."""
        if name not in self._seen:
            self._seen[name] = np.zeros(self.count.shape, np.uint32)
        return self._seen[name]


def _mean(totals: Floats, count: NDArray[np.uint8], known: Bools) -> Floats:
    return totals / np.where(known, count, np.nan)
