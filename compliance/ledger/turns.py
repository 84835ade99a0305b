"""Lets the small appends of a process's threads share a transaction.

The ledger takes one transaction at a time, and most of a small one is trips to the database and
its flush. So whoever's turn it is also records for those that have queued behind it.
"""

import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future

from django.db import InterfaceError, OperationalError, connection

from compliance.ledger.append import append, append_each
from compliance.ledger.event import Author, Event
from compliance.ledger.staging import Receipt

_SMALL = 100
_turn = threading.Lock()
# The future holds None for a batch that has to go alone.
_waiting: deque[tuple[Sequence[Event], Author, Future[Receipt | None]]] = deque()


def append_in_turn(events: Sequence[Event], by: str) -> Receipt:
    """As `append` for an account acting through the service."""
    mine: Future[Receipt | None] = Future()
    if len(events) > _SMALL or connection.in_atomic_block:
        mine.set_result(None)
    else:
        _waiting.append((events, Author(by, live=True), mine))
        with _turn:
            if not mine.done():
                _record_those_waiting()
    return mine.result() or append(events, by, live=True)


def _record_those_waiting() -> None:
    group = [_waiting.popleft() for _ in range(len(_waiting))]
    receipts: Sequence[Receipt | None]
    try:
        receipts = append_each([(events, by, None) for events, by, _ in group])
    except BaseException as error:
        if isinstance(error, OperationalError | InterfaceError) or not isinstance(error, Exception):
            # The commit may have gone through, so none is tried again.
            for *_, future in group:
                future.set_exception(error)
            raise
        # Nothing was recorded. Alone, each gets its own answer, which names nothing of another's.
        receipts = [None] * len(group)
    for (*_, future), receipt in zip(group, receipts, strict=True):
        future.set_result(receipt)
