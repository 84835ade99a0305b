"""Deadlines of every area, gathered for one report."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from compliance.ledger.view import LedgerView
from compliance.rules.capacity import calendar
from compliance.rules.capacity.parameters import CHRISTMAS
from compliance.rules.clock import Month

State = Literal["met", "late", "due", "missed", "unknown"]


@dataclass(frozen=True)
class Deadline:
    kind: str
    qse: str
    subject: str
    # The first instant that is too late.
    due_at: datetime
    met_at: datetime | None = None
    owed_by: Literal["qse", "ercot"] = "qse"
    citation: str = ""
    # The id of the event that started the clock.
    event: str = ""
    note: str = ""
    # When it began to be owed. Without this, it shows only in the month in which it is due.
    since: datetime | None = None
    # False if the ledger cannot tell whether it applies: it is then never called missed.
    applies: bool = True

    def state(self, now: datetime) -> State:
        if self.met_at:
            return "met" if self.met_at < self.due_at else "late"
        if not self.applies:
            return "unknown"
        return "due" if now < self.due_at else "missed"

    def shows_in(self, month: Month) -> bool:
        """Whether it is due in the month, or is outstanding at some time in it."""
        if month.start < self.due_at <= month.end:
            return True
        begun = self.since is not None and self.since < month.end
        return begun and (self.met_at is None or self.met_at >= month.start)


Source = Callable[[LedgerView, Month], Iterable[Deadline]]
_SOURCES: list[Source] = []


def deadline_source(source: Source) -> Source:
    """Adds an area's deadlines to the report. It may yield more than a month shows."""
    _SOURCES.append(source)
    return source


def deadlines(view: LedgerView, month: Month) -> list[Deadline]:
    found = (each for source in _SOURCES for each in source(view, month) if each.shows_in(month))
    return sorted(found, key=lambda each: (each.due_at, each.kind, each.qse, each.subject))


def christmas_days(view: LedgerView, year: int) -> list[int]:
    """The two days of December that ERCOT picked, as last set in that year or before."""
    return [view.rules(date(year, 12, 31))[each] for each in CHRISTMAS]


def business_days_after(view: LedgerView, moment: datetime, count: int) -> datetime:
    """The end of the `count`th Business Day after the day of `moment`."""
    return calendar.business_days_after(moment, count, lambda year: christmas_days(view, year))
