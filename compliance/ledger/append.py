"""The only way into the ledger."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from django.db import connection, transaction
from django.dispatch import Signal

from compliance.ledger import database
from compliance.ledger.event import Author, Event
from compliance.ledger.models import columns
from compliance.ledger.recorded import leaf_hash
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
    with locked() as view:
        # Never earlier than the last event's, so that a time picks out one position.
        now = max(view.now, view.recorded_at)
        receipt = Batch(view, Author(by, live), now).add(events, parent)
        rows = []
        for recorded in receipt.new:
            body = recorded.encode()
            rows.append(columns(recorded) | {"body": body, "leaf_hash": leaf_hash(body)})
        if rows:
            sql = f"COPY compliance_event ({', '.join(rows[0])}) FROM STDIN"
            errors = connection.wrap_database_errors
            with connection.cursor() as cursor, errors, cursor.copy(sql) as copy:
                for row in rows:
                    copy.write_row(list(row.values()))
            appended.send(Event, events=receipt.new)
    return receipt
