"""A unit's scores as the rows of the `intervals` report."""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial

import numpy as np

from compliance.rules import clock, exclusions, flags
from compliance.rules.clock import Month
from compliance.rules.intervals import NO_DATA, STATES, Scores
from compliance.rules.scans import Bools, Ints
from compliance.runs.columns import Row
from compliance.runs.report import Chunked, Query
from compliance.runs.scoring import interval_start, score
from compliance.runs.units import Unit, candidates, exists, find_unit, units

QUANTITIES = ("actual_mw", "instructed_mw", "aepfr_mw", "deviation_mw", "deviation_pct")


@lru_cache(maxsize=4)
def _starts(month: Month) -> list[str]:
    return [clock.iso(interval_start(month, n)) for n in range(month.intervals)]


@lru_cache(maxsize=1024)
def _described(state: int, reasons: int, noted: int) -> Row:
    basis = "estimated" if noted & flags.ESTIMATED else "measured"
    return {
        "state": STATES[state],
        "reasons": ";".join(exclusions.names(reasons)),
        "basis": None if state == NO_DATA else basis,
        "missing": ";".join(flags.missing_inputs(noted)),
    }


def rows_at(unit: Unit, scores: Scores, numbers: Ints) -> list[Row]:
    """The plain rows of the month's intervals with these numbers."""
    starts = _starts(unit.month)
    codes = zip(
        *(a[numbers].tolist() for a in (scores.state, scores.reasons, scores.flags)), strict=True
    )
    quantities = np.round(np.array([vars(scores)[name][numbers] for name in QUANTITIES]), 6) + 0.0
    cells = quantities.astype(object)
    cells[np.isnan(quantities)] = None
    values = cells.T.tolist()
    return [
        {"unit": unit.name, "interval_start": starts[number]}
        | _described(*code)
        | dict(zip(QUANTITIES, known, strict=True))
        for number, code, known in zip(numbers.tolist(), codes, values, strict=True)
    ]


def units_of(query: Query) -> list[Unit]:
    if query.unit:
        found = find_unit(query.view, query.month, query.unit, query.qse)
        return [found] if found else []
    return [unit.seen_by(query.qse) for unit in units(query.view, query.month, query.qses)]


def _numbers(unit: Unit) -> Ints:
    every = np.arange(unit.month.intervals)
    return np.concatenate([every[span.intervals] for span in unit.spans]) if unit.partial else every


def interval_rows(query: Query, chosen: Iterable[Unit]) -> Chunked:
    def make(unit: Unit, wanted: slice) -> list[Row]:
        return rows_at(unit, score(query.view, unit), _numbers(unit)[wanted])

    return Chunked(
        (len(_numbers(u)) if u.partial else u.month.intervals, partial(make, u)) for u in chosen
    )


def _differs(before: Scores, after: Scores) -> Bools:
    changed = (before.state != after.state) | (before.reasons != after.reasons)
    changed |= before.estimated != after.estimated
    for name in QUANTITIES:
        old, new = np.round(vars(before)[name], 6), np.round(vars(after)[name], 6)
        changed |= (old != new) & ~(np.isnan(old) & np.isnan(new))
    return np.asarray(changed)


def differing(before: Query, after: Query) -> Iterator[tuple[Row | None, Row | None]]:
    """Compared as arrays, since a market's month has ten million rows."""

    def held(query: Query) -> dict[str, Unit]:
        if query.unit:
            return {unit.name: unit for unit in units_of(query)}
        return {
            u.name: u.seen_by(query.qse) for u in candidates(query.view, query.month, query.qses)
        }

    sides = [(query, held(query)) for query in (before, after)]
    for name, unit in (sides[0][1] | sides[1][1]).items():
        old, new = (
            score(query.view, named[name])
            if name in named and exists(query.view, named[name])
            else Scores.unregistered(unit.month.intervals)
            for query, named in sides
        )
        numbers = np.flatnonzero(_differs(old, new))
        yield from zip(rows_at(unit, old, numbers), rows_at(unit, new, numbers), strict=True)
