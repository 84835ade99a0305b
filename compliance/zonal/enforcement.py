"""PRR661's ratchet, carried from month to month."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from compliance.ledger.view import LedgerView
from compliance.rules.clock import Month
from compliance.rules.zonal import criteria, prr661
from compliance.rules.zonal.prr661 import Enforcement
from compliance.runs.columns import Row
from compliance.zonal.inputs import lacking, scheduled
from compliance.zonal.scores import tallies

_REGULATION_MW = scheduled("reg_up_mw").abs() + scheduled("reg_down_mw").abs()


@dataclass(frozen=True)
class Performance:
    """A month's ten-minute periods, without the QSE's exempted hours."""

    passed: int = 0
    scored: int = 0


def performances(view: LedgerView, month: Month) -> dict[str, Performance]:
    return {
        qse: Performance(t.passed - t.exempt_passed, t.scored - t.exempt_passed - t.exempt_failed)
        for qse, t in tallies(view, month).items()
    }


def _failed(view: LedgerView, month: Month) -> set[str]:
    rules = view.rules(month.last_day)
    return {
        qse
        for qse, each in performances(view, month).items()
        if criteria.meets_scps2(each.passed, each.scored, rules) is False
    }


def regulation_mw(view: LedgerView, month: Month, qse: str) -> pl.Series:
    """The QSE's Regulation schedule in each quarter hour, up and down together."""

    def build() -> pl.Series:
        rows = view.series("schedules", month.first_day, month.last_day, [qse])
        return rows.select(_REGULATION_MW.round(6)).to_series()

    return view.memo(("regulation schedule", month, qse), build)


def average_schedule_mw(view: LedgerView, month: Month, qse: str) -> float:
    """Only for a QSE that was scored, which takes schedules."""
    return round(float(regulation_mw(view, month, qse).to_numpy().mean()), 6)


def in_force(view: LedgerView, month: Month) -> dict[str, Enforcement]:
    """What binds each QSE in a month. Two months with no failure leave everyone free."""

    def build() -> dict[str, Enforcement]:
        first = month
        while _failed(view, first + -1) or _failed(view, first + -2):
            first += -1
        bound: dict[str, Enforcement] = {}
        while first < month:
            bound, first = _after(view, first, bound), first + 1
        return bound

    return view.memo(("ers", month), build)


def _after(view: LedgerView, month: Month, bound: dict[str, Enforcement]) -> dict[str, Enforcement]:
    measured, rules, following = performances(view, month), view.rules(month.last_day), {}
    for qse in sorted({*bound, *_failed(view, month)}):
        each = measured.get(qse, Performance())
        average_mw = average_schedule_mw(view, month, qse) if qse not in bound else 0
        if next_month := prr661.ratchet(
            bound.get(qse), each.passed, each.scored, average_mw, rules
        ):
            following[qse] = next_month
    return following


def carried_into(view: LedgerView, month: Month) -> Iterator[Month]:
    """The later months whose ratchet can begin in this one."""
    last = month
    while month < last + 2:
        yield (month := month + 1)
        if not lacking(view, month, ["sce"]):
            last = month


def row(view: LedgerView, month: Month, qse: str) -> Row:
    now, then = in_force(view, month).get(qse), in_force(view, month + 1).get(qse)
    measured = performances(view, month).get(qse, Performance())
    values: Row = {
        "prr661_ers_in_force_mw": now.ers_mw if now else 0.0,
        "prr661_limit_in_force_mw": now and now.sale_limit_mw,
        "prr661_over_limit": now and (regulation_mw(view, month, qse) > now.sale_limit_mw).sum(),
        "prr661_ers_mw": then.ers_mw if then else 0.0 if measured.scored or now else None,
        "prr661_limit_mw": then and then.sale_limit_mw,
        "prr661_pct": 100 * measured.passed / measured.scored if measured.scored else None,
        "prr661_rsme_mw": None,
    }
    if tally := tallies(view, month).get(qse):
        hours = (tally.exempt_passed + tally.exempt_failed) / 6
        rules = view.rules(month.last_day)
        values["prr661_rsme_mw"] = prr661.rsme_mw(tally.exempt_excess_mwh, hours, rules)
    return values
