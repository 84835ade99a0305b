"""Views of the ledger in PostgreSQL."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from django.db import connection
from django.utils import timezone

from compliance.errors import Refused, UsageError
from compliance.ledger import files
from compliance.ledger.recorded import Recorded, decode
from compliance.ledger.view import LedgerView
from compliance.rules import clock


def _rows(sql: str, *values: object) -> Sequence[tuple[Any, ...]]:
    with connection.cursor() as cursor:
        cursor.execute(sql, values)  # type: ignore[arg-type]
        return list(cursor.fetchall())


def _events(condition: str, position: int, *values: object) -> list[Recorded[Any]]:
    sql = "SELECT body FROM compliance_event WHERE position <= %s AND " + condition
    found = (decode(bytes(body)) for (body,) in _rows(sql, position, *values))
    # Sorted here: ORDER BY tempts the planner to walk the whole primary key.
    return sorted(found, key=lambda each: each.position)


class DatabaseSource:
    portable = True

    def at(self, position: int) -> Recorded[Any] | None:
        return next(iter(_events("position = %s", position, position)), None)

    def load(
        self, position: int, types: Collection[str], start: datetime, end: datetime
    ) -> list[Recorded[Any]]:
        condition = "type = ANY(%s) AND ends >= %s AND starts < %s"
        return _events(condition, position, list(types), start, end)

    def find(self, position: int, ids: Collection[str]) -> list[Recorded[Any]]:
        return _events("event_id = ANY(%s)", position, [each for each in ids if "\0" not in each])

    def children(self, position: int, parent: int) -> list[Recorded[Any]]:
        return _events("via = %s", position, parent)

    def amendments(self, position: int) -> list[tuple[str, str, str]]:
        rows = _rows(
            "SELECT position, event_id, type, target FROM compliance_event"
            " WHERE NOT (target = '') AND position <= %s",
            position,
        )
        return [row[1:] for row in sorted(rows)]

    def stamp(self, position: int, types: Collection[str]) -> str:
        # The row comparison keeps the planner on the (type, position) index.
        rows = _rows(
            "SELECT last.leaf_hash FROM unnest(%s::text[]) AS wanted, LATERAL ("
            " SELECT type, leaf_hash FROM compliance_event WHERE (type, position) <= (wanted, %s)"
            " ORDER BY type DESC, position DESC LIMIT 1) AS last WHERE last.type = wanted",
            list(types),
            position,
        )
        return "".join(bytes(leaf).hex() for (leaf,) in rows)

    def file(self, sha256: str) -> bytes:
        return files.get(sha256)


def _last() -> tuple[int, datetime]:
    rows = _rows("SELECT position, recorded_at FROM compliance_event ORDER BY 1 DESC LIMIT 1")
    return (rows[0][0], rows[0][1]) if rows else (0, clock.BEGINNING)


def head() -> int:
    """The number of events."""
    return _last()[0]


def position_at(moment: datetime) -> int:
    """The number of events that had been recorded by then."""
    rows = _rows(
        "SELECT position FROM compliance_event WHERE recorded_at <= %s"
        " ORDER BY recorded_at DESC, position DESC LIMIT 1",
        moment,
    )
    return int(rows[0][0]) if rows else 0


def current(position: int | None = None, *, fresh: bool = False) -> LedgerView:
    """The present ledger. Pass `position` only if it was the head a moment ago."""
    last, recorded_at = _last()
    view = LedgerView(
        DatabaseSource(),
        last if position is None else position,
        cache=files.StoredCache(),
        now=timezone.now(),
        standing=True,
        fresh=fresh,
    )
    if view.position == last:
        view.recorded_at = recorded_at
    return view


def as_of(when: int | str | datetime | None, *, fresh: bool = False) -> LedgerView:
    """The first N events, or those recorded by a time, or with nothing the present."""
    if when is None or when == "":
        return current(fresh=fresh)
    if isinstance(when, str):
        when = _position_or_time(when.strip())
    if isinstance(when, datetime):
        position, now = position_at(when), min(when, timezone.now())
    elif 0 <= when <= head():
        position, now = when, None
    else:
        raise Refused(f"there is no position {when}: the ledger holds {head()} events")
    return LedgerView(DatabaseSource(), position, cache=files.StoredCache(), now=now, fresh=fresh)


def _position_or_time(text: str) -> int | datetime:
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    try:
        moment = clock.parse_time(text)
    except Refused as error:
        raise UsageError(f"give a position or a time: {error}") from None
    # "As known on" a date takes in the whole of that day.
    is_date = len(text) == len("2026-04-01")
    return clock.day_end(clock.operating_day(moment)) - clock.TICK if is_date else moment
