"""The explanation of one quarter hour's deviation charge, or of why there is none."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import polars as pl

from compliance.rules import clock, flags
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.rules.money import dollars, six
from compliance.runs.explanation import (
    Fact,
    Question,
    Section,
    event_fact,
    number,
    parameter_fact,
    part_fact,
)
from settlement.rules.deviation import Assessment, Outcome
from settlement.rules.parameters import LONG_PRICE, SHORT_PRICE
from settlement.rules.tolerances import Tolerance
from settlement.runs import deviation
from settlement.runs.notes import lacking
from settlement.runs.parties import Fleet, Party

_EXEMPTIONS = {
    "ontest": "its status was ONTEST",
    "startup": "its status was STARTUP",
    "dsr": "its status was ONDSR or ONDSRREG",
    "emergency_base_point": "an Emergency Base Point was in force for it",
    "below_lsl": "S was below the average LSL",
    "low_frequency": "frequency was low at some scan, and the deviation helped to raise it",
    "high_frequency": "frequency was high at some scan, and the deviation helped to lower it",
    "registered_exempt": "it is registered as deviation_exempt",
}
_NO_CHARGE = {
    Outcome.EXEMPT: "none: the quarter hour is exempt",
    Outcome.OFFLINE: "none: it was not released to SCED in all three intervals",
    Outcome.NOT_BELOW_HDL: "none: not every Base Point in force was flagged as below HDL",
    Outcome.WITHIN_TOLERANCE: "none: it was within the tolerance",
    Outcome.NOT_ASSESSED: "unknown: the quarter hour could not be assessed",
}


def source_facts(
    question: Question, label: str, series: str, day: date, **row: object
) -> Iterator[Fact]:
    """The import whose row stands, and then those that it replaced."""
    view, names = question.view, [str(row["resource"])] if "resource" in row else None
    holding = (
        part
        for part in reversed(view.parts(series, day, names))
        if pl.read_parquet(view.source.file(part.event.sha256)).filter(**row).height
    )
    for later, part in enumerate(holding):
        yield part_fact(question, "It replaced" if later else label, part)


def charge_sections(
    question: Question, fleet: Fleet, party: Party, start: datetime
) -> Iterator[Section]:
    title = f"Deviation charge of {party.name}, fifteen minutes from {clock.shown(start)}"
    _, held = next(fleet.assessed([party]), (party, None))
    if held is None or party.band is None:
        why = "its tolerances are not set" if party.band else "this edition charges no such load"
        yield Section(title, [Fact("Charge", f"none: {why}")])
        return
    n = (start - party.start) // SETTLEMENT_INTERVAL
    outcome = Outcome(held.outcome[n])
    facts = [] if outcome == Outcome.CHARGED else [Fact("Charge", _NO_CHARGE[outcome])]
    if outcome == Outcome.NOT_ASSESSED:
        facts.append(Fact("Missing", lacking(m for m, where in held.missing.items() if where[n])))
    facts += _relief(question, fleet, party, held, n)
    if outcome != Outcome.OFFLINE and not np.isnan(held.s_mw[n] + held.e_mwh[n]):
        facts += _volumes(party, held, n)
        lacks = ", ".join(flags.missing_inputs(int(held.estimated[n])))
        facts.append(Fact("Basis", f"estimated, for lack of: {lacks}" if lacks else "measured"))
    if outcome == Outcome.CHARGED:
        charge, *working = _dollars(question, fleet, party, deviation.Volume.of(held, n))
        facts = [charge, *facts, *working]
    facts.append(Fact("Protocol", f"{party.band.citation}, edition {party.rules.edition}"))
    yield Section(title, facts)
    if outcome in (Outcome.CHARGED, Outcome.WITHIN_TOLERANCE, Outcome.EXEMPT):
        used = deviation.parameters_of(party)
        yield Section("Parameters of the charge", [parameter_fact(p, party.rules) for p in used])


def _relief(
    question: Question, fleet: Fleet, party: Party, held: Assessment, n: int
) -> Iterator[Fact]:
    start = party.quarter_start(n)
    end = start + SETTLEMENT_INTERVAL
    for reason in (reason for reason, where in held.exempt.items() if where[n]):
        if reason in _EXEMPTIONS:
            yield Fact(f"Exempt: {reason}", _EXEMPTIONS[reason])
        for window in fleet.windows(party):
            if window.reason == reason and window.overlaps(start, end):
                yield from (event_fact(question, f"Exempt: {reason}", p) for p in window.positions)
    for resource in party.resources:
        for window, level_mw in fleet.relief.resettled.get(resource, ()):
            if window.overlaps(start, end):
                label = f"Resettled at {number(level_mw)} MW"
                yield from (event_fact(question, label, p) for p in window.positions)


def _edge(s: str, sign: str, tolerance: Tolerance) -> str:
    share = f"{number(tolerance.pct)} % of {f'|{s}|' if tolerance.of_magnitude else s}"
    width = share if tolerance.mw is None else f"max({share}, {number(tolerance.mw)})"
    return f"({s} {sign} {width}) / 4"


def _volumes(party: Party, held: Assessment, n: int) -> Iterator[Fact]:
    assert party.band
    s, e = number(held.s_mw[n]), number(held.e_mwh[n])
    summed = f", summed over {', '.join(party.resources)}" if len(party.members) > 1 else ""
    how = "the mean of the three intervals' instructed MW"
    if party.rules.edition == "nodal-base":
        how = "the time-weighted mean of (Base Point + the previous one) / 2, plus the mean ARI"
    yield Fact(
        "S (AASP)" if party.rules.edition == "rtcb" else "S (AABP)", f"{s} MW, {how}{summed}"
    )
    yield Fact("E (TWTG)", f"{e} MWh, the mean of the three intervals' output, over 4{summed}")
    if not np.isnan(held.lsl_mw[n]):
        yield Fact("Average LSL", f"{number(held.lsl_mw[n])} MW")
    if party.band.over:
        formula = f"max(0, {e} − {_edge(s, '+', party.band.over)})"
        yield Fact("Over", f"{formula} = {number(float(six(held.over_mwh[n])))} MWh")
    if party.band.under:
        formula = f"max(0, {_edge(s, '−', party.band.under)} − {e})"
        yield Fact("Under", f"{formula} = {number(float(six(held.under_mwh[n])))} MWh")


def _dollars(
    question: Question, fleet: Fleet, party: Party, volume: deviation.Volume
) -> Iterator[Fact]:
    assert party.band
    row, start = deviation.charge(fleet, party, volume), party.quarter_start(volume.quarter)
    if row["amount"] is None:
        yield Fact(
            "Charge", f"due, but with no amount for lack of {lacking(row['status'].split(';'))}"
        )
        return
    amount, payers = dollars(Decimal(row["amount"])), len(party.payers)
    yield Fact("Charge", f"{amount}{f' for each of {payers} members' if payers > 1 else ''}")
    floor = f"−min({party.rules[SHORT_PRICE]}"
    if volume.over != party.band.consumes:
        floor = f"max({party.rules[LONG_PRICE]}"
    yield Fact("Price", f"{floor}, {row['node_price']} at {party.node}) = {row['price']} $/MWh")
    shared = f" / {payers}" if payers > 1 else ""
    yield Fact(
        row["charge_type"], f"{number(float(six(volume.mwh)))} × {row['price']}{shared} = {amount}"
    )
    where = {"settlement_point": party.node, "point_type": "", "interval_start": start}
    yield from source_facts(question, "Price from", "prices", clock.operating_day(start), **where)
