"""The QSEs' measures, the three proposals side by side, and one QSE's month."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import numpy as np
from django.http.response import HttpResponseBase

from compliance.errors import Unknown
from compliance.rules import clock, money
from compliance.rules.clock import MINUTE, Month
from compliance.runs.columns import Row
from compliance.runs.explanation import Question
from compliance.runs.report import Report, Table
from compliance.web import axes
from compliance.web.cells import Links
from compliance.web.chart import Chart
from compliance.web.listing import Listing
from compliance.web.page import Page, page
from compliance.zonal import explain, reports
from compliance.zonal.day import SceDay
from compliance.zonal.proposals import PRICED
from compliance.zonal.web import tabs

_TEN = 10 * MINUTE
_PRR661 = {
    "prr661_pct": "Performance %",
    "prr661_ers_in_force_mw": "ERS now, MW",
    "prr661_ers_mw": "ERS next, MW",
    "prr661_limit_in_force_mw": "Limit now, MW",
    "prr661_limit_mw": "Limit next, MW",
    "prr661_over_limit": "Over the limit",
    "prr661_rsme_mw": "RSME, MW",
    "prr661_load_cut_mw": "Load’s cut, MW",
}


def _links(page: Page) -> Links:
    def moment(row: Row) -> str:
        subject = (row.get("resource") or row["qse"]).split(";")[0]
        return page.url("zonal_qse", subject, at=row.get("period_start") or row["deployed_at"])

    return {
        "qse": lambda row: (
            None if row["qse"] == money.OTHERS else page.url("zonal_qse", row["qse"])
        ),
        "period_start": moment,
        "deployed_at": moment,
    }


def _listing(page: Page, report: Report, table: Table) -> Listing:
    empty = "There were none in this month."
    return Listing(
        page, report.name, table, title=report.title, links=_links(page), empty=empty, size=20
    )


@page()
def scores(page: Page) -> HttpResponseBase:
    held = [each for each in tabs.SCORES if tabs.available(page, each)]
    tables = [_listing(page, each, page.run(each)) for each in held]
    return tabs.render(page, "zonal", "scores", tables=tables)


def _total(amounts: Iterable[str | None]) -> Decimal | None:
    known = [Decimal(each) for each in amounts if each is not None]
    return money.total(known) if known else None


@page()
def proposals(page: Page) -> HttpResponseBase:
    if not tabs.available(page, reports.BACK_CAST):
        return tabs.render(page, "zonal_proposals", "proposals")
    table, links = page.run(reports.BACK_CAST), _links(page)
    rows = table.rows
    totals = {
        column: _total(row[column] for row in rows)
        for name in PRICED
        for column in (f"{name}_charge", f"{name}_credit")
    }
    ers_mw = [row["prr661_ers_mw"] for row in rows if row["prr661_ers_mw"] is not None]
    return tabs.render(
        page,
        "zonal_proposals",
        "proposals",
        totals=totals,
        ers_mw=sum(ers_mw) if ers_mw else None,
        bound=sum(row["prr661_limit_mw"] is not None for row in rows),
        side_by_side=Listing(page, "sce-proposals", table, title="Side by side", links=links),
        ratchet=Listing(
            page,
            "prr661",
            replace(table, notes=["Now is this month; next is the month after it."]),
            title="PRR661’s ratchet",
            links=links,
            shown=("qse", *_PRR661),
            labels=_PRR661,
        ),
    )


@page()
def one(page: Page, name: str) -> HttpResponseBase:
    """A QSE's month, or with `at` one moment of a QSE or of a resource."""
    at = page.get("at")
    if at and page.get("month") not in ("", str(Month.of(clock.parse_time(at)))):
        at = ""
    question = Question.parse(page.view, name, at or str(page.month), page.qse)
    page.set_month(question.month)
    subject = question.subject
    sections = [each for each in explain.sections(question) if each.facts]
    if not sections:
        raise Unknown(f"the zonal measures have nothing on {subject} then")
    is_qse = explain.names_a_qse(question)
    details = (reports.PERIODS, reports.OCCURRENCES) if is_qse and not question.at else ()
    queries = [(each, replace(page.query(each), qse=subject)) for each in details]
    tables = [
        _listing(page, each, each.run(query)) for each, query in queries if not each.lacks(query)
    ]
    return page.render(
        "zonal/qse.html",
        title=subject,
        at=question.at,
        sections=sections,
        tables=tables,
        chart=_day_chart(page, subject, question.at) if is_qse and question.at else None,
    )


def _day_chart(page: Page, qse: str, at: datetime) -> Chart | None:
    day = SceDay(page.view, clock.operating_day(at))
    if qse not in day.qses:
        return None
    ten, row = day.ten_minutes, day.qses.index(qse)
    sce_mw, bound_mw = ten.sce_mw[row], ten.value[row]
    starts = [day.time(n, _TEN) for n in range(len(sce_mw))]
    chart = Chart(
        f"Ten-minute SCE of {qse} against its bound", axes.times(day.start, day.end), "MW"
    )
    chart.band("Within SCPS2’s bound", starts, -bound_mw, bound_mw)
    chart.line("Ten-minute SCE", starts, sce_mw)
    chart.moment("", clock.floor(at, _TEN))
    for state, label in (("fail", "Failed"), ("excluded", "Excluded")):
        if periods := np.flatnonzero(ten.are(state)[row]).tolist():
            times = [starts[each] for each in periods]
            chart.points(
                label,
                times,
                sce_mw[periods],
                "bad" if state == "fail" else "faint",
                titles=[f"{label}: {clock.shown(each)}" for each in times],
                urls=[page.url("zonal_qse", qse, at=clock.iso(each)) for each in times],
            )
    return chart
