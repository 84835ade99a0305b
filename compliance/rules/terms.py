"""A resource's five-minute terms: the averages of 8.1.1.4.1(2) to (4) over covered scans.

They hold nothing that an annotation, an edition or X can change, so those never reread
telemetry.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compliance.rules import flags, scans, statuses
from compliance.rules import thresholds as t
from compliance.rules.averages import Averages
from compliance.rules.base_points import BasePoints
from compliance.rules.frequency import Frequency
from compliance.rules.parameters import Parameter, Rules
from compliance.rules.scans import Bits, Bools, Floats, Grid, Lanes, Samples, Scans

# Every parameter that this module and the scans beneath it read.
PARAMETERS: tuple[Parameter[Any], ...] = (
    *(t.DROOP, t.DEADBAND_HZ, t.RAMP_S, t.SAMPLE_AGE_S, t.BASE_POINT_LIFE_MIN, t.SNAPSHOT_GAP_S),
    *(t.MIN_SCANS, t.FREQUENCY_GAP_SCANS, t.CURTAILED_MW, t.SNAPSHOT_MATCH_MW, t.STORAGE_SCORING),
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
        blank: dict[str, NDArray[Any]] = dict.fromkeys(cls.__annotations__, scans.unknown(count))
        blank["covered"] = scans.repeated(0, count, np.uint8)
        blank["status"] = blank["flags"] = scans.repeated(0, count, np.uint32)
        return cls(**(blank | known))

    @classmethod
    def joined(cls, pieces: Sequence["Terms"]) -> "Terms":
        return cls(*(np.concatenate([vars(p)[name] for p in pieces]) for name in vars(pieces[0])))

    def __getitem__(self, intervals: slice) -> "Terms":
        return Terms(*(values[intervals] for values in vars(self).values()))

    def has(self, flag: int) -> Bools:
        return self.flags & flag != 0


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
        if math.isnan(epfr.max()):
            epfr[per_mw == 0] = 0
        return np.asarray(epfr)


# Each term that is a plain average: its column of telemetry, and what a blank there does to it.
_AVERAGED = {
    "atg_mw": ("mw", Averages.held),
    "lsl_mw": ("lsl_mw", Averages.held),
    "asp_mw": ("set_point_mw", Averages.whole),
    "output_schedule_mw": ("output_schedule_mw", Averages.whole),
    "aspc_mw": ("scheduled_mw", Averages.whole),
    "arrd_mw": ("rrs_deployed_mw", Averages.spread),
    "ansd_mw": ("nonspin_deployed_mw", Averages.spread),
}
_SUMMED = ("ramped_mw", "epfr_mw", "regulation_mw", *(name for name, _ in _AVERAGED.values()))


def five_minute_terms(
    lanes: Lanes,
    each: Iterable[tuple[Scans, Governor]],
    base_points: BasePoints,
    consumption: Samples,
    frequency: Frequency,
    rules: Rules,
) -> dict[str, NDArray[Any]]:
    """The fields of `Terms` that can be worked out, each with a row for each lane.

    `consumption` is controllable loads' readings, to compare their Base Points with.
    """
    mean = Averages(lanes.count, lanes.intervals, _SUMMED)
    noted = _base_point_flags(lanes, base_points, rules, consumption)
    noted[flags.SNAPSHOTS], noted[flags.NO_FREQUENCY] = np.zeros((2, *mean.count.shape), np.bool_)
    ramps = base_points.ramped(lanes, rules[t.RAMP_S])
    for lane, ((at, governor), ramped) in enumerate(zip(each, ramps, strict=True)):
        values = at.values | {"ramped_mw": ramped, "epfr_mw": governor.epfr(at, frequency)}
        mean.add(lane, at.covered, values, _noted_at_scans(at))
        noted[flags.SNAPSHOTS][lane] = at.snapshot
        if not frequency.complete:
            lacking = scans.by_interval(at.covered & np.isnan(frequency.hz)).sum(1)
            noted[flags.NO_FREQUENCY][lane] = lacking > rules[t.FREQUENCY_GAP_SCANS]
    known: dict[str, NDArray[Any]] = {}
    if mean.count.any():
        known = {"covered": mean.count, "status": mean.seen("status")}
        known["abp_mw"], noted[flags.NO_BASE_POINT] = mean.padded("ramped_mw")
        known["aepfr_mw"], noted[flags.NO_HSL] = mean.padded("epfr_mw")
        known["ari_mw"], _ = mean.padded("regulation_mw")
        noted[flags.REGULATING] = mean.seen("regulating") != 0
        noted[flags.NO_REGULATION] = mean.seen("uninstructed") != 0
        for term, (name, average) in _AVERAGED.items():
            if name in mean.given:
                known[term] = average(mean, name)
    bits = np.zeros(mean.count.shape, np.uint32)
    for flag, where in noted.items():
        if where.any():
            bits |= where * np.uint32(flag)
    return known | {"flags": bits}


def _noted_at_scans(at: Scans) -> dict[str, NDArray[Any]]:
    """The status; whether it provided Regulation; whether it did with no instruction known."""
    status, instructed = scans.once(at["status"]), scans.once(at["regulation_mw"])
    stated = (status & statuses.REGULATING != 0) | (scans.once(at["regulating"]) == 1)
    noted = {"status": status, "regulating": stated}
    highest = instructed.max()
    if math.isnan(highest):
        noted["uninstructed"] = stated & np.isnan(instructed)
    if not stated.all() and (highest or instructed.min()):
        noted["regulating"] = stated | (instructed > 0) | (instructed < 0)
    return noted


def _base_point_flags(
    grid: Grid, points: BasePoints, rules: Rules, consumption: Samples
) -> dict[int, Bools]:
    if not len(points.time):
        return {}
    headroom = np.round(scans.column(points.rows, "hsl_mw") - points.mw, 6)
    below_hdl, any_deciding = points.below_hdl, points.deciding(grid)
    noted = {
        flags.EMERGENCY: points.any_in_force(points.flag("emergency"), grid),
        flags.CURTAILED: any_deciding(headroom >= rules[t.CURTAILED_MW]),
        flags.NO_SCED_HSL: any_deciding(np.isnan(headroom)),
        flags.NOT_TO_EXCEED: any_deciding(points.flag("not_to_exceed")),
    }
    if below_hdl.any():
        never_at_hdl = ~points.any_in_force(~below_hdl, grid)
        noted[flags.BELOW_HDL] = points.any_in_force(below_hdl, grid) & never_at_hdl
    if len(consumption["time"]):
        reading = np.searchsorted(consumption["time"], points.time, "right") - 1
        age = points.time - consumption["time"][reading]
        gap = np.round(np.abs(scans.column(consumption, "mw")[reading] - points.mw), 6)
        equal = (reading >= 0) & (age <= rules[t.SAMPLE_AGE_S] * scans.SECOND)
        equal &= gap <= consumption["rounding_mw"][reading]
        noted[flags.FOLLOWS_SNAPSHOT] = any_deciding(equal) & ~any_deciding(~equal)
    return noted
