"""A statement as one document: what it is now, and what it was when issued."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import TypedDict

from compliance.errors import UsageError
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.runs.columns import Row
from settlement.events import StatementIssued
from settlement.rules.statement import CHARGE_TYPES
from settlement.runs.accounts import accounts, row_of, statement_lines


@dataclass(frozen=True)
class Period:
    """A day or a month."""

    name: str
    first: date
    last: date

    @classmethod
    def parse(cls, text: str) -> "Period":
        try:
            month = Month.parse(text.strip()[:7])
            if text.strip() == str(month):
                return cls(str(month), month.first_day, month.last_day)
            day = date.fromisoformat(text.strip())
        except ValueError:
            raise UsageError(
                f"{text!r} is not a month or a day, such as 2026-04 or 2026-04-15"
            ) from None
        return cls(str(day), day, day)

    @property
    def month(self) -> Month:
        return Month.of(self.first)

    @property
    def days(self) -> list[date]:
        return clock.days(self.first, self.last)

    @property
    def end(self) -> datetime:
        return clock.day_end(self.last)


class Statement(TypedDict):
    """Plain rows, as the reports of the same names give them."""

    lines: list[Row]
    deviation: list[Row]
    emergency: list[Row]
    adjustments: list[Row]


def day_of(row: Row) -> str:
    """A row's time is written in Central, so it begins with its Operating Day."""
    return str(row["interval_start"][: len("2026-04-01")])


def on_days(rows: Iterable[Row], days: Iterable[date]) -> list[Row]:
    wanted = set(map(str, days))
    return [row for row in rows if day_of(row) in wanted]


def lines_by_qse(view: LedgerView, days: Iterable[date], qse: str | None) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for day in days:
        lines = statement_lines(view, day, qse)
        lines.sort(key=lambda line: (line.interval_start, CHARGE_TYPES.index(line.charge_type)))
        for line in lines:
            found[line.qse].append(row_of(line))
    return dict(sorted(found.items()))


def current(view: LedgerView, qse: str, days: Sequence[date], lines: list[Row]) -> Statement:
    """The QSE's `lines` for these days, with the amounts behind them."""
    held = list(accounts(view, Month.of(days[0]), [qse]))
    return Statement(
        lines=on_days(lines, days),
        deviation=on_days((row for account in held for row in account.charges), days),
        emergency=on_days((row for account in held for row in account.payments), days),
        adjustments=[],
    )


def issued(
    view: LedgerView, month: Month, qse: str | None = None
) -> list[Recorded[StatementIssued]]:
    """In the order issued."""
    found = view.events(StatementIssued, month.start, month.end)
    return sorted((e for e in found if qse in (None, e.event.qse)), key=lambda e: e.position)


def frozen(view: LedgerView, event: StatementIssued) -> Statement:
    return view.memo(("frozen", event.sha256), lambda: json.loads(view.source.file(event.sha256)))


def last_issued(
    statements: Iterable[Recorded[StatementIssued]], days: Iterable[date]
) -> dict[Recorded[StatementIssued], list[date]]:
    """Of one QSE's statements, each that is the last for some of these days, with those days."""
    last = {
        day: each
        for each in statements
        for day in clock.days(each.event.first_day, each.event.last_day)
    }
    found = defaultdict(list)
    for day in days:
        if day in last:
            found[last[day]].append(day)
    return dict(found)
