"""A resource's five-minute terms: the averages of 8.1.1.4.1(2) to (4) over covered scans.

They hold nothing that an annotation, an edition or X can change, so those never reread
telemetry.
"""

import math
from collections.abc import Sequence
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


def five_minute_terms(
    lanes: Lanes,
    each: Sequence[Scans],
    governors: Sequence[Governor],
    base_points: BasePoints,
    consumption: Samples,
    frequency: Frequency,
    rules: Rules,
) -> dict[str, NDArray[Any]]:
    """The fields of `Terms` that can be worked out, each with a row for each lane.

    `consumption` is controllable loads' readings, to compare their Base Points with.
    """
    mean = Averages([at.covered for at in each])
    noted = _base_point_flags(lanes, base_points, rules, consumption)
    known: dict[str, NDArray[Any]] = {}
    if mean.count.any():
        status = mean.seen([at["status"] for at in each])
        known = {"covered": mean.count.astype(np.uint8), "status": status}
        known["abp_mw"], noted[flags.NO_BASE_POINT] = mean.padded(
            base_points.ramped(lanes, rules[t.RAMP_S])
        )
        known["aepfr_mw"], noted[flags.NO_HSL] = mean.padded(
            [governor.epfr(at, frequency) for governor, at in zip(governors, each, strict=True)]
        )
        known["ari_mw"], noted[flags.REGULATING], noted[flags.NO_REGULATION] = _regulation(
            each, mean, status
        )
        for term, name, average in (
            ("atg_mw", "mw", mean.held),
            ("lsl_mw", "lsl_mw", mean.held),
            ("asp_mw", "set_point_mw", mean.whole),
            ("output_schedule_mw", "output_schedule_mw", mean.whole),
            ("aspc_mw", "scheduled_mw", mean.whole),
            ("arrd_mw", "rrs_deployed_mw", mean.spread),
            ("ansd_mw", "nonspin_deployed_mw", mean.spread),
        ):
            if any(name in at.values for at in each):
                known[term] = average([at.values.get(name) for at in each])
        noted[flags.SNAPSHOTS] = np.array([at.snapshot for at in each])
        if not frequency.complete:
            lacking = mean.number(np.isnan(frequency.hz))
            noted[flags.NO_FREQUENCY] = lacking > rules[t.FREQUENCY_GAP_SCANS]
    bits = np.zeros(mean.count.shape, np.uint32)
    for flag, where in noted.items():
        bits |= where * np.uint32(flag)
    return known | {"flags": bits}


def _regulation(each: Sequence[Scans], mean: Averages, status: Bits) -> tuple[Floats, Bools, Bools]:
    """ARI; whether the resource provided Regulation; whether it did with no instruction known."""
    instructed = [at.values.get("regulation_mw") for at in each]
    ari, lacking = mean.padded(instructed)
    stated = [at["regulating"] == 1 if "regulating" in at.values else None for at in each]
    regulating = (status & statuses.REGULATING != 0) | (mean.seen(stated) != 0)
    if (lacking := lacking & regulating).any():
        unknown = (
            ((at["status"] & statuses.REGULATING != 0) | (at["regulating"] == 1))
            & np.isnan(at["regulation_mw"])
            for at in each
        )
        lacking = mean.seen(list(unknown)) != 0
    moved = mean.seen([None if mw is None else (mw > 0) | (mw < 0) for mw in instructed])
    return ari, regulating | (moved != 0), lacking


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
