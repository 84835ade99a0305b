"""Resources, parameters, and which days have data."""

from collections.abc import Iterable, Sequence
from datetime import date
from statistics import median

import numpy as np
from django.http.response import HttpResponseBase

from compliance.errors import Unknown
from compliance.ledger.series import SERIES, Series
from compliance.rules import clock
from compliance.runs.columns import Column, Row
from compliance.runs.report import Table
from compliance.runs.reports import PARAMETERS_REPORT, RESOURCES
from compliance.web import heat, words
from compliance.web.listing import Listing
from compliance.web.page import Page, page

_SHAPES: heat.Shapes = {
    "not_expected": ((9, 2),),
    "missing": ((0, 20),),
    "thin": ((2, 7),),
    "full": ((2, 16),),
}
NOT_EXPECTED, MISSING, THIN, FULL = range(len(_SHAPES))
# Of the rows of its usual day. The 23-hour day has 96 %.
_FULL_SHARE = 0.95
_EVERY_RESOURCE = ("telemetry", "base_points")
_SYSTEM = "System"


@page()
def resources(page: Page) -> HttpResponseBase:
    table = page.run(RESOURCES)
    grouped: dict[str, list[Row]] = {}
    for row in table.rows:
        if row["group"]:
            grouped.setdefault(row["group"], []).append(row)
    groups = [
        {"unit": name, "qse": held[0]["qse"], "settlement_point": held[0]["settlement_point"]}
        | {"members": ";".join(sorted({row["resource"] for row in held}))}
        for name, held in sorted(grouped.items())
    ]
    columns = [*map(Column, ("unit", "qse", "settlement_point")), Column("members", "list")]
    shown = ("resource", "qse", "kind", "fuel", "capacity_mw", "settlement_point", "group")
    tables = [
        Listing(
            page,
            "resources",
            table,
            title="Resources",
            shown=(*shown, "first_day", "last_day"),
            empty="None is registered. An administrator imports a list, or registers each.",
        ),
        Listing(
            page,
            "groups",
            Table(groups, [], columns),
            title="Groups",
            labels={"unit": "Group"},
            empty="To make one, register two or more IRRs at one node with the same group.",
        ),
    ]
    return page.render("web/resources.html", title="Resources and groups", tables=tables)


@page()
def parameters(page: Page) -> HttpResponseBase:
    def change(row: Row) -> str:
        return page.url("record", "parameter_set", name=row["name"], value=row["value"])

    table = page.run(PARAMETERS_REPORT)
    may_set = page.role == "admin" and not page.as_of
    rows = Listing(page, "parameters", table, links={"name": change} if may_set else {}, size=200)
    unconfirmed = len({row["name"] for row in table.rows if not row["confirmed"]})
    return page.render(
        "web/parameters.html", title="Parameters", tables=[rows], unconfirmed=unconfirmed
    )


@page()
def coverage(page: Page) -> HttpResponseBase:
    held = [name for name in SERIES if name in page.view.index(page.month).series]
    name = page.get("series") or next(iter(held), "telemetry")
    if name not in SERIES:
        raise Unknown.among("series", name, SERIES)
    days = page.month.days
    counts = _counts(page, SERIES[name])
    states = {owner: _states(each) for owner, each in counts.items()}
    rows: list[Row] = [
        {"name": owner}
        | {state: states[owner].count(code) for code, state in enumerate(_SHAPES)}
        | {"rows": sum(filter(None, each))}
        | dict(zip(map(str, days), each, strict=True))
        for owner, each in counts.items()
    ]
    rows.sort(key=lambda row: (-row["missing"], -row["thin"], row["name"]))
    columns = [
        Column("name"),
        *(Column(each, "int") for each in ("missing", "thin", "full", "rows")),
        *(Column(str(day), "int", brief=False) for day in days),
    ]
    table = Listing(
        page,
        "coverage",
        Table(rows, [], columns),
        labels={each: f"{words.label(each)} days" for each in _SHAPES}
        | {str(day): str(day) for day in days},
        empty="Nothing of this kind has been imported for this month.",
        size=25,
        drawn=True,
    )
    strips = [
        heat.Strip(row["name"], np.array(states[row["name"]], np.uint8), page.month.start)
        for row in table.leaf
    ]
    ticks = [(n / len(days) * 100, f"{day:%b} {day.day}") for n, day in enumerate(days)][:-1:4]
    return page.render(
        "web/coverage.html",
        title="Data coverage",
        series=name,
        held=held,
        table=table,
        heat=strips and heat.HeatMap("Data by day", strips, len(days), ticks, _SHAPES, clock.DAY),
    )


def _owners(page: Page, series: Series, day: date, named: set[str]) -> Iterable[str]:
    """Those that the viewer may see, and whose rows are expected on a day."""
    if series.owner != "resource":
        return named if series.owner is None or page.qse is None else named & {page.qse}
    return (
        name
        for name, each in page.view.registry.on(day).items()
        if page.qse in (None, each.qse)
        and (name in named or (series.name in _EVERY_RESOURCE and each.kind != "load"))
    )


def _counts(page: Page, series: Series) -> dict[str, list[int | None]]:
    """Each day's rows, from the ledger's index alone; None where none are expected."""
    days = page.month.days
    found: list[dict[str, int]] = [{} for _ in days]
    for held, day in zip(found, days, strict=True):
        for part in page.view.parts(series.name, day):
            for name, rows in part.event.names if series.owner else [(_SYSTEM, part.event.rows)]:
                held[name] = max(held.get(name, 0), rows)
    named = set().union(*found)
    counts: dict[str, list[int | None]] = {}
    for n, day in enumerate(days):
        if named and (found[n] or clock.day_end(day) <= page.view.now):
            for name in _owners(page, series, day, named):
                if name not in counts:
                    counts[name] = [None] * len(days)
                counts[name][n] = found[n].get(name, 0)
    return counts


def _states(counts: Sequence[int | None]) -> list[int]:
    full = _FULL_SHARE * median([each for each in counts if each] or [0])
    return [
        NOT_EXPECTED if each is None else MISSING if not each else THIN if each < full else FULL
        for each in counts
    ]
