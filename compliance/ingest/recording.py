"""Records a file that has been read: its parts are stored, and then one append names them all."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import polars as pl

from compliance.errors import Refused
from compliance.ingest import parts
from compliance.ingest.event_tables import blame
from compliance.ingest.originals import Original
from compliance.ingest.reading import Placed, Reading
from compliance.ingest.summary import FileSummary, SeriesSummary, count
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


class Unchanged(Exception):
    """The ledger already has all that the file holds."""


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
        raise Unchanged("the ledger already has all that it holds")
    if summary.bad_row_count:
        raise Refused("it has no good rows")
    summary.outcome = "empty"
    summary.reason = "no row has a value" if summary.rows else "it has no rows"


def _new(reading: Reading) -> Iterator[Placed]:
    known = reading.view.find([event.id or "" for _, event in reading.events])
    for row, event in reading.events:
        if event.id in known and known[event.id].event.content() == event.content():
            reading.summary.known_events += 1
        else:
            yield row, event


def _stored(reading: Reading, advance: Callable[[float], None]) -> Iterator[SeriesRecorded]:
    options, piles = reading.options, reading.spool.piles
    tallies: dict[str, _Tally] = defaultdict(_Tally)
    recorded = database.current()
    for done, pile in enumerate(piles, 1):
        part = parts.finish(pile, reading.summary, reading.faults)
        if part.frame.is_empty():
            continue
        doomed = bool(reading.faults.rows) and not options.skip_bad_rows
        tallies[part.series.name].add(part, recorded, options.published)
        yield SeriesRecorded(
            at=clock.day_start(part.day),
            series=part.series.name,
            sha256=_NOT_STORED if options.dry_run or doomed else files.put(part.parquet()),
            rows=part.frame.height,
            qse=part.qse,
            names=part.names,
            carry=part.carry(),
            published=options.published,
            simulated=options.simulated,
        )
        advance(done / len(piles))
    reading.summary.series = [tally.summary(name) for name, tally in tallies.items()]
    reading.summary.months = sorted({str(Month.of(pile.day)) for pile in piles})


class _Tally:
    def __init__(self) -> None:
        self._rows = self._replaced = self._outdated = 0
        self._names: set[str] = set()
        self._first, self._last = clock.FOREVER, clock.BEGINNING

    def add(self, part: parts.Part, view: LedgerView, published: datetime | None) -> None:
        frame, series = part.frame, part.series
        names = [name for name, _ in part.names]
        self._rows += frame.height
        self._names.update(frame["settlement_point"].unique() if series.name == "prices" else names)
        time = pl.col(series.time)
        first, last = frame.select(first=time.min(), last=time.max()).row(0)
        self._first, self._last = min(self._first, first), max(self._last, last)
        if not (others := view.parts(series.name, part.day, names)):
            return
        later = [
            p for p in others if published and (p.event.published or p.recorded_at) > published
        ]
        outdated = _shared_rows(part, later, view)
        self._outdated += outdated
        self._replaced += _shared_rows(part, others, view) - outdated

    def summary(self, name: str) -> SeriesSummary:
        return SeriesSummary(
            series=name,
            rows=self._rows,
            names=len(self._names),
            first=clock.iso(self._first),
            last=clock.iso(self._last),
            replaced=self._replaced,
            outdated=self._outdated,
        )


def _shared_rows(
    part: parts.Part, others: Sequence[Recorded[SeriesRecorded]], view: LedgerView
) -> int:
    """How many of the part's rows have a key that one of the others has."""
    key = list(part.series.key)
    blank = pl.DataFrame(schema={each: part.series.columns[each] for each in key})

    def keys(frame: pl.LazyFrame) -> pl.LazyFrame:
        return pl.concat([blank.lazy(), frame], how="diagonal_relaxed").select(key)

    held = [blank.lazy()]
    for other in others:
        # A stored file that is lost must not stand in the way of its replacement.
        with suppress(Refused, pl.exceptions.PolarsError):
            held.append(
                keys(pl.scan_parquet(view.source.file(other.event.sha256))).collect().lazy()
            )
    shared = keys(part.frame.lazy()).join(pl.concat(held), on=key, how="semi", nulls_equal=True)
    return int(shared.select(pl.len()).collect().item())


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
