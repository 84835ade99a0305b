"""The explanation of one quarter hour's emergency energy payment."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.rules.money import dollars
from compliance.runs.explanation import Fact, Question, Section, event_fact, number, parameter_fact
from settlement.rules.curves import Curve
from settlement.rules.parameters import EMERGENCY_PRICE
from settlement.runs.charge_facts import source_facts
from settlement.runs.emergency import Payment, payment_at
from settlement.runs.exemptions import tests_of
from settlement.runs.notes import lacking
from settlement.runs.parties import Fleet


def _n(value: Decimal | Fraction | None) -> str:
    return number(None if value is None else float(value))


def _points(curve: Curve) -> str:
    return ", ".join(f"({_n(mw)} MW, ${_n(price)})" for mw, price in curve.points)


def payment_sections(
    question: Question, fleet: Fleet, resource: str, start: datetime
) -> Iterator[Section]:
    title = f"Emergency energy of {resource}, fifteen minutes from {clock.shown(start)}"
    tests = [
        test
        for test in tests_of(fleet.view, fleet.qse, fleet.month)
        if resource in test.observed.members_mw
        and max(test.vdi_at, start) < min(test.ends_at, start + SETTLEMENT_INTERVAL)
    ]
    ordered = [event_fact(question, "Test", vdi.position) for test in tests for vdi in test.vdis]
    if payment := payment_at(fleet, resource, start):
        rules = fleet.view.rules(clock.operating_day(start))
        closing = [
            parameter_fact(EMERGENCY_PRICE, rules),
            Fact("Protocol", f"6.6.9.1, edition {rules.edition}"),
        ]
        working = [*_inputs(payment), *_formulas(payment, rules.edition == "rtcb")]
        yield Section(title, [*working, *ordered, *_sources(question, payment), *closing])
    elif tests:
        why = "none: a retest that the QSE requested is not paid (8.1.1.2(8))"
        yield Section(title, [Fact("Payment", why), *ordered])


def _inputs(payment: Payment) -> Iterator[Fact]:
    if payment.amount is None:
        yield Fact("Payment", f"no amount, for lack of {lacking(payment.missing)}")
    else:
        yield Fact("Payment", dollars(payment.amount))
    if payment.estimated:
        yield Fact("Basis", "estimated: the cap is the day's highest price, and some are missing")
    what = "Emergency Base Points" if payment.episode.vdi is None else "a capacity test"
    yield Fact("Episode", f"{what} from {clock.shown(payment.episode.start)}")
    if before := payment.before:
        yield Fact("BP", f"{_n(before.mw)} MW, the Base Point of {clock.shown(before.start)}")
    hour, offer = f"for the hour from {clock.shown(payment.hour)}", payment.offer
    if offer.curve or offer.none_made:
        yield Fact("Offer", f"{_points(offer.curve) if offer.curve else 'none was made'}, {hour}")
    if offer.cap:
        yield Fact("Cap", _points(offer.cap))
    for step in payment.steps:
        words = (
            f"EBP {_n(step.ebp_mw)} MW for {_n(step.seconds)} s, at EBPPR {_n(step.ebppr)} $/MWh"
        )
        yield Fact(f"From {step.start.astimezone(clock.CENTRAL):%H:%M:%S}", words)


def _formulas(payment: Payment, rtcb: bool) -> Iterator[Fact]:
    bp = _n(payment.bp_mw)
    metered, price = _n(payment.metered_mwh), _n(payment.node_price)
    if leg := payment.generation:
        weight, level = ("max(0.001, EBP)", "max(0, EBP)") if rtcb else ("EBP", "EBP")
        mean = f"Σ EBPPR × {weight} × TLMP / Σ {weight} × TLMP"
        yield Fact("EBPWAPR", f"{mean} = {_n(leg.ebpwapr)} $/MWh")
        yield Fact("EMREPR", f"max(0, {_n(leg.ebpwapr)} − {price}) = {_n(leg.emrepr)} $/MWh")
        yield Fact("AEBP", f"Σ {level} × TLMP / 3600 = {_n(leg.aebp_mwh)} MWh")
        above = (
            f"min({_n(leg.aebp_mwh)}, {metered} metered) − {f'max(0, {bp})' if rtcb else bp} / 4"
        )
        yield Fact("EMRE", f"max(0, {above}) = {_n(leg.emre_mwh)} MWh")
    if leg := payment.charging:
        yield Fact(
            "Charging price", f"max(0, {price} − {_n(leg.ebpwapr)}) = {_n(leg.emrepr)} $/MWh"
        )
        drawn = f"max({_n(leg.aebp_mwh)}, min(0, {metered} metered)) − min(0, {bp}) / 4"
        yield Fact("Charging energy", f"min(0, {drawn}) = {_n(leg.emre_mwh)} MWh")
    if payment.amount is not None:
        terms = (
            f"{_n(g.emrepr or Decimal())} × {_n(abs(g.emre_mwh or Decimal()))}"
            for g in payment.legs
        )
        yield Fact("EMREAMT", f"−({' + '.join(terms)}) = {dollars(payment.amount)}")


def _sources(question: Question, payment: Payment) -> Iterator[Fact]:
    name, start, day = payment.resource.resource, payment.start, clock.operating_day(payment.start)
    if node := payment.resource.settlement_point:
        where = {"settlement_point": node, "point_type": "", "interval_start": start}
        yield from source_facts(question, "Price from", "prices", day, **where)
    yield from source_facts(
        question, "Meter from", "meter", day, resource=name, interval_start=start
    )
    offered = clock.operating_day(payment.hour)
    yield from source_facts(
        question, "Curves from", "curves", offered, resource=name, hour_start=payment.hour
    )
