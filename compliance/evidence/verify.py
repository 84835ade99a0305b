"""Checks of the ledger and its files. They trust no column, and yield a line for each fault."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from django.core.files.storage import storages
from django.db import connection, transaction

from compliance.evidence import merkle, tree
from compliance.evidence.checkpoint import Checkpoint
from compliance.evidence.replay import Advance
from compliance.ledger import database, files
from compliance.ledger.events.records import ResultPublished
from compliance.ledger.models import Entry, columns
from compliance.ledger.recorded import Recorded, decode, leaf_hash

BATCH = 5000


@contextmanager
def snapshot() -> Iterator[int]:
    """Every table as of one instant, whatever is written meanwhile. Yields the ledger's head."""
    outermost = not connection.in_atomic_block
    with transaction.atomic():
        if outermost:
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield database.head()


def entries(last: int) -> Iterator[Entry]:
    """Every row up to a position, in order and in bounded memory."""
    rows = Entry.objects.filter(position__lte=last).order_by("position")
    batch = list(rows[:BATCH])
    while batch:
        yield from batch
        batch = list(rows.filter(position__gt=batch[-1].position)[:BATCH])


def positions(first: int, last: int) -> str:
    return f"position {first}" if first == last else f"positions {first} to {last}"


@dataclass
class Audit:
    """One pass over the ledger, and what it gathers for the checks that follow."""

    # Hashed afresh from the stored bytes.
    leaves: list[bytes] = field(default_factory=list)
    # Each stored file, with the first position that names it.
    files: dict[str, int] = field(default_factory=dict)
    published: list[Recorded[ResultPublished]] = field(default_factory=list)

    def check_events(self, head: int, advance: Advance) -> Iterator[str]:
        expected = 1
        for entry in entries(head):
            if entry.position > expected:
                yield f"{positions(expected, entry.position - 1)}: removed from the ledger"
            expected = max(expected, entry.position + 1)
            self.leaves.append(leaf_hash(bytes(entry.body)))
            if fault := self._fault(entry):
                yield f"position {entry.position}: {fault}"
            advance(entry.position, head)

    def _fault(self, entry: Entry) -> str | None:
        if self.leaves[-1] != bytes(entry.leaf_hash):
            return "edited: the event no longer has its hash"
        try:
            recorded: Recorded[Any] = decode(bytes(entry.body))
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            return f"the event cannot be read: {str(error).splitlines()[0]}"
        for sha256 in recorded.event.files():
            self.files.setdefault(sha256, entry.position)
        if recorded.position != entry.position:
            return f"swapped or moved: this event was recorded at position {recorded.position}"
        if isinstance(recorded.event, ResultPublished):
            self.published.append(recorded)
        changed = [name for name, value in columns(recorded).items() if vars(entry)[name] != value]
        return f"edited: column {', '.join(changed)} differs from the event" if changed else None

    def check_files(self, advance: Advance) -> Iterator[str]:
        for done, (sha256, position) in enumerate(self.files.items(), 1):
            name = files.name_of(sha256)
            try:
                with storages["files"].open(name) as stream:
                    digest = hashlib.sha256()
                    for chunk in stream.chunks(1 << 20):
                        digest.update(chunk)
                if digest.hexdigest() != sha256:
                    yield f"position {position}: its stored file {name} was edited"
            except FileNotFoundError:
                yield f"position {position}: its stored file {name} is missing"
            advance(done, len(self.files))

    def check_checkpoints(self, kept: Iterable[Checkpoint]) -> Iterator[str]:
        proven = 0
        for checkpoint in sorted(kept, key=lambda each: each.size):
            size, held = checkpoint.size, len(self.leaves)
            if size > held:
                yield (
                    f"{positions(held + 1, size)}: cut off: the checkpoint has {size} events, "
                    f"and the ledger {held}"
                )
            elif merkle.root(self.leaves[:size]) == checkpoint.root:
                proven = size
            else:
                yield self._rewritten(checkpoint, proven)

    def _rewritten(self, checkpoint: Checkpoint, proven: int) -> str:
        """A root cannot say where it differs. Saved leaves can, once the root vouches for them."""
        signed = tree.remembered_leaves(checkpoint.size)
        if merkle.root(signed) != checkpoint.root:
            span = positions(min(proven + 1, checkpoint.size), checkpoint.size)
            return f"{span}: rewritten: one or more are not the events that the checkpoint signed"
        first, *others = (n + 1 for n, leaf in enumerate(signed) if leaf != self.leaves[n])
        more = f", nor are {len(others)} more, up to position {others[-1]}" if others else ""
        return f"position {first}: rewritten: it is not the event that the checkpoint signed{more}"
