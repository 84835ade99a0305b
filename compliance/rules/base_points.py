"""Base Points: when each is in force, and the linearly ramped value of 8.1.1.4.1(2)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from compliance.rules import scans
from compliance.rules.parameters import Rules
from compliance.rules.scans import SCAN, SECOND, Bools, Floats, Grid, Ints, Lanes, Samples, column
from compliance.rules.thresholds import BASE_POINT_LIFE_MIN, SNAPSHOT_GAP_S

# An unfinished ramp passes on at most e^(-t/300 s) of where it began, so after this long
# nothing that a float can hold is left of the Base Points before.
MEMORY = 6 * 3600 * SECOND


@dataclass(frozen=True)
class BasePoints:
    rows: Samples
    life: int

    @classmethod
    def of(cls, own: Samples, runs: Samples, rules: Rules) -> "BasePoints":
        """Imported Base Points, and the disclosure's where none of those is in force."""
        life = rules[BASE_POINT_LIFE_MIN] * 60 * SECOND
        if len(times := runs["time"]):
            # A run that stands alone comes from a disclosure of one run in three.
            close = np.diff(times) <= rules[SNAPSHOT_GAP_S] * SECOND
            usable = np.append(close, False) | np.append(False, close)
            usable &= ~np.isnan(column(runs, "base_point_mw"))
            usable &= np.searchsorted(own["time"], times, "right") == np.searchsorted(
                own["time"], times - life, "right"
            )
            kept = {
                name: column(runs, name) for name in ("time", "base_point_mw", "hsl_mw", "hdl_mw")
            }
            own = scans.joined([scans.take(kept, usable), own])
        return cls(own, life)

    @property
    def time(self) -> Ints:
        return self.rows["time"]

    @property
    def mw(self) -> Floats:
        return column(self.rows, "base_point_mw")

    @cached_property
    def until(self) -> Ints:
        """When each stops being in force."""
        until = self.time + self.life
        until[:-1] = np.minimum(until[:-1], self.time[1:])
        return until

    def flag(self, name: str) -> Bools:
        """`emergency` or `not_to_exceed`."""
        return np.asarray(column(self.rows, name) == 1)

    @property
    def below_hdl(self) -> Bools:
        stated = column(self.rows, "below_hdl")
        inferred = np.round(self.mw, 6) < np.round(column(self.rows, "hdl_mw"), 6)
        return np.where(np.isnan(stated), inferred, stated == 1)

    def lately(self, lanes: Lanes) -> "BasePoints":
        """Those of the day, and the earlier ones that its first ramp can remember."""
        _, times = lanes.locate(self.time)
        kept = (times >= lanes.start - MEMORY) & (times < lanes.edges[0, -1])
        return BasePoints(scans.take(self.rows, np.flatnonzero(kept)), self.life)

    def any_in_force(self, chosen: Bools, grid: Grid) -> Bools:
        """For each interval, whether one of the chosen is in force at any moment of it."""
        starts, ends = grid.edges[..., :-1], grid.edges[..., 1:]
        if not chosen.any():
            return np.zeros(starts.shape, np.bool_)
        return self.time[chosen].searchsorted(ends) > self.until[chosen].searchsorted(
            starts, "right"
        )

    def deciding(self, grid: Grid) -> Callable[[Bools], Bools]:
        """Asks, of each interval, whether one of the chosen came in it or, if none came, is the
        one in force."""
        came = self.time.searchsorted(grid.edges)
        first, last = came[..., :-1], came[..., 1:]
        in_force = (first > 0) & (self.until[first - 1] > grid.edges[..., :-1])
        first = first - ((first == last) & in_force)

        def any_of(chosen: Bools) -> Bools:
            if not chosen.any():
                return np.zeros(first.shape, np.bool_)
            before = np.concatenate([[0], chosen.cumsum()])
            return np.asarray(before[last] > before[first])

        return any_of

    def ramped(self, lanes: Lanes, ramp_s: int) -> Iterator[Floats]:
        """For each lane, the value at each scan; NaN where no Base Point is in force."""
        if not len(self.time):
            yield from [scans.unknown(lanes.size)] * lanes.count
            return
        lane, times = lanes.locate(self.time)
        starts, scans_long = lanes.first_scan(times), ramp_s * SECOND / SCAN
        lapses = lanes.first_scan(times + (self.until - self.time))
        progress = np.minimum(1, (starts[1:] - starts[:-1]) / scans_long)
        initial = _initial_values(self.mw, progress, self.until[:-1] == self.time[:-1] + self.life)
        slope = (self.mw - initial) / scans_long

        # Each Base Point gives three straight lines: its ramp, its level, and nothing.
        ends = np.minimum(starts + math.ceil(scans_long), lapses)
        bounds = np.stack([starts, ends, lapses], 1).clip(0, lanes.size).ravel()
        slopes, at_zero = np.zeros(len(bounds) + 1), np.full(len(bounds) + 1, np.nan)
        slopes[1::3], at_zero[1::3], at_zero[2::3] = slope, initial - slope * starts, self.mw
        for first, last in pairwise((3 * lane.searchsorted(np.arange(lanes.count + 1))).tolist()):
            edges = np.concatenate(([0], bounds[first:last], [lanes.size]))
            lengths = edges[1:] - edges[:-1]
            values = slopes[first : last + 1].repeat(lengths)
            values *= scans.counted(lanes.size)
            values += at_zero[first : last + 1].repeat(lengths)
            yield values


def _initial_values(targets: Floats, progress: Floats, lapsed: Bools) -> Floats:
    """Each ramp starts where the one before has got to, or at its own end if that one lapsed.

    So each start is `known` plus `share` of the start before. Substituting that into itself
    doubles the look back each time, until it has reached a finished ramp everywhere.
    """
    known = np.append(targets[0], np.where(lapsed, targets[1:], targets[:-1] * progress))
    share = np.append(0, np.where(lapsed, 0, 1 - progress))
    back = 1
    while share.any():
        known[back:] += share[back:] * known[:-back]
        share[back:] *= share[:-back]
        back *= 2
    return known
