"""Every declared report as a page, what-ifs, and what changed between two positions."""

from dataclasses import replace
from typing import Any

from django import forms
from django.http.response import HttpResponseBase

from compliance.errors import Refused
from compliance.ledger import database
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules.clock import Year
from compliance.rules.parameters import EDITIONS, PARAMETERS
from compliance.runs import reports as gredp
from compliance.runs.causes import CAUSES
from compliance.runs.columns import Row
from compliance.runs.comparison import beside_standing
from compliance.runs.diff import diff
from compliance.runs.measure import MEASURES
from compliance.runs.report import REPORTS, Report, Table
from compliance.runs.report import report as find_report
from compliance.web import words
from compliance.web.listing import Listing
from compliance.web.page import Page, page

_SUPPOSITIONS = ("1", "2")
# By name, since this app does not import settlement.
_DOLLARS = "statement-totals"
_SUMMARIES = ("monthly", "eea", "capacity-tests", _DOLLARS, "resource-plan", "sce")


class WhatIfForm(forms.Form):
    edition = forms.ChoiceField(
        required=False, choices=[("", "As in force"), *((each, each) for each in EDITIONS)]
    )

    def __init__(self, page: Page):
        super().__init__({name: page.get(name) for name in page.request.GET})
        names = [("", "None"), *((name, name) for name in sorted(PARAMETERS))]
        for n in _SUPPOSITIONS:
            label = "Parameter" if n == "1" else "Another parameter"
            self.fields[f"name{n}"] = forms.ChoiceField(label=label, required=False, choices=names)
            self.fields[f"value{n}"] = forms.CharField(label="Its value", required=False)

    def supposed(self, view: LedgerView) -> LedgerView | None:
        """None if nothing is supposed, or if it is wrongly written: the form then says why."""
        if not self.is_valid():
            return None
        given = self.cleaned_data
        values = {given[f"name{n}"]: given[f"value{n}"] for n in _SUPPOSITIONS if given[f"name{n}"]}
        try:
            return view.what_if(given["edition"], values) if given["edition"] or values else None
        except Refused as error:
            self.add_error(None, str(error))
            return None


@page()
def index(page: Page) -> HttpResponseBase:
    offered = [each for each in REPORTS.values() if page.role in each.roles]
    areas = words.by_area(
        (each.build.__module__, (each, each.lacks(page.query(each)))) for each in offered
    )
    return page.render("web/reports.html", title="Reports", areas=areas)


@page()
def report(page: Page, name: str) -> HttpResponseBase:
    chosen, unit = find_report(name, page.role), page.get("unit") or None
    form = WhatIfForm(page)
    if supposed := form.supposed(page.view):
        standing = replace(page.query(chosen, unit), stale_ok=False)
        table = beside_standing(chosen, standing, replace(standing, view=supposed))
    else:
        table = page.run(chosen, unit)
    rows = Listing(
        page,
        chosen.name,
        table,
        shown=_beside(chosen, table) if supposed else (),
        empty="This period has no rows. Choose another month, or import its data.",
        # Each of its rows reads a day's telemetry.
        lazy=chosen is CAUSES,
        size=15 if chosen is CAUSES else 50,
    )
    return page.render(
        "web/report.html",
        title=chosen.title,
        report=chosen,
        yearly=chosen.period is Year,
        rows=rows,
        unit=unit,
        form=form,
        supposed=supposed,
    )


def _beside(chosen: Report, table: Table) -> list[str]:
    """The key, then each standing value next to the supposed one, then the rest."""
    pairs = [each for name in chosen.compared[:2] for each in (f"standing_{name}", name)]
    return list(dict.fromkeys([*chosen.key, *pairs, *(c.name for c in table.columns if c.brief)]))


@page()
def what_if(page: Page) -> HttpResponseBase:
    """The monthly verdicts that other rules would turn."""
    form = WhatIfForm(page)
    context: dict[str, Any] = {}
    if supposed := form.supposed(page.view):
        standing = replace(page.query(gredp.MONTHLY), stale_ok=False)
        table = beside_standing(gredp.MONTHLY, standing, replace(standing, view=supposed))
        rows = sorted(table.rows, key=lambda row: (not _turned(row), -_moved(row)))
        shown = ("standing_verdict", "verdict", "standing_pass_pct", "pass_pct", "required_pct")
        context |= {
            "rows": Listing(
                page,
                "what-if",
                replace(table, rows=rows),
                title="Units, the most affected first",
                shown=("unit", "qse", *shown),
                labels={"verdict": "Supposed verdict", "pass_pct": "Supposed pass %"},
            ),
            "to_fail": sum(_turned(row) and row["verdict"] == "fail" for row in rows),
            "to_pass": sum(_turned(row) and row["verdict"] == "pass" for row in rows),
            "moved": sum(bool(_moved(row)) for row in rows),
            "others": [
                (each, page.url("report", each.name, **form.cleaned_data))
                for each in REPORTS.values()
                if each.compared and page.role in each.roles and not each.lacks(page.query(each))
            ],
        }
    return page.render("web/what_if.html", title="What if", form=form, **context)


def _turned(row: Row) -> bool:
    return bool(row["verdict"] != row["standing_verdict"])


def _moved(row: Row) -> float:
    return float(abs((row["pass_pct"] or 0) - (row["standing_pass_pct"] or 0)))


def changes_between(
    page: Page, start: int, end: LedgerView, only: Recorded[Any] | None = None
) -> Listing:
    """Verdicts first. The `diff` command goes on to each interval and statement line.

    If `only` one event lies between, whatever it cannot have changed is not worked out.
    """
    reports, unit = [REPORTS[name] for name in _SUMMARIES], None
    if only and only.event.bears_on_results and not (only.event.target or end.children(only)):
        reports = [r for r in reports if any(MEASURES[m].reads(only.event) for m in r.measures)]
        subject, registry = only.scope.subject, page.view.registry
        own = subject in registry.history or subject in registry.groups
        # Dollars go on to every QSE's load.
        unit = subject if own and REPORTS[_DOLLARS] not in reports else None
    query = replace(page.query(gredp.MONTHLY, unit), view=end, stale_ok=False)
    table = diff(query, start, page.role, reports or [gredp.MONTHLY])
    table.rows = sorted(table.rows, key=lambda row: row["column"] not in ("verdict", "outcome"))

    def cause(row: Row) -> str | None:
        return page.url("event", row["events"]) if row["events"].isdigit() else None

    return Listing(
        page,
        "changes",
        table,
        title=f"What changed in {page.month.first_day:%B %Y}",
        links={"events": cause},
        empty="No verdict, score or amount of this month changed.",
        size=25,
    )


@page()
def changes(page: Page) -> HttpResponseBase:
    tables = []
    if since := page.get("from"):
        end = database.as_of(page.get("to")) if page.get("to") else page.view
        end = end if end.position <= page.view.position else page.view
        tables = [changes_between(page, database.as_of(since).position, end)]
    return page.render(
        "web/changes.html", title="What changed", tables=tables, since=since, until=page.get("to")
    )
