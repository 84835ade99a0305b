"""What is failing in a month, and what was failing when it was last reviewed."""

import hashlib
from collections.abc import Callable, Iterable, Sequence

from compliance.capacity.reports import CAPACITY_TESTS
from compliance.errors import Conflict
from compliance.ledger import database
from compliance.ledger.append import append
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.review.models import Account
from compliance.rules.clock import TICK, Month
from compliance.runs.columns import Row
from compliance.runs.report import Query, Report
from compliance.runs.reports import EEA, MONTHLY
from compliance.web.events import MonthReviewed

JUDGED = (MONTHLY, EEA, CAPACITY_TESTS)


def failing(rows_of: Callable[[Report], Sequence[Row]]) -> dict[str, Row]:
    """By the report's name and the row's key, joined with semicolons, which no name holds."""
    return {
        ";".join((report.name, *report.key_of(row))): row
        for report in JUDGED
        for row in rows_of(report)
        if "fail" in (row.get("verdict"), row.get("outcome"))
    }


def digest(names: Iterable[str]) -> str:
    return hashlib.sha256(repr(sorted(names)).encode()).hexdigest()[:16]


def last(view: LedgerView, month: Month, qse: str | None) -> Recorded[MonthReviewed] | None:
    """The monitor's latest review or, for a QSE, that of its own users."""
    found = view.events(MonthReviewed, month.start, month.start + TICK)
    return next((each for each in reversed(found) if each.event.qse == qse), None)


def mark(account: Account, month: Month, seen: str | None = None) -> None:
    """`seen` is the digest of what the page showed, so that nothing is marked unseen."""
    account.require("monitor", "qse")
    query = Query(database.current(), month, qse=account.limit, stale_ok=True)
    names = failing(lambda report: report.run(query).rows)
    if seen not in (None, digest(names)):
        raise Conflict("the results changed after the page was shown; look at the month again")
    reviewed = MonthReviewed(at=month.start, qse=account.limit, failing=tuple(sorted(names)))
    append([reviewed], account.name, live=True)
