"""6.6.5: which quarter hours of a resource, group or train are chargeable, and for how much."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from functools import reduce

import numpy as np

from compliance.rules import flags, statuses
from compliance.rules.base_points import BasePoints
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.rules.frequency import NOMINAL_HZ
from compliance.rules.gredp import of_resource
from compliance.rules.parameters import Rules
from compliance.rules.scans import SECOND, Bools, Floats, Grid, Ints, column
from compliance.rules.terms import Terms
from compliance.rules.windows import Window, overlapped
from settlement.rules.missing import Missing
from settlement.rules.parameters import EXEMPTIONS, FREQUENCY_HZ
from settlement.rules.tolerances import Band

# These do not come from the list of 6.6.5.6, so they stand when that is switched off.
_ALWAYS_EXEMPT = ("dispute", "registered_exempt")


class Outcome(IntEnum):
    """A quarter hour has the first of these that applies."""

    EXEMPT = 0
    OFFLINE = 1
    NOT_BELOW_HDL = 2
    NOT_ASSESSED = 3
    WITHIN_TOLERANCE = 4
    CHARGED = 5


def _any(five_minutes: Bools) -> Bools:
    return five_minutes[0::3] | five_minutes[1::3] | five_minutes[2::3]


def _mean(five_minutes: Floats) -> Floats:
    return (five_minutes[0::3] + five_minutes[1::3] + five_minutes[2::3]) / 3


@dataclass(frozen=True)
class Dispatched:
    """What the Base Points in force in each quarter hour say, beyond the five-minute terms."""

    # Some were flagged as below HDL; some were not; some say neither.
    flagged: Bools
    unflagged: Bools
    unstated: Bools
    # The integral of (this Base Point + the previous one) / 2, and the time that it covers.
    averaged_mw_s: Floats
    seconds: Floats

    @classmethod
    def of(cls, points: BasePoints, grid: Grid, rules: Rules) -> "Dispatched":
        flagged = points.below_hdl | (points.flag("not_to_exceed") & (rules.edition == "rtcb"))
        blank = np.isnan(column(points.rows, "below_hdl")) & np.isnan(column(points.rows, "hdl_mw"))
        # As with the ramp, one that arrives when none is in force has no previous one.
        previous = points.mw.copy()
        previous[1:] = np.where(np.diff(points.time) < points.life, points.mw[:-1], points.mw[1:])
        return cls(
            flagged=_any(points.any_in_force(flagged, grid)),
            unflagged=_any(points.any_in_force(~flagged & ~blank, grid)),
            unstated=_any(points.any_in_force(~flagged & blank, grid)),
            averaged_mw_s=_integral(points, (points.mw + previous) / 2, grid),
            seconds=_integral(points, np.ones_like(previous), grid),
        )

    @classmethod
    def joined(cls, days: Sequence["Dispatched"]) -> "Dispatched":
        return cls(*(np.concatenate([vars(day)[name] for day in days]) for name in vars(days[0])))


def _integral(points: BasePoints, values: Floats, grid: Grid) -> Floats:
    edges = grid.edges[::3]
    if not len(values):
        return np.zeros(len(edges) - 1)
    areas = np.append(0, np.cumsum(values * (points.until - points.time) / SECOND))
    last = np.maximum(0, np.searchsorted(points.time, edges, "right") - 1)
    into = np.clip(edges, points.time[last], points.until[last]) - points.time[last]
    return np.diff(areas[last] + values[last] * into / SECOND)


@dataclass(frozen=True)
class Member:
    terms: Terms
    # Needed for an IRR, and in `nodal-base` for every kind.
    dispatched: Dispatched | None = None
    # Periods that a granted dispute resettles, each at its instructed level.
    resettled: Sequence[tuple[Window, float]] = ()


@dataclass(frozen=True)
class FrequencyRange:
    """The lowest and highest frequency at any scan of each quarter hour; NaN with none."""

    lowest_hz: Floats
    highest_hz: Floats


@dataclass(frozen=True)
class Assessment:
    """One value a quarter hour."""

    outcome: Ints
    # AABP (AASP under rtcb) and TWTG.
    s_mw: Floats
    e_mwh: Floats
    lsl_mw: Floats
    over_mwh: Floats
    under_mwh: Floats
    # The bits of `flags.ESTIMATED` that any of its intervals has.
    estimated: Ints
    exempt: Mapping[str, Bools]
    missing: Mapping[Missing, Bools]


def _before_nprr377(member: Member, released: Bools) -> Floats:
    """`nodal-base`: the time-weighted mean of successive Base Points' averages, plus ARI."""
    assert member.dispatched
    # A group's idle member counts 0 while it has no Base Point.
    seconds = np.where(_any(~released), SETTLEMENT_INTERVAL.seconds, member.dispatched.seconds)
    aabp = member.dispatched.averaged_mw_s / np.where(seconds, seconds, np.nan)
    return np.asarray(np.repeat(aabp, 3) + member.terms.ari_mw)


def _below_hdl(members: Sequence[Member], blind: Bools) -> tuple[Bools, Bools]:
    """6.6.5.2(2), (3): whether one member was flagged throughout, and whether surely none was."""
    each = [member.dispatched for member in members if member.dispatched]
    held = reduce(np.logical_or, [d.flagged & ~d.unflagged & ~d.unstated for d in each])
    free = reduce(np.logical_and, [d.unflagged | ~(d.flagged | d.unstated | blind) for d in each])
    return held, free


def assess(
    members: Sequence[Member],
    kind: str,
    band: Band,
    rules: Rules,
    start: datetime,
    windows: Sequence[Window],
    frequency: FrequencyRange,
) -> Assessment:
    """Several members are charged on their sums. `windows` exempt whatever they touch."""
    each = [of_resource(m.terms, kind, rules, idle_member=len(members) > 1) for m in members]
    noted = reduce(np.bitwise_or, [one.flags for one in each])
    status = reduce(np.bitwise_or, [one.status for one in each])
    released = reduce(np.logical_or, [one.released for one in each])
    unseen = noted & (flags.NO_TELEMETRY | flags.NO_STATUS) != 0
    missing = {
        Missing.TELEMETRY: _any(noted & flags.NO_TELEMETRY != 0),
        Missing.STATUS: _any(noted & flags.NO_STATUS != 0),
        Missing.BASE_POINT: _any(~unseen & (noted & flags.NO_BASE_POINT != 0)),
    }
    blind = reduce(np.logical_or, missing.values())

    s_mw = np.zeros(len(blind))
    for member, one in zip(members, each, strict=True):
        old = rules.edition == "nodal-base"
        instructed_mw = _before_nprr377(member, one.released) if old else one.instructed_mw.copy()
        for window, level_mw in member.resettled:
            instructed_mw[window.slice(start)] = level_mw
        s_mw += _mean(instructed_mw)
    s_mw[blind] = np.nan
    e_mwh = np.where(_any(unseen), np.nan, _mean(reduce(np.add, [o.actual_mw for o in each])) / 4)
    lsl_mw = _mean(reduce(np.add, [one.lsl_mw for one in each]))
    over_mwh, under_mwh = band.over_mwh(s_mw, e_mwh), band.under_mwh(s_mw, e_mwh)
    over, under = np.round(over_mwh, 6) > 0, np.round(under_mwh, 6) > 0
    offline = _any(~unseen & ~released)

    limit_hz = rules[FREQUENCY_HZ]
    long, short = (under, over) if band.consumes else (over, under)
    exempt = {
        "ontest": _any(status & statuses.ONTEST != 0),
        "startup": _any(status & statuses.STARTUP != 0),
        "dsr": _any(status & statuses.DSR != 0),
        "emergency_base_point": _any(noted & flags.EMERGENCY != 0),
        "below_lsl": ~offline & (np.round(s_mw, 6) < np.round(lsl_mw, 6)),
        "low_frequency": long & (np.round(NOMINAL_HZ - frequency.lowest_hz, 6) > limit_hz),
        "high_frequency": short & (np.round(frequency.highest_hz - NOMINAL_HZ, 6) > limit_hz),
    }
    for reason in sorted({window.reason for window in windows}):
        own = (window for window in windows if window.reason == reason)
        exempt[reason] = overlapped(own, start, len(blind), SETTLEMENT_INTERVAL)
    exempt = {r: where for r, where in exempt.items() if rules[EXEMPTIONS] or r in _ALWAYS_EXEMPT}

    free = np.zeros_like(blind)
    if kind == "irr":
        held, free = _below_hdl(members, blind)
        missing[Missing.HDL] = over & ~held & ~free
    tests = {
        Outcome.EXEMPT: reduce(np.logical_or, exempt.values(), np.zeros_like(blind)),
        Outcome.OFFLINE: offline,
        Outcome.NOT_BELOW_HDL: free,
        Outcome.NOT_ASSESSED: reduce(np.logical_or, missing.values()),
        Outcome.WITHIN_TOLERANCE: ~(over | under),
    }
    outcome = np.select(list(tests.values()), [int(each) for each in tests], int(Outcome.CHARGED))
    estimated = (noted[0::3] | noted[1::3] | noted[2::3]).astype(np.int64) & flags.ESTIMATED
    missing = {name: where & (outcome == Outcome.NOT_ASSESSED) for name, where in missing.items()}
    # "No charge" is a conclusion too, and an estimate cannot vouch for it.
    missing[Missing.MEASUREMENT] = (outcome == Outcome.WITHIN_TOLERANCE) & (estimated != 0)
    return Assessment(outcome, s_mw, e_mwh, lsl_mw, over_mwh, under_mwh, estimated, exempt, missing)
