"""Counts what a file adds to one series, and how much of that the ledger had before."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import polars as pl

from compliance.errors import Refused
from compliance.ingest.parts import Part
from compliance.ingest.summary import SeriesSummary
from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock


class Tally:
    def __init__(self) -> None:
        self._rows = self._replaced = self._outdated = 0
        self._names: set[str] = set()
        self._first, self._last = clock.FOREVER, clock.BEGINNING

    def add(self, part: Part, view: LedgerView, published: datetime | None) -> None:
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


def _shared_rows(part: Part, others: Sequence[Recorded[SeriesRecorded]], view: LedgerView) -> int:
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
