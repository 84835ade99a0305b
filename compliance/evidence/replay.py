"""Recomputing published results from events and stored files alone. No Django, and no cache."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from compliance.ledger.events.records import ResultPublished
from compliance.ledger.recorded import Recorded
from compliance.ledger.source import Source
from compliance.ledger.view import ENGINE_VERSION, LedgerView, fingerprint
from compliance.rules.clock import Month
from compliance.runs.measure import MEASURES, Result

Announcement = Recorded[ResultPublished]
Advance = Callable[[int, int], None]


def key_of(event: ResultPublished) -> tuple[str, str, str, str]:
    return event.month, event.measure, event.kind, event.subject


def standing(announcements: Iterable[Announcement]) -> list[Announcement]:
    """The last word on each result that still exists."""
    ordered = sorted(announcements, key=lambda each: each.position)
    return [each for each in {key_of(e.event): e for e in ordered}.values() if each.event.digest]


def is_current(announced: Announcement) -> bool:
    """Whether this release has the engine that computed it."""
    return announced.event.engine == ENGINE_VERSION and announced.event.measure in MEASURES


def result_name(announced: Announcement) -> str:
    event = announced.event
    return f"the {event.kind} result of {event.subject} for {event.month}"


def describe(announced: Announcement) -> str:
    return f"position {announced.position}: {result_name(announced)}"


@dataclass(frozen=True)
class Replayed:
    announced: Announcement
    # None when it did not come out as published; `fault` then says how.
    result: Result | None = None
    fault: str = ""


class _Scratch:
    """A cache that starts empty, so that the telemetry is read once for all the measures."""

    def __init__(self, folder: str):
        self._path = lambda name: Path(folder, fingerprint(name))

    def get(self, name: str) -> bytes | None:
        return self._path(name).read_bytes() if self._path(name).exists() else None

    def put(self, name: str, data: bytes) -> None:
        self._path(name).write_bytes(data)

    def delete(self, name: str) -> None:
        self._path(name).unlink(missing_ok=True)


def replay(
    source: Source,
    announcements: Sequence[Announcement],
    advance: Advance = lambda done, total: None,
    times: Mapping[int, datetime] | None = None,
) -> Iterator[Replayed]:
    """`times` says when a position was recorded, for a source that may lack that event."""
    runs: dict[tuple[str, str], list[Announcement]] = defaultdict(list)
    for each in sorted(announcements, key=lambda each: each.event.as_of):
        runs[each.event.month, each.event.measure].append(each)
    renewed: set[object] = set()
    with tempfile.TemporaryDirectory(prefix="basepoint-") as folder:
        for done, key in enumerate(sorted(runs)):
            advance(done, len(runs))
            waiting = runs[key]
            # A result that later events left alone comes out the same at the latest position,
            # so one run usually settles them all. The rest get a run at their own.
            while waiting:
                position = waiting[-1].event.as_of
                view = LedgerView(
                    source, position, cache=_Scratch(folder), standing=True, fresh=True
                )
                view.renewed = renewed
                if times and position in times:
                    view.recorded_at = times[position]
                tried, waiting = _run(view, waiting), []
                for outcome in tried:
                    if outcome.result or outcome.announced.event.as_of == position:
                        yield outcome
                    else:
                        waiting.append(outcome.announced)


def _run(view: LedgerView, wanted: Sequence[Announcement]) -> list[Replayed]:
    measure, month = MEASURES[wanted[0].event.measure], Month.parse(wanted[0].event.month)
    owners = [each.event.qses for each in wanted]
    qses = {qse for each in owners for qse in each} if measure.by_qse and all(owners) else None
    try:
        found = {(each.kind, each.subject): each for each in measure.compute(view, month, qses)}
    except Exception as error:  # A damaged file can fail in any way at all.
        return [Replayed(each, fault=f"cannot be recomputed: {error}") for each in wanted]
    return [_compare(each, found.get((each.event.kind, each.event.subject))) for each in wanted]


def _compare(announced: Announcement, result: Result | None) -> Replayed:
    if result is None:
        return Replayed(announced, fault="is not among the results when they are recomputed")
    changes = [
        f"{name} was published as {said}, and comes out as {result.row.get(name)}"
        for name, said in announced.event.headline.items()
        if result.row.get(name) != said
    ]
    if changes or result.digest != announced.event.digest:
        return Replayed(announced, fault=f"no longer matches: {'; '.join(changes) or 'its digest'}")
    return Replayed(announced, result)
