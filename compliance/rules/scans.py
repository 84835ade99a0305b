"""From samples to the four-second scans of an Operating Day."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compliance.rules import clock, statuses

SECOND = 1_000_000
SCAN = 4 * SECOND
SCANS_PER_INTERVAL = 75
INTERVAL = SCAN * SCANS_PER_INTERVAL
DAY = 288 * INTERVAL

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bits = NDArray[np.uint32]
# Columns by name, in order of `time` (microseconds). A blank is NaN; `status` is bits.
Samples = dict[str, NDArray[Any]]


@lru_cache(maxsize=256)
def repeated(value: float, count: int, dtype: type = np.float64) -> NDArray[Any]:
    """A read-only array that takes no memory."""
    return np.broadcast_to(np.array(value, dtype), count)


def unknown(count: int) -> Floats:
    return repeated(np.nan, count)


def once(values: NDArray[Any]) -> NDArray[Any]:
    """A `repeated` array's one value, which is all that arithmetic needs; any other unchanged."""
    return values if values.strides[0] else values[:1]


@lru_cache(maxsize=4)
def counted(count: int) -> Floats:
    """0, 1, 2 and so on, read-only."""
    return np.broadcast_to(np.arange(count, dtype=np.float64), count)


def column(samples: Samples, name: str) -> NDArray[Any]:
    if name in samples:
        return samples[name]
    count = len(samples["time"])
    return repeated(statuses.NONE, count, np.uint32) if name == "status" else unknown(count)


def take(samples: Samples, rows: slice | NDArray[Any]) -> Samples:
    return {name: values[rows] for name, values in samples.items()}


def _concatenated(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    last = arrays[-1]
    if not last.strides[0] and all(len(once(each)) == 1 and each[0] == last[0] for each in arrays):
        kind: type = last.dtype.type
        return repeated(last.item(0), sum(map(len, arrays)), kind)
    return np.concatenate(arrays)


def joined(pieces: Sequence[Samples]) -> Samples:
    """One after another; where two have the same time, the later piece's row stands."""
    pieces = [piece for piece in pieces if len(piece["time"])]
    if len(pieces) <= 1:
        return pieces[0] if pieces else {"time": np.empty(0, np.int64)}
    names = dict.fromkeys(name for piece in pieces for name in piece)
    whole = {name: _concatenated([column(piece, name) for piece in pieces]) for name in names}
    if all(a["time"][-1] < b["time"][0] for a, b in pairwise(pieces)):
        return whole
    order = np.argsort(whole["time"], kind="stable")
    return take(whole, order[np.append(np.diff(whole["time"][order]) != 0, True)])


@dataclass(frozen=True)
class Grid:
    """Whole intervals, and their scans."""

    start: int
    intervals: int

    @classmethod
    def of(cls, day: date) -> "Grid":
        start, end = clock.day_start(day), clock.day_end(day)
        return cls(clock.micros(start), (end - start) // clock.INTERVAL)

    @property
    def size(self) -> int:
        return self.intervals * SCANS_PER_INTERVAL

    @cached_property
    def times(self) -> Ints:
        return self.start + SCAN * np.arange(self.size)

    @cached_property
    def edges(self) -> Ints:
        return self.start + INTERVAL * np.arange(self.intervals + 1)

    def first_scan(self, times: Ints) -> Ints:
        """The number of the first scan at or after each time."""
        return (times + (SCAN - 1 - self.start)) // SCAN

    def between(self, start: datetime, end: datetime) -> slice:
        first, last = self.first_scan(np.array([clock.micros(start), clock.micros(end)]))
        return slice(max(0, first), max(0, last))

    def latest(self, first_scans: Ints) -> Ints:
        """For each scan, the last row that it has seen; -1 before the first."""
        seen = np.bincount(np.clip(first_scans, 0, self.size), minlength=self.size + 1)
        return np.cumsum(seen[:-1]) - 1


@dataclass(frozen=True)
class Lanes(Grid):
    """One day's grid for each of several resources, so that one NumPy call serves them all.

    Each lane's times are shifted a week past the last's, too far for a Base Point to carry over.
    """

    count: int = 1
    SHIFT = 7 * DAY

    @cached_property
    def edges(self) -> Ints:
        first = self.start + INTERVAL * np.arange(self.intervals + 1)
        return first + self.SHIFT * np.arange(self.count)[:, None]

    def laid_out(self, lanes: Iterable[Iterable[Samples]]) -> Samples:
        """Each lane's pieces, which lie within a day of the grid, as one run of samples."""
        shifted = [
            piece | {"time": piece["time"] + lane * self.SHIFT}
            for lane, pieces in enumerate(lanes)
            for piece in pieces
        ]
        return joined(shifted)

    def locate(self, times: Ints) -> tuple[Ints, Ints]:
        """The lane of each shifted time, and the time that it really is."""
        lane = (times - (self.start - 2 * DAY)) // self.SHIFT
        return lane, times - lane * self.SHIFT


@dataclass(frozen=True)
class Scans:
    """Values at each scan. They mean nothing where it is not covered."""

    covered: Bools
    values: Samples
    # For each interval, whether it rests on snapshots.
    snapshot: Bools

    def __getitem__(self, name: str) -> NDArray[Any]:
        return column(self.values, name)


def _scans(grid: Grid, covered: Bools, values: Samples, snapshot: bool = False) -> Scans:
    return Scans(covered, values | {"time": grid.times}, repeated(snapshot, grid.intervals, bool))


def from_samples(samples: Samples, grid: Grid, max_age_s: int) -> Scans:
    """Each scan has the latest sample at or before it, unless that is too old."""
    times = samples["time"]
    if not len(times):
        return _scans(grid, np.zeros(grid.size, np.bool_), {})
    # The usual case, one sample to a scan, needs no search and no copy.
    first, last = times.searchsorted((grid.start, grid.times[-1]), "right").tolist()
    if first and last - first == grid.size - 1:
        rows = slice(first - 1, last)
        if (grid.times - times[rows]).view(np.uint64).max() < SCAN:
            return _scans(grid, repeated(True, grid.size, bool), take(samples, rows))
    latest = grid.latest(grid.first_scan(times))
    values = take(samples, latest)
    covered = (latest >= 0) & (grid.times - values["time"] <= max_age_s * SECOND)
    return _scans(grid, covered, values)


def from_snapshots(runs: Samples, grid: Grid, max_gap_s: int) -> Scans:
    """Output is interpolated between close SCED runs; the rest is the earlier run's."""
    times = runs["time"]
    if len(times) < 2:
        return _scans(grid, np.zeros(grid.size, np.bool_), {})
    latest = grid.latest(grid.first_scan(times))
    before = np.clip(latest, 0, len(times) - 2)
    gap = times[before + 1] - times[before]
    output = column(runs, "mw")
    mw = output[before] + (output[before + 1] - output[before]) * (grid.times - times[before]) / gap
    covered = (latest == before) & (gap <= max_gap_s * SECOND) & ~np.isnan(mw)
    held = ("status", "hsl_mw", "lsl_mw", "output_schedule_mw")
    values = {name: runs[name][before] for name in held if name in runs}
    return _scans(grid, covered, values | {"mw": mw}, snapshot=True)


def by_interval(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(-1, SCANS_PER_INTERVAL)


def best_of(telemetry: Scans, snapshots: Scans, min_scans: int) -> Scans:
    """Real telemetry wins each interval that it covers."""
    measured, estimated = (by_interval(each.covered).sum(1) for each in (telemetry, snapshots))
    fallen_back = (measured < min_scans) & (estimated > measured)
    use = np.repeat(fallen_back, SCANS_PER_INTERVAL)
    names = telemetry.values.keys() | snapshots.values.keys()
    values = {name: np.where(use, snapshots[name], telemetry[name]) for name in names}
    return Scans(np.where(use, snapshots.covered, telemetry.covered), values, fallen_back)


@dataclass(frozen=True)
class StatusWindow:
    start: datetime
    end: datetime
    status: str
    override: bool


def with_statuses(scans: Scans, grid: Grid, windows: Sequence[StatusWindow]) -> Scans:
    """An event gives the status where telemetry has none, or everywhere with `override`."""
    if not windows:
        return scans
    status = scans["status"].copy()
    for window in windows:
        stretch = status[grid.between(window.start, window.end)]
        stretch[window.override | (stretch == statuses.NONE)] = statuses.bit(window.status)
    return Scans(scans.covered, scans.values | {"status": status}, scans.snapshot)
