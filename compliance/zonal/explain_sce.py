"""A QSE's SCE at a moment or over a month, with the numbers put into each formula."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from compliance.rules import clock, money
from compliance.rules.clock import INTERVAL, MINUTE, SETTLEMENT_INTERVAL
from compliance.rules.zonal import criteria, exclusions
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.averages import means
from compliance.runs.explanation import Fact, Question, Section, event_fact, parameter_fact
from compliance.runs.explanation import number as n
from compliance.zonal import enforcement, proposals, scores
from compliance.zonal.charges import Charges, Settled
from compliance.zonal.day import STATES, SceDay
from compliance.zonal.events import SceHoursExempted


def sections(question: Question) -> Iterator[Section]:
    view, qse, at = question.view, question.subject, question.at
    if at is None:
        yield Section(f"SCE Monitoring Criteria (6.10.5.3), {question.month}", [*_month(question)])
        yield Section("The three proposals", [*_back_cast(question)])
        return
    day = SceDay(view, clock.operating_day(at))
    moment, charges = _Moment(question, day, at), Charges(day)
    quarter = clock.shown(clock.floor(at, SETTLEMENT_INTERVAL))
    if qse in day.qses:
        yield Section(
            f"SCPS1 (6.10.5.3), the minute from {moment.shown(MINUTE)}", [*moment.minute()]
        )
        yield Section(
            f"SCPS2 (6.10.5.3), ten minutes from {moment.shown(10 * MINUTE)}", [*moment.ten()]
        )
    yield Section(f"PRR586 (6.10.5.1, 6.10.5.2), from {quarter}", [*moment.prr586(charges)])
    yield Section(f"PRR656 (6.9.9), from {quarter}", [*dict.fromkeys(moment.prr656(charges))])


def _dollars(amount: Decimal | str | None) -> str:
    return "unknown" if amount is None else money.dollars(Decimal(amount))


def _month(question: Question) -> Iterator[Fact]:
    view, month, qse = question.view, question.month, question.subject
    if tally := scores.tallies(view, month).get(qse):
        row = scores.row(view, month, qse)
        yield Fact("Verdict", f"{row['verdict']} ({row['basis']})")
        yield Fact(
            "SCPS1", f"100 * (2 - {n(tally.factor_sum)} / {tally.minutes}) = {n(tally.scps1)}"
        )
        yield Fact("SCPS2", f"{tally.passed} / {tally.scored} = {n(row['scps2_pct'])} %")
        left_out = ", ".join(f"{row[name]} {name}" for name in ("excluded", "idle", "no_data"))
        yield Fact("Periods left out", left_out)
        for each in (p.EQUATIONS, p.SCPS1_REQUIRED, p.SCPS2_REQUIRED_PCT, p.EXCLUSIONS):
            yield parameter_fact(each, view.rules(month.last_day))


def _back_cast(question: Question) -> Iterator[Fact]:
    view, month, qse = question.view, question.month, question.subject
    for row in (each for each in proposals.rows(view, month) if each["qse"] == qse):
        for name in proposals.PRICED:
            charge, credit = (_dollars(row.get(f"{name}_{side}")) for side in ("charge", "credit"))
            yield Fact(name.upper(), f"charge {charge}, credit {credit}")
        yield Fact("PRR661 performance", f"{n(row['prr661_pct'])} %")
        yield Fact("ERS this month", f"{n(row['prr661_ers_in_force_mw'])} MW")
        yield Fact("ERS next month", f"{_ratchet(question)}: {n(row['prr661_ers_mw'])} MW")
        if row["prr661_limit_mw"] is not None:
            yield Fact("May sell next month", f"{n(row['prr661_limit_mw'])} MW of Regulation")
        for each in view.events(SceHoursExempted, month.start, month.end):
            if each.event.qse == qse:
                yield event_fact(question, f"RSME {n(row['prr661_rsme_mw'])} MW", each.position)


def _ratchet(question: Question) -> str:
    view, month, qse = question.view, question.month, question.subject
    now, then = (enforcement.in_force(view, each).get(qse) for each in (month, month + 1))
    rules = view.rules(month.last_day)
    if then is None:
        return "two months served without a failure" if now else "no failure"
    if now is None:
        held = enforcement.performances(view, month)[qse]
        gap = f"({n(rules[p.SCPS2_REQUIRED_PCT] / 100)} - {n(held.passed / held.scored)})"
        return f"max({gap} * {n(rules[p.PRR661_BASE_MW])}, {gap} / 2 * {n(then.sale_limit_mw)})"
    if then.second_month:
        return f"the first month of {n(now.ers_mw)} MW had no failure"
    step = f"max({n(rules[p.PRR661_STEP_PCT])} %, {n(rules[p.PRR661_STEP_MW])} MW)"
    return f"another failure, {n(now.ers_mw)} + {step}"


class _Moment:
    def __init__(self, question: Question, day: SceDay, at: datetime):
        self.question, self.day, self.at, self.qse = question, day, at, question.subject
        self.quarter = self.index(SETTLEMENT_INTERVAL)

    @property
    def row(self) -> int:
        return self.day.qses.index(self.qse)

    def index(self, step: timedelta) -> int:
        return (self.at - self.day.start) // step

    def shown(self, step: timedelta) -> str:
        return clock.shown(clock.floor(self.at, step))

    def _grounds(self, start: datetime, step: timedelta, sce_mw: float) -> Iterator[Fact]:
        for window in self.day.grounds(self.qse, start, step, sce_mw):
            label = f"6.10.6{exclusions.item(window.reason, self.day.rules)}, {window.reason}"
            if not window.positions:
                yield Fact(label, "its plan has only Uncontrollable Renewable Resources on-line")
            yield from (event_fact(self.question, label, each) for each in window.positions)

    def minute(self) -> Iterator[Fact]:
        day, index = self.day, self.index(MINUTE)
        one, cell = day.minutes, (self.row, index)
        error_hz, epsilon = day.frequency_hz[index] - criteria.NOMINAL_HZ, day.rules[p.EPSILON_HZ]
        yield Fact("State", STATES[one.states[cell]])
        yield Fact("Formula", "SCE1 * dF1 / (-10 * Bias1 * PF) / epsilon^2; a minute fails above 1")
        yield Fact(
            "Factor",
            f"{n(one.sce_mw[cell])} * {n(error_hz)} / (-10 * {n(-abs(day.bias[index]))} * "
            f"{n(one.share[cell])}) / {n(epsilon)}^2 = {n(one.value[cell])}",
        )
        change_mw = day.change_mw[:, self.quarter]
        guess = "; an estimate, as a schedule has none before it" * bool(
            day.share_is_estimated[index]
        )
        yield Fact(
            "Participation factor",
            f"max({n(day.rules[p.PARTICIPATION_FLOOR_PCT] / 100)}, {n(change_mw[self.row])} / "
            f"{n(np.nansum(change_mw))} MW of change in the schedules imported){guess}",
        )
        yield from self._grounds(day.time(index, MINUTE), MINUTE, one.sce_mw[cell])
        yield from (parameter_fact(each, day.rules) for each in (p.EQUATIONS, p.EPSILON_HZ))

    def ten(self) -> Iterator[Fact]:
        day, step = self.day, 10 * MINUTE
        ten, cell = day.ten_minutes, (self.row, index := self.index(step))
        bias = means(day.bias, 10)
        l10 = n(criteria.l10_mw(bias, day.rules)[index])
        yield Fact("State", STATES[ten.states[cell]])
        yield Fact("SCE10", f"{n(ten.sce_mw[cell])} MW")
        yield Fact("Generation, MW", n(means(day.generation_mw, 10)[cell]))
        yield Fact(
            "L10", f"1.65 * {n(day.rules[p.E10_HZ])} * 10 * {n(abs(bias[index]))} = {l10} MW"
        )
        bound = (
            f"{n(day.rules[p.K])} * {l10} * sqrt({n(ten.share[cell])}) = {n(ten.value[cell])} MW"
        )
        yield Fact("K * L10 * sqrt(PF)", bound)
        yield from self._grounds(day.time(index, step), step, ten.sce_mw[cell])
        yield from (parameter_fact(each, day.rules) for each in (p.K, p.E10_HZ, p.EXCLUSIONS))

    def prr586(self, charges: Charges) -> Iterator[Fact]:
        settled, day, quarter = charges.prr586(self.quarter), self.day, self.quarter
        if self.qse in settled.charges or self.qse in settled.missing:
            minutes = slice(15 * quarter, 15 * quarter + 15)
            yield Fact("ISCE, MW", ", ".join(map(n, charges.adjusted_mw[self.row, minutes])))
            yield Fact("REGN, MW", ", ".join(map(n, charges.need_mw[minutes])))
            factors, m = charges.factors[:, quarter], charges.market(quarter)
            yield Fact("ASDF", f"the sum of max(0, -ISCE * REGN) = {n(factors[self.row])}")
            yield Fact("TPASDF", n(factors.sum()))
            cost, share = charges.cost(quarter), n(day.rules[p.PRR586_COST_SHARE_PCT])
            yield Fact(
                "IECAS",
                f"{share} % * ({_price(m.up_price)} * {n(m.up_mw)} + "
                f"{_price(m.down_price)} * {n(m.down_mw)}) / 4 = "
                f"{_price(None if cost is None else money.six(cost))}"
                f"{'; the MW are those of the schedules imported' * m.from_schedules}",
            )
            for row, mw, window in charges.adjustments:
                if row == self.row and window.overlaps(settled.start, settled.start + 15 * MINUTE):
                    label = "ASDF set to 0" if mw is None else f"ISCE less {n(mw)} MW"
                    yield event_fact(self.question, label, window.positions[0])
            yield parameter_fact(p.PRR586_CUTOFF_MW, day.rules)
        yield from self._amounts(charges, settled, "IECAS * ASDF / TPASDF")

    def prr656(self, charges: Charges) -> Iterator[Fact]:
        settled, market = charges.prr656(self.quarter), charges.market(self.quarter)
        if self.qse in settled.charges or self.qse in settled.missing:
            for third in range(3 * self.quarter, 3 * self.quarter + 3):
                start, cell = self.day.time(third, INTERVAL), (self.row, third)
                price = market.up_price if charges.way[third] > 0 else market.down_price
                mw, sce_mw = charges.charged_mw[cell], charges.five_minute_mw[cell]
                yield Fact(
                    clock.shown(start),
                    f"net Regulation {n(charges.net_regulation_mw[third])} MW, SCE {n(sce_mw)} MW, "
                    f"deadband {n(charges.deadband_mw[cell])} MW: "
                    + (f"{_price(price)} * {n(mw)} / 12" if mw else "no charge"),
                )
                yield from self._grounds(start, INTERVAL, sce_mw)
            yield parameter_fact(p.PRR656_TRIGGER_MW, self.day.rules)
        yield from self._amounts(charges, settled, "MCPC * max(obligation, |SCE|) / 12, summed")

    def _amounts(self, charges: Charges, settled: Settled, formula: str) -> Iterator[Fact]:
        if lacks := settled.missing.get(self.qse):
            yield Fact("Charge", f"unknown, for lack of: {lacks}")
        elif self.qse in settled.charges:
            guess = " (an estimate)" * (self.qse in settled.estimated)
            yield Fact("Charge", f"{formula} = {_dollars(settled.charges[self.qse])}{guess}")
        if settled.credits is None:
            yield Fact("Credit", "unknown, for lack of: load")
        elif self.qse in settled.credits:
            weights, receipts = charges.shares[settled.start], money.total(settled.charges.values())
            share = f"{n(float(weights[self.qse]))} / {n(float(sum(weights.values())))} MWh"
            credit = _dollars(settled.credits[self.qse])
            yield Fact("Credit", f"{_dollars(-receipts)} * {share} = {credit}")


def _price(price: Decimal | None) -> str:
    return "unknown" if price is None else f"${price.normalize():f}"
