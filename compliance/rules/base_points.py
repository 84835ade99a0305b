"""Base Points: when each is in force, and the linearly ramped value of 8.1.1.4.1(2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compliance.rules import scans
from compliance.rules.parameters import Rules
from compliance.rules.scans import SCAN, SECOND, Bools, Floats, Grid, Ints, Samples, column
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

    def any_in_force(self, chosen: Bools, grid: Grid) -> Bools:
        """For each interval, whether one of the chosen is in force at any moment of it."""
        if not chosen.any():
            return np.zeros(grid.intervals, np.bool_)
        begun = np.searchsorted(self.time[chosen], grid.edges[1:])
        return begun > np.searchsorted(self.until[chosen], grid.edges[:-1], "right")

    def any_received(self, chosen: Bools, grid: Grid) -> Bools:
        """Whether one of the chosen came in the interval or, if none came, is the one in force."""
        if not chosen.any():
            return np.zeros(grid.intervals, np.bool_)
        none_came = np.diff(np.searchsorted(self.time, grid.edges)) == 0
        came = np.diff(np.searchsorted(self.time[chosen], grid.edges)) > 0
        return np.where(none_came, self.any_in_force(chosen, grid), came)

    def ramped(self, grid: Grid, ramp_s: int) -> Floats:
        """The value at each scan; NaN where no Base Point is in force."""
        if not len(self.time):
            return scans.unknown(grid.size)
        starts = grid.first_scan(self.time)
        per_scan = SCAN / (ramp_s * SECOND)
        lapsed = np.diff(self.time) >= self.life
        initial = _initial_values(self.mw, np.minimum(1, np.diff(starts) * per_scan), lapsed)

        edges = np.clip(starts, 0, grid.size)
        lengths = np.diff(edges, append=grid.size)
        values = np.empty(grid.size)
        values[: edges[0]] = np.nan
        ramp = values[edges[0] :]
        np.subtract(grid.numbers[edges[0] :], np.repeat(starts, lengths), out=ramp)
        ramp *= per_scan
        np.minimum(ramp, 1, out=ramp)
        ramp *= np.repeat(self.mw - initial, lengths)
        ramp += np.repeat(initial, lengths)

        for row in np.flatnonzero(np.append(lapsed, True)):
            expiry = max(0, int(grid.first_scan(self.until[row])))
            values[expiry : edges[row] + lengths[row]] = np.nan
        return values


def _initial_values(targets: Floats, progress: Floats, lapsed: Bools) -> Floats:
    """Each ramp starts where the one before has got to, or at its own end if that one lapsed."""
    goals = targets.tolist()
    value = goals[0]
    initial = [value]
    for goal, following, done, anew in zip(
        goals, goals[1:], progress.tolist(), lapsed.tolist(), strict=False
    ):
        value = following if anew else value + (goal - value) * done
        initial.append(value)
    return np.array(initial)
