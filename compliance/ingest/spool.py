"""Sorts a file's rows into parts: one series, one QSE and one Operating Day each.

Rows may come in any order. They wait in memory up to a budget, and on disk beyond it.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from tempfile import mkstemp

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.ingest.cells import distinct
from compliance.ledger.series import SERIES, Series
from compliance.rules import clock

Labels = NDArray[np.uint32]
MEMORY_CELLS = 8_000_000
TELEMETRY_RESOURCES = 32
# A longer stream's buffers would each be fresh memory from the kernel.
_STREAM_ROWS = 20_000


@dataclass
class Pile:
    """The rows of one part, unsorted. In place of its name, each has an `owner` among `names`."""

    series: Series
    day: date
    qse: str | None
    names: list[str] = field(default_factory=list)
    held: list[pl.DataFrame] = field(default_factory=list)
    # The file of its rows on disk, and the length of each stream in it.
    file: Path | None = None
    spilled: list[int] = field(default_factory=list)

    def spill(self, scratch: Path) -> None:
        if self.file is None:
            handle, name = mkstemp(dir=scratch)
            os.close(handle)
            self.file = Path(name)
        # A stream costs less to start than an Arrow file, and there are thousands.
        with self.file.open("ab") as file:
            for rows in pl.concat(self.held, how="diagonal").iter_slices(_STREAM_ROWS):
                self.spilled.append(file.write(rows.write_ipc_stream(None).getbuffer()))
        self.held = []

    def take(self) -> pl.DataFrame:
        frames = []
        if self.file:
            with self.file.open("rb") as file:
                frames = [pl.read_ipc_stream(file.read(size)) for size in self.spilled]
            self.file.unlink()
        frames += self.held
        self.held, self.spilled, self.file = [], [], None
        return pl.concat(frames, how="diagonal")


class Spool:
    def __init__(self, scratch: Path, qse_of: Callable[[str, date], str | None]) -> None:
        self.piles: list[Pile] = []
        self._scratch, self._qse_of = scratch, qse_of
        self._filling: dict[tuple[str, date, str | None], int] = {}
        # Each name's pile, and its place among that pile's names.
        self._seats: dict[tuple[str, date, str], tuple[int, int]] = {}
        self._cells = 0

    def add(self, name: str, frame: pl.DataFrame) -> None:
        """Takes rows with `row`, `time` and any of the series' other columns."""
        if frame.is_empty():
            return
        series = SERIES[name]
        columns = [each for each in list(series.columns)[1:] if each in frame.columns]
        frame = frame.select("row", pl.col("time").alias(series.time), *columns)
        names = [""]
        if series.owner:
            values, places = distinct(frame[series.owner])
            names = values.to_list()
            frame = frame.drop(series.owner).with_columns(owner=places)
        else:
            frame = frame.with_columns(owner=pl.lit(0, pl.UInt32))
        for day, rows in _by_day(frame, series.time):
            self._deal(series, day, rows, names)
        self._cells += frame.height * frame.width
        if self._cells > MEMORY_CELLS:
            self._spill()

    def _deal(self, series: Series, day: date, frame: pl.DataFrame, names: list[str]) -> None:
        places = frame["owner"].to_numpy()
        piles, seats = np.zeros((2, len(names)), np.uint32)
        for place in sorted(np.flatnonzero(np.bincount(places)), key=names.__getitem__):
            piles[place], seats[place] = self._seat(series, day, names[place])
        for pile, rows in _split(frame.with_columns(owner=seats[places]), piles[places]):
            self.piles[pile].held.append(rows)

    def _seat(self, series: Series, day: date, name: str) -> tuple[int, int]:
        if (seat := (series.name, day, name)) not in self._seats:
            qse = self._qse_of(name, day) if series.owner == "resource" else name or None
            pile = self._filling.get((series.name, day, qse))
            if pile is None or (
                series.name == "telemetry" and len(self.piles[pile].names) == TELEMETRY_RESOURCES
            ):
                pile = self._filling[series.name, day, qse] = len(self.piles)
                self.piles.append(Pile(series, day, qse))
            self._seats[seat] = pile, len(self.piles[pile].names)
            self.piles[pile].names.append(name)
        return self._seats[seat]

    def _spill(self) -> None:
        for pile in self.piles:
            if pile.held:
                pile.spill(self._scratch)
        self._cells = 0


def _by_day(frame: pl.DataFrame, time: str) -> Iterator[tuple[date, pl.DataFrame]]:
    micros = frame[time].to_physical().to_numpy()
    first, last = (clock.operating_day(clock.from_micros(m)) for m in (micros.min(), micros.max()))
    if first == last:
        yield first, frame
        return
    days = clock.days(first, last)
    ends = [clock.micros(clock.day_end(day)) for day in days]
    labels = np.searchsorted(ends, micros, side="right").astype(np.uint32)
    for index, rows in _split(frame, labels):
        yield days[index], rows


def _split(frame: pl.DataFrame, labels: Labels) -> Iterator[tuple[int, pl.DataFrame]]:
    """The rows of each label, in their order. Long runs are not copied."""
    changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    if len(changes) > len(labels) // 1000:
        frame, labels = by_label(frame, labels)
        changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    for start, end in pairwise([0, *changes.tolist(), len(labels)]):
        yield int(labels[start]), frame.slice(start, end - start)


def by_label(frame: pl.DataFrame, labels: Labels) -> tuple[pl.DataFrame, Labels]:
    """Both in the order of the labels. The rows of one label keep their order."""
    # NumPy sorts 16-bit integers in linear time, and Polars gathers fastest from one chunk.
    small = labels.astype(np.uint16) if labels.max() < 1 << 16 else labels
    order = np.argsort(small, kind="stable").astype(np.uint32)
    return frame.rechunk()[order], labels[order]
