"""Findings, requests, disputes, doubtful results and deadlines, as queues."""

from collections.abc import Sequence

from django.http.response import HttpResponseBase

from compliance.capacity.reports import DEADLINES
from compliance.review.cases import Case, Kind, cases
from compliance.review.reports import ATTENTION
from compliance.rules.clock import Month
from compliance.runs import staleness
from compliance.runs.columns import Column, Row, plain
from compliance.runs.report import Table
from compliance.web.listing import Listing
from compliance.web.page import Page, page

_COLUMNS = (
    Column("title"),
    Column("qse", "list"),
    Column("state"),
    Column("waits_on", "list"),
    Column("opened_at", "time"),
    Column("due_at", "time", "When requested documents are due"),
    *(Column(name, brief=False) for name in ("unit", "kind", "summary", "opened_by", "id")),
    *(Column(name, "time", brief=False) for name in ("start", "end", "updated_at")),
)
_QUEUES: dict[str, tuple[tuple[Kind, ...], str, str]] = {
    "findings": (
        ("finding",),
        "Findings",
        "A complete, measured failure of a month, an EEA or a capacity test opens one by itself.",
    ),
    "requests": (
        ("request", "filing", "derate"),
        "Requests and filings",
        "Recalculations that QSEs ask for, and reports that count only once they are accepted.",
    ),
    "disputes": (
        ("dispute",),
        "Disputes",
        "A QSE disputes a deviation charge, and an administrator decides.",
    ),
}


@page()
def queue(page: Page, name: str) -> HttpResponseBase:
    kinds, title, lead = _QUEUES[name]
    every = [case for kind in kinds for case in cases(page.view, page.qse, kind)]
    every.sort(key=lambda case: (page.role not in case.waits_on, not case.is_open))
    tabs: dict[str, Sequence[Case]] = {
        "all": every,
        "waiting_on_you": [case for case in every if page.role in case.waits_on],
        "open": [case for case in every if case.is_open],
        "closed": [case for case in every if not case.is_open],
    }
    tab = page.get("show") if page.get("show") in tabs else "all"
    rows = [{name: plain(value) for name, value in case.row().items()} for case in tabs[tab]]
    table = Listing(
        page,
        name,
        Table(rows, [], _COLUMNS),
        links={"title": lambda row: page.url("case", row["id"])},
        labels={"title": "Subject", "opened_at": "Opened", "due_at": "Documents due"},
        empty="There is none here. Look under “All”." if every else f"There is none yet. {lead}",
    )
    counts = [(each, len(held), each == tab) for each, held in tabs.items()]
    return page.render(
        "web/queue.html", title=title, lead=lead, name=name, tabs=counts, table=table
    )


def result_url(page: Page, row: Row) -> str:
    """Where a row of the attention report leads."""
    if row["case"]:
        return page.url("case", row["case"])
    if row["kind"] == "monthly":
        return page.url("unit", row["unit"])
    return page.url("eea", at=row["at"]) if row["kind"] == "eea" else page.url("capacity_tests")


@page()
def attention(page: Page) -> HttpResponseBase:
    table = Listing(
        page,
        "attention",
        page.run(ATTENTION),
        links={"unit": lambda row: result_url(page, row)},
        empty="Every result of this month is measured, and has enough data.",
    )
    lead = (
        "An incomplete or estimated result opens no finding. It is here, so that it hides nobody."
    )
    return page.render("web/queue.html", title="Doubtful results", lead=lead, table=table)


@page()
def deadlines(page: Page) -> HttpResponseBase:
    if not page.get("month"):
        page.month = Month.of(page.view.now)
    table = page.run(DEADLINES)
    urgency = {"missed": 0, "due": 1, "late": 2, "unknown": 3}
    table.rows = sorted(table.rows, key=lambda row: urgency.get(row["state"], len(urgency)))

    def started_by(row: Row) -> str | None:
        return page.url("event_by_id", row["event"]) if row["event"] else None

    rows = Listing(
        page,
        "deadlines",
        table,
        links={"kind": started_by},
        empty="Nothing is due in this month.",
    )
    lead = "What is due in the month or outstanding in it, the missed ones first."
    return page.render("web/queue.html", title="Deadlines", lead=lead, table=rows)


@page("admin")
def backlog(page: Page) -> HttpResponseBase:
    return page.render("web/backlog.html", title="Background work", backlog=staleness.backlog())
