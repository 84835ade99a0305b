"""The only way into the ledger."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from django.db import connection, transaction
from django.dispatch import Signal

from compliance.ledger import database
from compliance.ledger.event import Author, Event
from compliance.ledger.models import Entry, columns
from compliance.ledger.recorded import Recorded, leaf_hash
from compliance.ledger.staging import Batch, Receipt
from compliance.ledger.view import LedgerView

# Who records what the product concludes by itself.
SYSTEM = "basepoint"
# Sent inside the append's transaction, with `events`: those that the ledger gained.
appended = Signal()
_HEAD_LOCK = 0x6C6564676572


@contextmanager
def locked() -> Iterator[LedgerView]:
    """A transaction in which nobody else can append, and the ledger as it then is.

    Positions are counted under this lock rather than drawn from a sequence, which would leave
    holes and commit out of order, so that a reader of the feed could skip events.
    """
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_HEAD_LOCK])
        yield database.current()


def append(
    events: Sequence[Event], by: str, *, live: bool = False, parent: Event | None = None
) -> Receipt:
    """Record all of the events or none. A refusal's `index` says which was at fault.

    `live` marks an account acting through the service; `parent` is the import they came with.
    """
    return append_each([(events, Author(by, live), parent)])[0]


def append_each(batches: Sequence[tuple[Sequence[Event], Author, Event | None]]) -> list[Receipt]:
    """Several batches, with their authors and parents, in one transaction: all or none."""
    with locked() as view:
        # Never earlier than the last event's, so that a time picks out one position.
        now = max(view.now, view.recorded_at)
        receipts = [Batch(view, by, now).add(events, parent) for events, by, parent in batches]
        if new := [each for receipt in receipts for each in receipt.new]:
            _insert(new)
            appended.send(Event, events=new)
    return receipts


def _insert(events: Sequence[Recorded[Any]]) -> None:
    """Each row is sent as it is made, so that PostgreSQL stores one while Python makes the next."""
    names = [*columns(events[0]), "body", "leaf_hash"]
    sql = f"COPY compliance_event ({', '.join(names)}) FROM STDIN (FORMAT BINARY)"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(sql) as copy:
        copy.set_types(_types(*names))
        for recorded in events:
            body = recorded.encode()
            copy.write_row((*columns(recorded).values(), body, leaf_hash(body)))


@cache
def _types(*names: str) -> list[str]:
    types = {field.name: field.db_type(connection) for field in Entry._meta.fields}
    return [str(types[name]) for name in names]
