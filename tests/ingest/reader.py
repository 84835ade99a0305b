"""Reads a file as an import does, with no database, and returns all that it would record."""

from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from compliance.errors import Refused
from compliance.ingest import parts
from compliance.ingest.options import Options
from compliance.ingest.reading import Reading
from compliance.ingest.sources import Finder
from compliance.ingest.summary import FileSummary
from compliance.ledger.series import SERIES
from compliance.ledger.source import MemorySource
from compliance.ledger.view import LedgerView
from compliance.rules import clock

NOW = datetime(2026, 9, 1, tzinfo=UTC)


@dataclass
class Read:
    summary: FileSummary
    series: dict
    events: list

    @property
    def faults(self):
        return [str(each) for each in self.summary.bad_rows]

    def rows(self, series, *columns):
        """The rows, with times as Central text."""
        frame = self.series[series]
        return [
            tuple(clock.iso(cell) if isinstance(cell, datetime) else cell for cell in row)
            for row in (frame.select(columns) if columns else frame).rows()
        ]

    def content(self):
        series = {name: frame.to_dicts() for name, frame in self.series.items()}
        return series, [event.content() for event in self.events], self.faults


def read_file(path, **options):
    view = LedgerView(MemorySource([], bytes), 0, now=NOW)
    with TemporaryDirectory() as scratch, closing(Finder(Path(scratch))) as finder:
        source = next(finder.find([path]))
        if isinstance(source, FileSummary):
            raise Refused(source.reason)
        summary = FileSummary(name=source.name)
        reading = Reading(source, view, Options(**options), summary)
        list(reading.steps())
        found = {}
        for pile in reading.spool.piles:
            part = parts.finish(pile, summary, reading.faults)
            found.setdefault(part.series.name, []).append(part.frame)
    reading.faults.report(summary)
    series = {}
    for name, frames in found.items():
        frame = pl.concat(frames, how="diagonal")
        assert dict(frame.schema).items() <= SERIES[name].columns.items()
        key = [each for each in SERIES[name].key if each in frame.columns]
        series[name] = frame.sort(key, maintain_order=True)
    return Read(summary, series, [event for _, event in reading.definitions + reading.events])
