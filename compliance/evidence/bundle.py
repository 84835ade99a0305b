"""Writing an evidence bundle: a month's results, with all that they were computed from."""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime
from typing import IO, Any

from compliance.errors import Refused
from compliance.evidence import archive, keys, merkle, proofs, tree
from compliance.evidence.bundle_format import (
    EVENTS,
    SIGNATURE,
    SIGNED,
    Manifest,
    Statement,
    rules_of,
    vouched_row,
)
from compliance.evidence.checkpoint import encode
from compliance.evidence.replay import (
    Advance,
    Announcement,
    Replayed,
    describe,
    is_current,
    replay,
    result_name,
    standing,
)
from compliance.ledger import database
from compliance.ledger.events.records import EventVoided, ResultPublished, SeriesRecorded
from compliance.ledger.models import Entry
from compliance.ledger.recorded import Recorded
from compliance.ledger.series import SERIES
from compliance.ledger.source import MemorySource
from compliance.ledger.view import LedgerView
from compliance.rules.clock import DAY, Month
from compliance.runs.columns import Row
from compliance.runs.measure import MEASURES
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date

Events = dict[int, Recorded[Any]]


class _Watched(database.DatabaseSource):
    """Notes each event and file that a computation asks for, and hides those not allowed."""

    def __init__(self, allowed: Callable[[Recorded[Any]], bool]):
        self._allowed = allowed
        self.events: Events = {}
        self.files: set[str] = set()

    def _note(self, found: list[Recorded[Any]]) -> list[Recorded[Any]]:
        found = [*filter(self._allowed, found)]
        self.events |= {each.position: each for each in found}
        return found

    def load(
        self, position: int, types: Collection[str], start: datetime, end: datetime
    ) -> list[Recorded[Any]]:
        return self._note(super().load(position, types, start, end))

    def find(self, position: int, ids: Collection[str]) -> list[Recorded[Any]]:
        return self._note(super().find(position, ids))

    def children(self, position: int, parent: int) -> list[Recorded[Any]]:
        return self._note(super().children(position, parent))

    def file(self, sha256: str) -> bytes:
        self.files.add(sha256)
        return super().file(sha256)


def write_bundle(
    month: Month, output: IO[bytes], qse: str | None = None, advance: Advance = lambda *_: None
) -> Manifest:
    """With `qse`, it holds only what that QSE may see."""
    bring_up_to_date([month], progress=advance)
    view = database.current()
    about = _about(view, month)
    published = standing(each for each in about if isinstance(each.event, ResultPublished))
    shared = [each for each in published if qse in each.event.qses and not view.visible(each, qse)]
    published = [each for each in published if view.visible(each, qse)]
    if not published and not shared:
        raise Refused(f"no result is published for {month}" + (f" and {qse}" if qse else ""))
    current = [*filter(is_current, published)]
    times = {p: view.branch(p).recorded_at for p in {each.event.as_of for each in published}}

    # Recomputing shows what the results read, in whichever month it lies.
    source = _Watched(lambda each: _may_have(view, each, qse))
    rows = _rows(replay(source, current, advance))
    events = _gather(view, [*about, *source.events.values()], qse)
    nearby = [events[each.position] for each in about if each.position in events]
    nearby += [events[each.via] for each in nearby if each.via in events]
    if qse is not None:
        # Claim no more than the QSE itself will be able to do.
        held = MemorySource(events.values(), source.file)
        rows = _rows(
            replay(held, [each for each in current if each.position in rows], advance, times)
        )
    files = sorted(source.files.union(*(each.event.files() for each in nearby)))
    _refuse_faults([each for each in current if each.position not in rows], qse)
    shown = dict(Published.objects.filter(month=str(month)).values_list("position", "row"))

    manifest = Manifest(
        format="basepoint-bundle-1",
        month=str(month),
        qse=qse,
        simulated=view.index(month).simulated,
        checkpoint=proofs.checkpoint(view.position),
        key=str(keys.signing_key().public),
        rules=rules_of(view, month),
        results=[
            Statement(position=p, recomputable=True, row=rows[p])
            if (p := each.position) in rows
            else Statement(position=p, recomputable=False, row=vouched_row(each, shown.get(p)))
            for each in published
        ],
        left_out=sorted(map(result_name, shared)),
        times=times,
        files=files,
        proof=[
            *map(encode, merkle.joint_proof(tree.leaves(0, view.position), [p - 1 for p in events]))
        ],
    )
    _write(output, manifest, events, advance)
    return manifest


def _about(view: LedgerView, month: Month) -> list[Recorded[Any]]:
    """The month's events, and the series of the days either side, where its ramps begin and end."""
    held = Entry.objects.filter(position__lte=view.position)
    within = held.filter(ends__gte=month.start, starts__lt=month.end)
    beside = held.filter(
        type=SeriesRecorded.type, ends__gte=month.start - DAY, starts__lt=month.end + DAY
    )
    return [each.recorded for each in (within | beside).iterator()]


def _gather(view: LedgerView, found: Iterable[Recorded[Any]], qse: str | None) -> Events:
    """These events, the imports that they came with, and what corrected or voided any of them."""
    events = {each.position: each for each in found}
    parents = {each.via for each in events.values() if each.via} - events.keys()
    events |= {each.position: each.recorded for each in Entry.objects.filter(position__in=parents)}
    ids, amending = {each.id for each in events.values()}, []
    for event_id, _, target in view.source.amendments(view.position):
        if target in ids:
            ids.add(event_id)
            amending.append(event_id)
    events |= {each.position: each for each in view.find(amending).values()}
    return {position: each for position, each in events.items() if _may_have(view, each, qse)}


def _may_have(view: LedgerView, recorded: Recorded[Any], qse: str | None) -> bool:
    """A part goes by whose its resources are now known to have been, not by its label at import."""
    part = recorded.event
    if isinstance(part, EventVoided):
        # Without its void, a part would seem to stand.
        voided = view.require_event(part.event)
        if isinstance(voided.event, SeriesRecorded):
            return _may_have(view, voided, qse)
    if qse and isinstance(part, SeriesRecorded) and SERIES[part.series].owner == "resource":
        return {view.registry.qse_of(name, part.day) for name, _ in part.names} == {qse}
    return view.visible(recorded, qse)


def _rows(replayed: Iterable[Replayed]) -> dict[int, Row]:
    return {each.announced.position: each.result.row for each in replayed if each.result}


def _refuse_faults(unmatched: list[Announcement], qse: str | None) -> None:
    """Only the lack of other QSEs' data excuses a result that did not come out as published."""
    # A measure of the whole market is not worked out again for every QSE that asks.
    doubted = [each for each in unmatched if qse is None or MEASURES[each.event.measure].by_qse]
    for each in replay(database.DatabaseSource(), doubted):
        if each.result is None:
            raise Refused(f"{describe(each.announced)} {each.fault}; run `basepoint verify`")


def _write(output: IO[bytes], manifest: Manifest, events: Events, advance: Advance) -> None:
    text = manifest.model_dump_json(indent=1).encode()
    bodies = Entry.objects.filter(position__in=events).order_by("position")
    with archive.create(output) as zipped:
        zipped.writestr(archive.MANIFEST, text)
        zipped.writestr(SIGNATURE, encode(keys.signing_key().private.sign(SIGNED + text)))
        with zipped.open(EVENTS, "w", force_zip64=True) as member:
            for body in bodies.values_list("body", flat=True).iterator():
                member.write(bytes(body) + b"\n")
        for done, sha256 in enumerate(manifest.files):
            advance(done, len(manifest.files))
            if not archive.add_stored_file(zipped, sha256):
                raise Refused(
                    f"stored file {sha256} is missing or was edited; run `basepoint verify`"
                )
