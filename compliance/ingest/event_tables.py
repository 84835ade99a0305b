"""Tables whose rows are events: event files, and lists of resources."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar, get_args

import polars as pl

from compliance.errors import Refused
from compliance.ingest import cells, limits, numbers, times
from compliance.ingest.faults import Faults
from compliance.ingest.jsons import Json, Record
from compliance.ingest.layout import Layout
from compliance.ingest.options import DecimalMark
from compliance.ingest.rows import warn_of_unread
from compliance.ingest.summary import FileSummary
from compliance.ingest.table import Table
from compliance.ledger.event import EVENT_TYPES, Event, build, parse
from compliance.ledger.events.resources import ResourceRegistered

T = TypeVar("T")
Numbered = tuple[int, Event]


def _types(annotation: object) -> set[object]:
    inner = get_args(annotation)
    if not inner:
        return {annotation} if isinstance(annotation, type) else set()
    return {each for argument in inner for each in _types(argument)}


@cache
def _fields(declared: type[Event]) -> dict[str, set[object]]:
    return {name: _types(field.annotation) for name, field in declared.model_fields.items()}


def _tidied(declared: type[Event], record: Record, digits: Record) -> Record:
    """Puts times, numbers and flags as people write them into the forms that events take."""
    tidied = dict(record)
    for name, value in record.items():
        types = _fields(declared).get(name, set())
        if not isinstance(value, str):
            continue
        if types & {datetime, date} and str not in types and (read := times.written(value)):
            wall, offset = read
            tidied[name] = wall if offset is None else (wall - offset).replace(tzinfo=UTC)
        elif types & {float, int, Decimal} and digits.get(name):
            tidied[name] = digits[name]
        elif bool in types and str not in types and cells.flag(value) is not None:
            tidied[name] = cells.flag(value)
    return tidied


class EventTable:
    def __init__(
        self, table: Table, summary: FileSummary, faults: Faults, mark: DecimalMark | None
    ) -> None:
        self._table, self._summary, self._faults = table, summary, faults
        self._mark = numbers.Mark(mark, table.usual_mark, summary.warn)

    def events(self) -> list[Numbered]:
        """In the file's order, but with each after any that it refers to."""
        offered = [declared for declared in EVENT_TYPES.values() if declared.roles]
        records: Iterable[tuple[int, Record, Record]]
        if isinstance(self._table, Json):
            records = ((row, record, {}) for row, record in self._table.records(self._faults))
        else:
            fields = {name: name for each in offered for name in ("type", *_fields(each))}
            records = self._records(offered, Layout("events", "events", {}, fields))
        found = self._one_for_each(self._built(records, _event), lambda event: event.id, "id")
        ids = [{event.id or ""} for _, event in found]
        return after_targets(found, ids, [references(event) for _, event in found])

    def registrations(self, layout: Layout, now: datetime) -> list[Numbered]:
        def registration(record: Record, digits: Record) -> Event:
            if "qse" not in record:
                raise Refused("qse: there is no value")
            return build(
                ResourceRegistered, _tidied(ResourceRegistered, record, digits) | {"at": now}
            )

        def key(event: Event) -> object:
            return vars(event)["resource"], vars(event)["effective_from"]

        records = self._records([ResourceRegistered], layout)
        return self._one_for_each(self._built(records, registration), key, "resource")

    def _records(
        self, declared: Sequence[type[Event]], layout: Layout
    ) -> Iterator[tuple[int, Record, Record]]:
        """Each row's filled cells, and beside them those that are numbers, in plain digits."""
        columns = layout.columns(self._table.header)
        warn_of_unread(self._table, layout, columns)
        numeric = [
            name
            for name in columns
            if any(_fields(each).get(name, set()) & {float, int, Decimal} for each in declared)
        ]
        for batch in self._table.batches(columns, self._faults):
            texts = batch.select(pl.col(list(columns)).cast(pl.String).str.strip_chars())
            if dated := {"at", "effective_from"} & set(columns):
                times.warn_of_day_order(texts[dated.pop()], self._summary.warn)
            mark = self._mark.of(texts[name] for name in numeric)
            digits = texts.with_columns(numbers.digits(texts[n], mark).alias(n) for n in numeric)
            for row, text, plain in zip(
                batch["row"], texts.to_dicts(), digits.to_dicts(), strict=True
            ):
                if record := {name: cell for name, cell in text.items() if cell}:
                    yield row, record, plain

    def _built(
        self, records: Iterable[tuple[int, Record, Record]], make: Callable[[Record, Record], Event]
    ) -> Iterator[Numbered]:
        for row, record, digits in records:
            self._summary.rows += 1
            if self._summary.rows > limits.EVENTS_PER_FILE:
                raise Refused(f"it holds more than {limits.EVENTS_PER_FILE:,} events; split it")
            try:
                yield row, make(record, digits)
            except Refused as error:
                blame(self._faults, row, error)

    def _one_for_each(
        self, events: Iterable[Numbered], key: Callable[[Event], object], column: str
    ) -> list[Numbered]:
        first: dict[object, Numbered] = {}
        disputed = set()
        for row, event in events:
            other_row, other = first.setdefault(key(event), (row, event))
            if other is not event and other == event:
                self._summary.duplicates += 1
            elif other is not event:
                disputed.add(key(event))
                for here, there in ((row, other_row), (other_row, row)):
                    place = self._faults.place(there)
                    self._faults.add(
                        here, column, f"{place} has the same {column} and other content"
                    )
        return [numbered for each, numbered in first.items() if each not in disputed]


def _event(record: Record, digits: Record) -> Event:
    record = {name.strip().lower(): value for name, value in record.items()}
    declared = EVENT_TYPES.get(str(record.get("type")).strip().lower())
    event = parse(_tidied(declared, record, digits) if declared else record)
    return event if event.id else event.model_copy(update={"id": content_id(event)})


def content_id(event: Event) -> str:
    """The id of an event that came with none, so that it is a harmless retry in another file."""
    content = json.dumps(event.content() | {"id": None}, sort_keys=True)
    return f"{event.type}-{hashlib.sha256(content.encode()).hexdigest()[:16]}"


def blame(faults: Faults, row: int, error: Refused) -> None:
    column, _, rest = str(error).partition(": ")
    if column.isidentifier() and rest:
        faults.add(row, column, rest)
    else:
        faults.add(row, error.field, str(error))


def references(event: Event) -> set[str]:
    """Whatever in it might be another event's id: a correction's target, a test's VDI."""
    fields: dict[str, Any] = vars(event)
    return {value for name, value in fields.items() if isinstance(value, str) and name != "id"}


def after_targets(
    items: Sequence[T], ids: Sequence[Collection[str]], wanted: Sequence[Collection[str]]
) -> list[T]:
    """The items in order, except that each follows those that have the ids which it wants."""
    holder = {each: place for place in reversed(range(len(items))) for each in ids[place]}
    entered: set[int] = set()
    ordered: dict[int, T] = {}
    stack = list(reversed(range(len(items))))
    while stack:
        place = stack[-1]
        if place in entered:
            ordered.setdefault(stack.pop(), items[place])
        else:
            entered.add(place)
            needed = {holder[each] for each in wanted[place] if each in holder}
            stack += sorted(needed - entered, reverse=True)
    return list(ordered.values())
