"""What waits on an account: each role's own work."""

from collections.abc import Iterator
from dataclasses import dataclass

from compliance.review.cases import cases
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
