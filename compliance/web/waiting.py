"""What waits on an account: each role's own work."""

from collections.abc import Iterator
from dataclasses import dataclass

from compliance.capacity.reports import DEADLINES
from compliance.review.cases import cases
from compliance.rules.clock import Month
from compliance.runs import staleness
from compliance.web import words
from compliance.web.page import Page


@dataclass(frozen=True)
class Task:
    title: str
    detail: str
    state: str
    url: str


def tasks(page: Page) -> Iterator[Task]:
    if page.role == "admin" and not page.as_of and (failed := staleness.backlog().given_up):
        detail = ", ".join(dict.fromkeys(map(str, failed)))
        yield Task("Results that could not be computed", detail, "failed", page.url("backlog"))
    # A QSE owes nothing on an open finding, but has until it is closed to answer it.
    mine = [
        case
        for case in cases(page.view, page.qse)
        if page.role in case.waits_on or (page.qse and case.kind == "finding" and case.is_open)
    ]
    for case in sorted(mine, key=lambda case: (not case.owed, case.kind == "finding")):
        detail = case.summary
        if case.due_at:
            detail = f"Documents are due before {words.when(case.due_at)}"
        yield Task(case.title, detail, case.state, page.url("case", case.id))
    if page.qse:
        yield from _deadlines(page)


def _deadlines(page: Page) -> Iterator[Task]:
    """Those of documents are left out, since their cases are listed."""
    month = Month.of(page.view.now)
    for row in page.run(DEADLINES, month=month).rows:
        owed = row["state"] in ("due", "missed") and row["owed_by"] == "qse"
        if owed and not row["kind"].endswith("documents"):
            title = f"{words.label(row['kind'])} for {row['subject']}"
            url = page.url("deadlines", month=month)
            yield Task(title, f"By the end of {row['last_day']}", row["state"], url)
