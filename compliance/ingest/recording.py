"""Records a file that has been read: its parts are stored, and then one append names them all."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from compliance.errors import Refused
from compliance.ingest import parts
from compliance.ingest.event_tables import blame, content_id
from compliance.ingest.originals import Original
from compliance.ingest.overlap import alongside
from compliance.ingest.reading import Placed, Reading
from compliance.ingest.summary import FileSummary, count, some
from compliance.ingest.tally import Tally
from compliance.ledger import database, files
from compliance.ledger.append import append, locked
from compliance.ledger.event import Author, Event
from compliance.ledger.events.records import FileImported, SeriesRecorded
from compliance.ledger.recorded import Recorded
from compliance.ledger.staging import Batch, Receipt
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month

# A dry run stores nothing, and so has no hashes.
_NOT_STORED = "0" * 64
# Each event that the ledger refuses costs another try of all the others.
_MOST_TRIES = 200
# Storing a part is mostly waiting, for the disk's flush or for S3.
_WRITERS = 3


class Unchanged(Exception):
    """The ledger already has these very bytes."""


class Ledger:
    """Where an import's files go. In a dry run, each is checked as if those before it had gone."""

    def __init__(self, by: str, dry_run: bool) -> None:
        self._by, self._dry_run = by, dry_run
        self._accepted: list[tuple[Sequence[Event], Event]] = []
        self._supposed: LedgerView | None = None

    def view(self) -> LedgerView:
        if not self._dry_run:
            return database.current()
        if self._supposed is None:
            self._supposed = view = database.current()
            for events, parent in self._accepted:
                Batch(view, Author(self._by), view.now).add(events, parent)
        return self._supposed

    def import_id(self, sha256: str, mappings: Sequence[str] = ()) -> str:
        """The id for an import of these bytes. Only a voided import can be made again."""
        if mappings:
            sha256 = hashlib.sha256(" ".join([sha256, *mappings]).encode()).hexdigest()
        view, name, attempt = self.view(), f"file-{sha256[:20]}", 1
        while earlier := view.find([name]).get(name):
            if view.stands(earlier):
                raise Unchanged(f"the same bytes were recorded at position {earlier.position}")
            attempt += 1
            name = f"file-{sha256[:20]}-{attempt}"
        return name

    def add(
        self, events: Sequence[Event], parent: FileImported, mappings: Sequence[str]
    ) -> Receipt:
        def named() -> Event:
            return parent.model_copy(update={"id": self.import_id(parent.sha256, mappings)})

        if not self._dry_run:
            # Under the lock, so that two imports of one file at once record it once.
            with locked():
                return append(events, self._by, parent=named())
        view, staged = self.view(), named()
        self._supposed = None
        receipt = Batch(view, Author(self._by), view.now).add(events, staged)
        self._supposed = view
        self._accepted.append((events, staged))
        return receipt


def record(
    reading: Reading, original: Original, ledger: Ledger, advance: Callable[[float], None]
) -> None:
    summary, options = reading.summary, reading.options
    ledger.import_id(original.sha256, reading.mappings)
    series: list[Placed] = [(None, each) for each in _stored(reading, advance)]
    placed = [*reading.definitions, *series, *_new(reading)]
    stored = _NOT_STORED
    for _ in range(_MOST_TRIES):
        _require_sound(reading)
        if not placed:
            return _nothing_new(summary)
        if stored == _NOT_STORED and not options.dry_run:
            stored = files.put(original.copy())
        events = [event for _, event in placed]
        summary.outcome = "checked" if options.dry_run else "recorded"
        summary.events = Counter(e.type for e in events if not isinstance(e, SeriesRecorded))
        parent = FileImported(
            at=reading.view.now,
            name=summary.name,
            sha256=original.sha256,
            stored=stored,
            size=reading.source.size,
            layout=" and ".join(summary.layouts),
            summary=summary.model_dump(mode="json", exclude_defaults=True, exclude={"name"}),
            simulated=options.simulated,
        )
        try:
            receipt = ledger.add(events, parent, reading.mappings)
        except Refused as error:
            if error.index is None or (row := placed.pop(error.index)[0]) is None:
                raise
            blame(reading.faults, row, error)
        else:
            summary.position = None if options.dry_run else receipt.new[0].position
            return _note_months(summary, receipt.new)
    raise Refused(f"the ledger refused {_MOST_TRIES} of its events, so it was not tried further")


def _require_sound(reading: Reading) -> None:
    reading.faults.report(reading.summary)
    if bad := len(reading.faults.rows):
        if reading.indivisible:
            raise Refused(f"{count(bad, 'bad row')}, and {reading.indivisible}")
        if not reading.options.skip_bad_rows:
            raise Refused(f"{count(bad, 'bad row')} (--skip-bad-rows would record the others)")


def _nothing_new(summary: FileSummary) -> None:
    if summary.known_events:
        summary.outcome, summary.reason = "unchanged", "it holds nothing new"
    elif summary.bad_row_count:
        raise Refused("it has no good rows")
    else:
        summary.outcome = "empty"
        summary.reason = "no row has a value" if summary.rows else "it has no rows"


def _new(reading: Reading) -> Iterator[Placed]:
    view, ended = reading.view, []
    view.find([event.id or "" for _, event in reading.events])
    for row, read in reading.events:
        event, attempt = read, 1
        while (held := _same(event, view)) and _went_with_its_import(held, view):
            if read.id != content_id(read):
                break
            attempt += 1
            event = read.model_copy(update={"id": f"{read.id}-{attempt}"})
        if held is None:
            yield row, event
            continue
        reading.summary.known_events += 1
        if not view.stands(held):
            ended.append(held.id)
    if ended:
        reading.summary.warn(
            f"events that were voided or corrected stay so, unless given new ids: {some(ended)}"
        )


def _same(event: Event, view: LedgerView) -> Recorded[Event] | None:
    held = view.find([event.id or ""]).get(event.id or "")
    return held if held and held.event.content() == event.content() else None


def _went_with_its_import(held: Recorded[Event], view: LedgerView) -> bool:
    parent = view.source.at(held.via) if held.via and not view.stands(held) else None
    return parent is not None and not view.stands(parent)


def _stored(reading: Reading, advance: Callable[[float], None]) -> Iterator[SeriesRecorded]:
    options, piles = reading.options, reading.spool.piles

    def store(part: parts.Part) -> str:
        in_vain = options.dry_run or (reading.faults.rows and not options.skip_bad_rows)
        return _NOT_STORED if in_vain else files.put(part.parquet())

    finished = (parts.finish(pile, reading.summary, reading.faults) for pile in piles)
    filled = (part for part in finished if part.frame.height)
    tallies: dict[str, Tally] = defaultdict(Tally)
    recorded, months = database.current(), set()
    for done, (part, sha256) in enumerate(alongside(store, filled, _WRITERS), 1):
        tallies[part.series.name].add(part, recorded, options.published)
        yield SeriesRecorded(
            at=clock.day_start(part.day),
            series=part.series.name,
            sha256=sha256,
            rows=part.frame.height,
            qse=part.qse,
            names=part.names,
            carry=part.carry(),
            published=options.published,
            simulated=options.simulated,
        )
        months.add(str(Month.of(part.day)))
        advance(done / len(piles))
    reading.summary.months = sorted(months)
    reading.summary.series = [tally.summary(name) for name, tally in tallies.items()]


def _note_months(summary: FileSummary, new: Sequence[Recorded[Any]]) -> None:
    months, endless = set(), []
    for each in new:
        if not each.event.bears_on_results or vars(each.event).get("disclosed"):
            continue
        month = Month.of(max(each.start, clock.BEGINNING))
        if each.end >= clock.FOREVER - clock.DAY:
            endless.append(month)
            continue
        while month <= Month.of(each.end):
            months.add(month)
            month += 1
    summary.months = [str(month) for month in sorted(months)]
    summary.every_month_from = str(min(endless)) if endless else None
