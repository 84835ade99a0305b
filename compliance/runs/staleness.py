"""Which results an event makes stale.

The event's own row is the record that work is owed, so nothing is lost if the broker is down,
and an append costs no more than its insert. `collect` reads on from where it last stopped.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

from django.db import connection, transaction
from django.db.models import Min, QuerySet
from django.db.models.functions import TruncMonth
from django.utils import timezone

from compliance.ledger import database
from compliance.ledger.event import EVENT_TYPES
from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.models import Entry
from compliance.ledger.recorded import Recorded, decode
from compliance.ledger.view import ENGINE_VERSION, LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.runs.measure import MEASURES, Measure
from compliance.runs.models import EVERY_QSE, Cursor, OperatingMonth, Owed

# Past this many unread events, it is quicker to recompute everything than to read them.
_BACKLOG = 50_000
MAX_FAILURES = 5


def bearing(after: int, through: int) -> QuerySet[Entry]:
    """The events between two positions that can change a result."""
    types = [name for name, declared in EVENT_TYPES.items() if declared.bears_on_results]
    return Entry.objects.filter(position__gt=after, position__lte=through, type__in=types)


def with_amended(view: LedgerView, recorded: Recorded[Any]) -> Iterator[Recorded[Any]]:
    """An event, the one that it ends, and the one that voiding a correction brings back."""
    yield recorded
    for _ in range(2):
        if recorded.event.target:
            recorded = view.require_event(recorded.event.target)
            yield recorded


def known_months() -> list[Month]:
    """The months that have series, as far as `collect` has read."""
    return sorted(Month.parse(each.month) for each in OperatingMonth.objects.all())


def _engine() -> str:
    return f"{ENGINE_VERSION} {' '.join(sorted(MEASURES))}"


def collect() -> int:
    """Turn the events not yet read into work owed. Returns the position read to."""
    head = database.head()
    if Cursor.objects.filter(engine=_engine(), position__gte=head).exists():
        return head
    with transaction.atomic():
        Cursor.objects.get_or_create(pk=1)
        cursor = Cursor.objects.select_for_update().get(pk=1)
        view = database.current()
        unread = bearing(cursor.position, view.position)
        since = unread.aggregate(first=Min("recorded_at"))["first"]
        renewed = cursor.engine != _engine()
        if since or renewed:
            _owe(_made_stale(view, unread, renewed), view.position, since or timezone.now())
        cursor.position, cursor.engine = view.position, _engine()
        cursor.save()
    return view.position


def _made_stale(
    view: LedgerView, unread: QuerySet[Entry], everything: bool
) -> dict[tuple[Month, str, str], bool]:
    """Each month, measure and QSE that is stale, and whether its series changed."""
    before = set(known_months())
    series = unread.filter(type=SeriesRecorded.type).annotate(
        month=TruncMonth("at", tzinfo=clock.CENTRAL)
    )
    new = {Month.of(each) for each in series.values_list("month", flat=True).distinct()} - before
    OperatingMonth.objects.bulk_create(OperatingMonth(str(month)) for month in new)
    months = before | new
    bodies = [] if everything else list(unread.values_list("body", flat=True)[:_BACKLOG])
    if everything or len(bodies) == _BACKLOG:
        return {(month, name, EVERY_QSE): True for month in months for name in MEASURES}

    stale = {(month, name, EVERY_QSE): True for month in new for name in MEASURES}
    events = [decode(bytes(body)) for body in bodies]
    view.find([each.event.target for each in events if each.event.target])
    # Events of a batch mostly reach the same months.
    reached = cache(lambda name, *ends: _reached(view, MEASURES[name], months, *ends))
    for each in (found for event in events for found in with_amended(view, event)):
        if (
            not each.event.bears_on_results
            or (qses := each.event.touches(each.scope, view)) == set()
        ):
            continue
        first, last = _reach(each)
        heavy = isinstance(each.event, SeriesRecorded)
        for name, measure in MEASURES.items():
            for month in reached(name, first, last) if measure.reads(each.event) else ():
                for qse in qses if measure.by_qse and qses else [EVERY_QSE]:
                    stale[month, name, qse] = stale.get((month, name, qse)) or heavy
    return stale


def months_reached(
    view: LedgerView, recorded: Recorded[Any], measure: Measure, among: set[Month]
) -> set[Month]:
    return _reached(view, measure, among, *_reach(recorded))


def _reach(recorded: Recorded[Any]) -> tuple[Month, Month]:
    start, end = recorded.event.reach(recorded.start, recorded.end)
    return Month.of(start), Month.of(end)


def _reached(
    view: LedgerView, measure: Measure, among: set[Month], first: Month, last: Month
) -> set[Month]:
    direct = {first, last} | {month for month in among if first <= month <= last}
    return among & direct.union(*(_read_by(view, measure, month) for month in direct))


def _read_by(view: LedgerView, measure: Measure, month: Month) -> list[Month]:
    return view.memo(("read by", measure.name, month), lambda: list(measure.read_by(view, month)))


@contextmanager
def changing_owed() -> Iterator[None]:
    """One writer at a time, since two that took rows in different orders could deadlock."""
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(2, 0)")
        yield


def _owe(stale: dict[tuple[Month, str, str], bool], position: int, since: datetime) -> None:
    with changing_owed(), connection.cursor() as cursor:
        cursor.executemany(
            "INSERT INTO compliance_owed AS owed"
            " (month, measure, qse, heavy, position, since, failures, error)"
            " VALUES (%s, %s, %s, %s, %s, %s, 0, '') ON CONFLICT (month, measure, qse) DO UPDATE"
            " SET position = excluded.position, heavy = owed.heavy OR excluded.heavy,"
            " sent_at = NULL, failures = 0",
            [
                (str(key[0]), *key[1:], heavy, position, since)
                for key, heavy in sorted(stale.items())
            ],
        )


def is_stale(month: Month, measures: tuple[str, ...] | None = None, qse: str | None = None) -> bool:
    """Whether work is owed on these measures' results (all, for None) for the month."""
    collect()
    owed = Owed.objects.filter(month=str(month))
    if measures is not None:
        owed = owed.filter(measure__in=measures)
    return (owed if qse is None else owed.filter(qse__in=[qse, EVERY_QSE])).exists()


@dataclass(frozen=True)
class Backlog:
    # When the oldest event that still waits for its results was recorded.
    oldest: datetime | None
    waiting: int
    # Work that failed too often to be tried again, until a new event or `recompute`.
    given_up: list[Owed]


def backlog() -> Backlog:
    collect()
    waiting = Owed.objects.filter(failures__lt=MAX_FAILURES)
    given_up = Owed.objects.filter(failures__gte=MAX_FAILURES).order_by("month", "measure")
    return Backlog(waiting.aggregate(first=Min("since"))["first"], waiting.count(), list(given_up))
