"""The formulas of 8.1.1.4.1(2) to (4), for each kind of unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from compliance.rules import flags, scans, statuses
from compliance.rules.parameters import Rules
from compliance.rules.scans import Bits, Bools, Floats
from compliance.rules.terms import Terms
from compliance.rules.thresholds import MIN_SCANS


@dataclass(frozen=True)
class Performance:
    """What a unit did and was told to do in each interval, before any criterion."""

    status: Bits
    released: Bools
    in_portfolio: Bools
    # Of `flags.MISSING`, only what this unit's formula needs.
    flags: Bits
    actual_mw: Floats
    # The formula's denominator and numerator.
    instructed_mw: Floats
    adjusted_mw: Floats
    aepfr_mw: Floats
    # What `below_lsl` compares with the LSL: ABP, or under `rtcb` ASP.
    dispatch_mw: Floats
    lsl_mw: Floats

    def has(self, flag: int) -> Bools:
        return self.flags & flag != 0


def bits(flag: int, where: Bools) -> Bits:
    return where * np.uint32(flag)


def deviations(unit: Performance) -> tuple[Floats, Floats]:
    """GREDP in MW and in percent, to 6 decimals. Nothing over nothing is 0 %; more is unknown."""
    gap: Floats = np.abs(unit.adjusted_mw - unit.instructed_mw)
    in_mw, size = np.round(gap, 6), np.abs(unit.instructed_mw)
    zero = np.round(size, 6) == 0
    in_pct = np.round(gap / np.where(zero, np.nan, size) * 100, 6)
    in_pct[zero & (in_mw == 0)] = 0
    return in_mw, in_pct


def expected_mw(unit: Performance) -> Floats:
    """Paragraph (8): the Base Point, Regulation and expected Primary Frequency Response."""
    return unit.instructed_mw + unit.aepfr_mw


def of_resource(terms: Terms, kind: str, rules: Rules, idle_member: bool = False) -> Performance:
    """Paragraph (2): ATG − AEPFR against ABP + ARI or, under `rtcb`, against ASP.

    With `idle_member`, intervals in which it is not released count as a group needs them to.
    """
    released = (terms.status & ~np.uint32(statuses.released(kind, rules.edition)) == 0) & (
        terms.status != 0
    )
    noted = terms.flags & ~np.uint32(flags.NO_SCED_HSL)
    noted |= bits(flags.NO_TELEMETRY, terms.covered < rules[MIN_SCANS])
    noted |= bits(flags.NO_STATUS, terms.status & statuses.NONE != 0)
    if kind == "irr":
        noted |= terms.flags & flags.NO_SCED_HSL
        if rules.edition == "rtcb":
            noted |= bits(flags.CURTAILED, terms.has(flags.NOT_TO_EXCEED))

    aepfr, lacks_base_point = terms.aepfr_mw, terms.has(flags.NO_BASE_POINT)
    if idle_member:
        aepfr, lacks_base_point = np.where(released, aepfr, 0), lacks_base_point & released
        noted &= ~bits(flags.NO_BASE_POINT | flags.NO_HSL, ~released)
    dispatch = np.where(lacks_base_point, np.nan, terms.abp_mw)
    # Regulation Up asks a load to consume less.
    sign = -1 if kind == "clr" else 1
    instructed = dispatch + sign * terms.ari_mw

    if rules.edition == "rtcb":
        has_set_point = ~np.isnan(terms.asp_mw)
        dispatch = instructed = np.where(has_set_point, terms.asp_mw, instructed)
        noted |= bits(flags.NO_SET_POINT, ~has_set_point & (released | (not idle_member)))
        # The set point includes regulation. An IRR still needs its Base Point for curtailment.
        spared = flags.NO_REGULATION | (0 if kind == "irr" else flags.NO_BASE_POINT)
        noted &= ~bits(spared, has_set_point)
    elif kind == "clr":
        instructed = _scheduled_consumption(terms)
        noted &= ~np.uint32(flags.NO_BASE_POINT)
        noted |= bits(flags.NO_SCHEDULED_CONSUMPTION, np.isnan(terms.aspc_mw))

    return Performance(
        status=terms.status,
        released=released,
        in_portfolio=(terms.status & statuses.DSR != 0) & (rules.edition != "rtcb"),
        flags=noted,
        actual_mw=terms.atg_mw,
        instructed_mw=instructed,
        adjusted_mw=terms.atg_mw - sign * aepfr,
        aepfr_mw=aepfr,
        dispatch_mw=dispatch,
        lsl_mw=terms.lsl_mw,
    )


def _scheduled_consumption(terms: Terms) -> Floats:
    """Paragraph (4)'s denominator. A load that telemeters no deployment has none."""
    return (
        terms.aspc_mw - np.nan_to_num(terms.ansd_mw) - np.nan_to_num(terms.arrd_mw) - terms.ari_mw
    )


def of_group(members: Sequence[Terms], rules: Rules) -> Performance:
    """Paragraph (2) for a WGR Group: each term is the sum of its members'."""
    each = [vars(of_resource(member, "irr", rules, idle_member=True)) for member in members]
    combined = {
        name: reduce(np.add if name.endswith("_mw") else np.bitwise_or, [m[name] for m in each])
        for name in each[0]
    }
    return Performance(**combined)


@dataclass(frozen=True)
class DsrLoad:
    """A QSE's five-minute averages for paragraph (3); the load is NaN with too few scans."""

    atdsrl_mw: Floats
    purchase_mw: Floats
    sale_mw: Floats
    arrd_mw: Floats
    ansd_mw: Floats


@dataclass(frozen=True)
class PortfolioSums:
    """Paragraph (3)'s sums over the resources that are ONDSR or ONDSRREG in each interval."""

    atg_mw: Floats
    dbpos_mw: Floats
    aepfr_mw: Floats
    ari_mw: Floats


def portfolio_members(terms: Terms, rules: Rules) -> Bools:
    """Where a resource counts in the portfolio. Through a gap it keeps its last known status."""
    dsr = terms.status & statuses.DSR != 0
    blind = (terms.covered < rules[MIN_SCANS]) | (terms.status & statuses.NONE != 0)
    known = np.flatnonzero(~blind)
    if not len(known):
        return dsr
    last_known = known[np.maximum(0, np.searchsorted(known, np.arange(len(dsr)), "right") - 1)]
    return np.asarray(dsr | dsr[last_known])


def of_portfolio(
    resources: Sequence[Terms], load: DsrLoad, rules: Rules
) -> tuple[Performance, PortfolioSums]:
    """Paragraph (3): the portfolio's output, net of dispatch and trades, against its DSR Load."""
    count = len(load.atdsrl_mw)
    atg, dbpos, aepfr, ari = np.zeros((4, count))
    status, noted = np.zeros((2, count), np.uint32)
    released = np.zeros(count, np.bool_)
    for terms in resources:
        own = of_resource(terms, "generator", rules)
        member = portfolio_members(terms, rules)
        counted = member & own.released
        # One that trips or shuts down in the interval is offline, and leaves the sums.
        testing = terms.status & (statuses.ONTEST | statuses.STARTUP) != 0
        status |= terms.status * (counted | (member & testing))
        noted |= own.flags & bits(flags.NO_TELEMETRY | flags.NO_STATUS, member)
        noted |= own.flags * counted
        noted |= bits(flags.NO_OUTPUT_SCHEDULE, counted & np.isnan(terms.output_schedule_mw))
        released |= counted
        for total, term in (
            (atg, terms.atg_mw),
            (dbpos, own.dispatch_mw - terms.output_schedule_mw),
            (aepfr, terms.aepfr_mw),
            (ari, terms.ari_mw),
        ):
            total += np.where(counted, term, 0)  # noqa: PLW2901
    noted |= bits(flags.NO_DSR_LOAD, np.isnan(load.atdsrl_mw))
    # With no sight of any resource, nothing says that the portfolio was offline.
    seen = [each.covered >= rules[MIN_SCANS] for each in resources]
    noted |= bits(flags.NO_TELEMETRY, ~reduce(np.bitwise_or, seen, np.zeros(count, np.bool_)))
    trades = load.purchase_mw - load.sale_mw
    performance = Performance(
        status=status,
        released=released,
        in_portfolio=np.zeros(count, np.bool_),
        flags=noted,
        actual_mw=atg,
        instructed_mw=load.atdsrl_mw + ari,
        adjusted_mw=atg - dbpos + trades - load.arrd_mw - load.ansd_mw - aepfr,
        aepfr_mw=aepfr,
        dispatch_mw=scans.unknown(count),
        lsl_mw=scans.unknown(count),
    )
    return performance, PortfolioSums(atg, dbpos, aepfr, ari)
