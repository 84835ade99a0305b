"""A QSE's totals by day, from the published results where those answer."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime

from compliance.rules.money import OTHERS
from compliance.runs.columns import Row
from compliance.runs.report import Query
from compliance.runs.results import results
from settlement.rules.statement import CHARGE_TYPES, Totals
from settlement.runs.measures import ALLOCATED, OWN


def daily_totals(query: Query) -> dict[str, dict[date, Totals]]:
    """By QSE and day: its own resources' amounts with its share of load's."""
    if query.qse == OTHERS:
        # Its results belong to no QSE, so only those who see everything have them.
        return {OTHERS: daily_totals(replace(query, qse=None)).get(OTHERS, {})}
    # A total is the whole QSE's, whichever unit was asked about.
    query = replace(query, unit=None)
    found: dict[str, dict[date, Totals]] = defaultdict(dict)
    for result in (*results(query, OWN, "resources"), *results(query, ALLOCATED, "load")):
        held = found[result.subject]
        for text, row in result.row["days"].items():
            day = date.fromisoformat(text)
            held[day] = held.get(day, Totals()) + Totals.from_row(row)
    return {qse: dict(sorted(days.items())) for qse, days in sorted(found.items())}


def summed(totals: Iterable[Totals]) -> Totals:
    return sum(totals, Totals())


def is_complete(query: Query, totals: Totals, end: datetime) -> bool:
    return not totals.missing and query.view.now >= end


def totals_row(query: Query, qse: str, totals: Totals, end: datetime) -> Row:
    """A charge type with no line shows as 0 only where nothing is missing."""
    complete = is_complete(query, totals, end)
    blank = dict.fromkeys(map(str.lower, CHARGE_TYPES), "0.00" if complete else None)
    basis = {"basis": None} if totals.net is None and not totals.estimated else {}
    return blank | totals.row() | {"qse": qse or None, "complete": complete} | basis
