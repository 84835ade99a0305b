"""Reads one file into the events and rows that it holds. Nothing is recorded here."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import polars as pl

from compliance.errors import Refused
from compliance.ingest import disclosures, historian, shapes
from compliance.ingest.event_tables import EventTable
from compliance.ingest.faults import Faults
from compliance.ingest.layout import Layout
from compliance.ingest.options import Options
from compliance.ingest.recognition import fit, layout_of, nearest
from compliance.ingest.registrar import Registrar
from compliance.ingest.rows import Rows
from compliance.ingest.sources import Source
from compliance.ingest.spool import Spool
from compliance.ingest.summary import FileSummary, count, some
from compliance.ingest.table import Table, Unreadable
from compliance.ingest.tables import tables
from compliance.ingest.timing import timed
from compliance.ledger.event import Event
from compliance.ledger.events.grid import StatusChanged
from compliance.ledger.events.resources import NodesMapped, ResourceRegistered
from compliance.ledger.view import LedgerView
from compliance.rules import statuses

# An event, and its row if it has one of its own.
Placed = tuple[int | None, Event]
_REGISTERING = ("disclosure", "cop")


class Reading:
    def __init__(
        self, source: Source, view: LedgerView, options: Options, summary: FileSummary
    ) -> None:
        self.source, self.view, self.options, self.summary = source, view, options, summary
        self.faults = Faults()
        self.registrar = Registrar(view)
        self.spool = Spool(source.scratch, self.registrar.qse_of)
        self.definitions: list[Placed] = []
        self.events: list[Placed] = []
        # The ids of the saved mappings that it was read through.
        self.mappings: list[str] = []
        # Why no bad row of this file can be left out, if none can.
        self.indivisible: str | None = None
        self._saved = historian.Mappings(view, options.mapping)

    def _fit(self, header: Sequence[str]) -> float:
        return 1 if self._saved.knowing(header) else fit(header)

    def steps(self) -> Iterator[None]:
        """Reads the file, pausing after each batch."""
        unread = {}
        found = tables(self.source, self._fit, self.summary.warn)
        # A workbook's resources come first, since they say whose its other rows are.
        for table in sorted(found, key=lambda t: nearest(t.header)[0].makes != "resources"):
            try:
                yield from self._table(table)
            except Unreadable as error:
                unread[table.sheet] = error
            except Refused as error:
                raise Refused(f"sheet {table.sheet}: {error}") if table.sheet else error from None
        if not self.summary.layouts:
            raise next(iter(unread.values()), Unreadable("the workbook is empty"))
        for sheet, reason in unread.items():
            self.summary.warn(f"sheet {sheet} was skipped: {reason}")
        self.definitions += [(None, each) for each in self.registrar.disclosed()]
        self._warn_of_unregistered()

    def _table(self, table: Table) -> Iterator[None]:
        if not table.header:
            self._note("JSON")
            return
        mappings = self._saved.knowing(table.header)
        if mappings and (self.options.mapping or fit(table.header) < 1):
            yield from self._export(table, historian.Export(table.header, mappings))
            return
        layout = layout_of(table.header)
        self._note(layout.name)
        if layout.makes in ("events", "resources"):
            self._event_table(table, layout)
            return
        rows = Rows(table, layout, self.summary, self.faults, self.options.decimal)
        if layout.makes == "mapping":
            self.indivisible = "a mapping is saved whole"
            saved = historian.mappings_in(rows, self.source.name, self.view)
            self.definitions += [(None, each) for each in saved]
        elif layout.makes == "nodes":
            self._nodes(rows)
        else:
            yield from self._series(rows)

    def _note(self, layout: str) -> None:
        if layout not in self.summary.layouts:
            self.summary.layouts.append(layout)

    def _event_table(self, table: Table, layout: Layout) -> None:
        reader = EventTable(table, self.summary, self.faults, self.options.decimal)
        if layout.makes == "events":
            self.events += reader.events()
            self._warn_of_statuses(
                {e.status for _, e in self.events if isinstance(e, StatusChanged)}
            )
            return
        for row, registration in reader.registrations(layout, self.view.now):
            assert isinstance(registration, ResourceRegistered)
            if self.registrar.stands(registration):
                self.summary.known_events += 1
            else:
                self.registrar.add(registration)
                self.definitions.append((row, registration))

    def _nodes(self, rows: Rows) -> None:
        name = pl.concat_str("substation", "unit", separator="_")
        if not (frames := [frame.with_columns(resource=name) for frame in rows]):
            return
        read = pl.concat(frames)
        frame = read.unique(["resource", "settlement_point"], keep="first", maintain_order=True)
        self.summary.duplicates += read.height - frame.height
        twice = frame["resource"].is_duplicated()
        frame = rows.reject(frame, twice, "unit", lambda row: f"{row['resource']} has two nodes")
        frame = rows.reject(frame, name.str.len_chars() > 100, "unit", "the name is too long")
        nodes = dict(frame.select("resource", "settlement_point").iter_rows())
        mapped = NodesMapped(at=self.options.published or self.view.now, nodes=nodes)
        self.definitions.append((None, mapped))

    def _series(self, rows: Rows) -> Iterator[None]:
        makes, frames = rows.layout.makes, timed(rows)
        if makes == "curves":
            self.indivisible = "a curve less one point is another curve"
        if makes in _REGISTERING:
            frames = self.registrar.watching(rows, frames)
        shape = disclosures.disclosed if makes == "disclosure" else shapes.shaped
        yield from self._spooled(shape(rows, frames))
        if makes in ("telemetry", "disclosure"):
            self._warn_of_statuses(rows.statuses)
        if makes == "telemetry" and "status" not in rows.columns:
            self.summary.warn("it has no status: without status_changed events, all is no_data")

    def _export(self, table: Table, export: historian.Export) -> Iterator[None]:
        self._note(export.layout.name)
        self.mappings.append(export.mapping.id or "")
        if export.absent:
            self.summary.warn(f"tags of the mapping that it lacks: {some(export.absent)}")
        decimal = self.options.decimal
        rows = Rows(table, export.layout, self.summary, self.faults, decimal, export.columns)
        yield from self._spooled(export.shaped(rows, timed(rows)))
        self._warn_of_statuses(rows.statuses)

    def _spooled(self, shaped: shapes.Shaped) -> Iterator[None]:
        for series, frame in shaped:
            self.spool.add(series, frame)
            yield

    def _warn_of_statuses(self, seen: set[str]) -> None:
        if unknown := sorted(seen - statuses.KNOWN):
            self.summary.warn(f"unknown statuses, which count as not released: {some(unknown)}")

    def _warn_of_unregistered(self) -> None:
        if not (names := sorted(self.registrar.unregistered)):
            return
        known = self.view.registry.history
        for place, name in enumerate(names[:5]):
            if name in known:
                names[place] += " (on some of these days)"
            elif near := get_close_matches(name, known, n=1, cutoff=0.75):
                names[place] += f" (did you mean {near[0]}?)"
        self.summary.warn(
            f"{count(len(names), 'resource')} not registered, whose rows are kept and count once "
            f"a resources file names them: {some(names)}"
        )
