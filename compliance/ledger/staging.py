"""Checking a batch of events against a view, for an append or for a preview."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from compliance.errors import Conflict, Refused
from compliance.ledger.event import Author, Event
from compliance.ledger.events.records import EventVoided, FileImported
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView


@dataclass
class Receipt:
    # One for each event given: for a retry, the one that was already there.
    events: list[Recorded[Any]] = field(default_factory=list)
    # All that the ledger gained, with the parent, public records and voids that followed.
    new: list[Recorded[Any]] = field(default_factory=list)


def preview(view: LedgerView, events: Sequence[Event], by: Author) -> LedgerView:
    """The ledger as it would be with these events. Nothing is recorded."""
    supposed = view.branch()
    Batch(supposed, by, view.now).add(events)
    return supposed


@contextmanager
def blame(index: int) -> Iterator[None]:
    """A refusal inside is the fault of the batch's event with this index."""
    try:
        yield
    except Refused as error:
        error.index = index
        raise


class Batch:
    def __init__(self, view: LedgerView, by: Author, now: datetime):
        self.view, self.by, self.now = view, by, now
        self.receipt = Receipt()
        self._changed: dict[type[Event], list[tuple[int, Event]]] = defaultdict(list)

    def add(self, events: Sequence[Event], parent: Event | None = None) -> Receipt:
        via = self._stage(parent, None).position if parent else None
        self.view.find([each for event in events for each in (event.id, event.target) if each])
        for index, event in enumerate(events):
            with blame(index):
                self.receipt.events.append(self._retried(event) or self._add(index, event, via))
        for declared, changed in self._changed.items():
            try:
                declared.check_together([event for _, event in changed], self.view)
            except Refused as error:
                error.index = changed[error.index or 0][0]
                raise
        return self.receipt

    def _retried(self, event: Event) -> Recorded[Any] | None:
        held = self.view.find([event.id]).get(event.id) if event.id else None
        if held and held.event.content() != event.content():
            raise Conflict(
                f"id: {event.id!r} already names an event with other content; "
                "to correct that one, give this a new id and name the old in `replaces`"
            )
        return held

    def _add(self, index: int, event: Event, via: int | None) -> Recorded[Any]:
        target = self._target(event)
        event.check(self.view, self.by)
        self._changed[type(event)].append((index, event))
        if isinstance(event, EventVoided) and target:
            return self._void(index, event, target, via)
        recorded = self._stage(event, via)
        if target:
            self._changed[type(event)].append((index, target.event))
        if public := event.public_record():
            earlier = self.view.children(target)[0].id if target else None
            self._stage(public.model_copy(update={"replaces": earlier}), recorded.position)
        return recorded

    def _target(self, event: Event) -> Recorded[Event] | None:
        if not event.target:
            return None
        target = self.view.require_event(event.target)
        kind = target.event.type
        if isinstance(event, EventVoided) and event.replaces:
            raise Refused("replaces: a void corrects nothing")
        if not target.event.amendable:
            raise Refused(f"{target.id!r} is of type {kind}, which cannot be corrected or voided")
        if not self.view.stands(target):
            ended_by = self.view.amendments.ended[target.id]
            raise Conflict(f"{target.id!r} has already been corrected or voided by {ended_by!r}")
        if event.replaces and kind != event.type:
            raise Refused(f"replaces: {target.id!r} is of type {kind}; a correction keeps the type")
        parent = self.view.at(target.via) if target.via else None
        if parent and parent.event.public_record():
            raise Refused(f"{target.id!r} is a public record; amend the event behind it")
        return target

    def _void(
        self, index: int, void: EventVoided, target: Recorded[Event], via: int | None
    ) -> Recorded[Any]:
        recorded = self._stage(void, via)
        self._changed[type(target.event)].append((index, target.event))
        # The reason may name a QSE, and those who see the children need not see it.
        whole = "import" if isinstance(target.event, FileImported) else "event behind it"
        following = [(child, whole) for child in reversed(self.view.children(target))]
        if target.event.replaces:
            revived = self.view.require_event(target.event.replaces)
            source = self.view.at(revived.via) if revived.via else None
            # What came with a voided file does not come back when its correction goes.
            if source and isinstance(source.event, FileImported) and not self.view.stands(source):
                following.append((revived, "import"))
        for each, what in following:
            if each.event.amendable and self.view.stands(each):
                follows = EventVoided(at=void.at, event=each.id, reason=f"The {what} was voided")
                self._void(index, follows, each, recorded.position)
        return recorded

    def _stage(self, event: Event, via: int | None) -> Recorded[Any]:
        recorded = self.view.stage(event, self.by.name, self.now, via)
        self.receipt.new.append(recorded)
        return recorded
