"""A resource's five-minute terms: the averages of 8.1.1.4.1(2) to (4) over covered scans.

They hold nothing that an annotation, an edition or X can change, so those never reread
telemetry.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compliance.rules import flags, scans, statuses
from compliance.rules import thresholds as t
from compliance.rules.base_points import BasePoints
from compliance.rules.frequency import Frequency
from compliance.rules.parameters import Rules
from compliance.rules.scans import Bits, Bools, Floats, Grid, Ints, Samples, Scans, by_interval

# Every parameter that this module and the scans beneath it read.
PARAMETERS = (
    *(t.DROOP, t.DEADBAND_HZ, t.RAMP_S, t.SAMPLE_AGE_S, t.BASE_POINT_LIFE_MIN, t.SNAPSHOT_GAP_S),
    *(t.MIN_SCANS, t.FREQUENCY_GAP_SCANS, t.CURTAILED_MW, t.SNAPSHOT_MATCH_MW),
)


@dataclass(frozen=True)
class Terms:
    """One value an interval. A quantity that is not known is NaN, never 0."""

    covered: NDArray[np.uint8]
    # Every status seen at a covered scan.
    status: Bits
    flags: Bits
    # ATG, or a load's ATPC.
    atg_mw: Floats
    # With 0 at the scans that have no Base Point, as a group's idle member needs.
    abp_mw: Floats
    ari_mw: Floats
    asp_mw: Floats
    aepfr_mw: Floats
    lsl_mw: Floats
    output_schedule_mw: Floats
    aspc_mw: Floats
    arrd_mw: Floats
    ansd_mw: Floats

    @classmethod
    def of(cls, count: int, **known: NDArray[Any]) -> "Terms":
        blank: dict[str, Any] = dict.fromkeys(cls.__annotations__, scans.unknown(count))
        blank["covered"] = np.broadcast_to(np.uint8(0), count)
        blank["status"] = blank["flags"] = np.broadcast_to(np.uint32(0), count)
        return cls(**(blank | known))

    @classmethod
    def joined(cls, pieces: Sequence["Terms"]) -> "Terms":
        return cls(*(np.concatenate([vars(p)[name] for p in pieces]) for name in vars(pieces[0])))

    def __getitem__(self, intervals: slice) -> "Terms":
        return Terms(*(values[intervals] for values in vars(self).values()))

    def has(self, flag: int) -> Bools:
        return self.flags & flag != 0

    def known(self) -> dict[str, NDArray[Any]]:
        """The terms that were worked out, without those that `of` left blank."""
        return {name: values for name, values in vars(self).items() if values.strides != (0,)}


@dataclass(frozen=True)
class Governor:
    droop: float
    deadband_hz: float
    # Storage under ESREDP responds over its whole range.
    from_lsl: bool = False

    def epfr(self, at: Scans, frequency: Frequency) -> Floats:
        """EPFR at each scan; NaN where it needs a limit that is not there."""
        per_mw = frequency.response_per_mw(self.droop, self.deadband_hz)
        epfr = per_mw * (np.abs(at["hsl_mw"] - at["lsl_mw"]) if self.from_lsl else at["hsl_mw"])
        if np.isnan(epfr.sum()):
            epfr[per_mw == 0] = 0
        return np.asarray(epfr)


class Averages:
    """Means over each interval's covered scans."""

    def __init__(self, covered: Bools):
        self._covered = by_interval(covered)
        self.count: Ints = np.full(len(self._covered), scans.SCANS_PER_INTERVAL)
        if not covered.all():
            self.count = self._covered.sum(1)
        self._partial = self.count < scans.SCANS_PER_INTERVAL
        self._divisor = np.where(self.count, self.count, np.nan)

    def _totals(self, values: Floats) -> tuple[Floats, Ints]:
        rows = by_interval(values)
        totals, held = rows.sum(1), self.count
        if (redo := self._partial | np.isnan(totals)).any():
            usable = self._covered[redo] & ~np.isnan(rows[redo])
            totals[redo] = np.where(usable, rows[redo], 0).sum(1)
            held = held.copy()
            held[redo] = usable.sum(1)
        return totals, held

    def padded(self, values: Floats) -> tuple[Floats, Bools]:
        """The mean with 0 for each blank, and whether there was one."""
        totals, held = self._totals(values)
        return totals / self._divisor, held < self.count

    def whole(self, values: Floats) -> Floats:
        """The mean, unknown if any covered scan is blank."""
        mean, blank = self.padded(values)
        return np.where(blank, np.nan, mean)

    def held(self, values: Floats) -> Floats:
        """The mean of the covered scans that have a value."""
        totals, held = self._totals(values)
        return totals / np.where(held, held, np.nan)

    def seen(self, values: NDArray[Any]) -> NDArray[Any]:
        """The bits, or the truth, that any covered scan has."""
        rows = by_interval(values)
        if self._partial.any():
            rows = rows * self._covered
        return np.asarray(np.bitwise_or.reduce(rows, 1))

    def number(self, values: Bools) -> Ints:
        return np.asarray((by_interval(values) & self._covered).sum(1))


def five_minute_terms(
    grid: Grid,
    at: Scans,
    base_points: BasePoints,
    frequency: Frequency,
    governor: Governor,
    rules: Rules,
    consumption: Samples | None = None,
) -> Terms:
    """`consumption` is a controllable load's readings, to compare its Base Points with."""
    noted = _base_point_flags(grid, base_points, rules, consumption)
    if not at.covered.any():
        return Terms.of(grid.intervals, flags=_bits(noted, grid.intervals))
    mean = Averages(at.covered)
    status = mean.seen(at["status"])
    known = {
        "covered": mean.count.astype(np.uint8),
        "status": status,
        "atg_mw": mean.held(at["mw"]),
    }
    known["abp_mw"], noted[flags.NO_BASE_POINT] = mean.padded(
        base_points.ramped(grid, rules[t.RAMP_S])
    )
    known["aepfr_mw"], noted[flags.NO_HSL] = mean.padded(governor.epfr(at, frequency))
    known["ari_mw"], noted[flags.REGULATING], noted[flags.NO_REGULATION] = _regulation(
        at, mean, status
    )
    for term, name, average in (
        ("lsl_mw", "lsl_mw", mean.held),
        ("asp_mw", "set_point_mw", mean.whole),
        ("output_schedule_mw", "output_schedule_mw", mean.whole),
        ("aspc_mw", "scheduled_mw", mean.whole),
        ("arrd_mw", "rrs_deployed_mw", lambda values: mean.padded(values)[0]),
        ("ansd_mw", "nonspin_deployed_mw", lambda values: mean.padded(values)[0]),
    ):
        if name in at.values:
            known[term] = average(at[name])
    noted[flags.SNAPSHOTS] = at.snapshot
    if not frequency.complete:
        noted[flags.NO_FREQUENCY] = (
            mean.number(np.isnan(frequency.hz)) > rules[t.FREQUENCY_GAP_SCANS]
        )
    return Terms.of(grid.intervals, flags=_bits(noted, grid.intervals), **known)


def _bits(noted: dict[int, Bools], count: int) -> Bits:
    bits = np.zeros(count, np.uint32)
    for flag, where in noted.items():
        bits[where] |= flag
    return bits


def _regulation(at: Scans, mean: Averages, status: Bits) -> tuple[Floats, Bools, Bools]:
    """ARI; whether the resource provided Regulation; whether it did with no instruction known."""
    regulating = status & statuses.REGULATING != 0
    if "regulating" in at.values:
        regulating |= mean.seen(at["regulating"] == 1)
    if "regulation_mw" not in at.values:
        return np.where(mean.count, 0.0, np.nan), regulating, regulating
    ari, lacking = mean.padded(at["regulation_mw"])
    if (lacking := lacking & regulating).any():
        at_scan = (at["status"] & statuses.REGULATING != 0) | (at["regulating"] == 1)
        lacking = mean.seen(at_scan & np.isnan(at["regulation_mw"]))
    return ari, regulating | mean.seen(np.abs(at["regulation_mw"]) > 0), lacking


def _base_point_flags(
    grid: Grid, points: BasePoints, rules: Rules, consumption: Samples | None
) -> dict[int, Bools]:
    if not len(points.time):
        return {}
    headroom = np.round(scans.column(points.rows, "hsl_mw") - points.mw, 6)
    below_hdl = points.below_hdl
    noted = {
        flags.EMERGENCY: points.any_in_force(points.flag("emergency"), grid),
        flags.BELOW_HDL: points.any_in_force(below_hdl, grid)
        & ~points.any_in_force(~below_hdl, grid),
        flags.CURTAILED: points.any_received(headroom >= rules[t.CURTAILED_MW], grid),
        flags.NO_SCED_HSL: points.any_received(np.isnan(headroom), grid),
        flags.NOT_TO_EXCEED: points.any_received(points.flag("not_to_exceed"), grid),
    }
    if consumption and len(consumption["time"]):
        reading = np.searchsorted(consumption["time"], points.time, "right") - 1
        age = points.time - consumption["time"][reading]
        gap = np.round(np.abs(scans.column(consumption, "mw")[reading] - points.mw), 6)
        equal = (reading >= 0) & (age <= rules[t.SAMPLE_AGE_S] * scans.SECOND)
        equal &= gap <= rules[t.SNAPSHOT_MATCH_MW]
        noted[flags.FOLLOWS_SNAPSHOT] = points.any_received(equal, grid) & ~points.any_received(
            ~equal, grid
        )
    return noted
