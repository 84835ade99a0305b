"""Stored parts as arrays, one resource or QSE at a time."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.lru import Lru
from compliance.ledger.parts import Part
from compliance.ledger.series import SERIES
from compliance.rules import clock, scans, statuses
from compliance.rules.scans import Samples


def _array(values: pl.Series) -> NDArray[Any]:
    if values.name == "status":
        # A status lasts for hours, so each run of one is looked up once.
        runs = values.rle().struct
        bits = np.array([statuses.bit(each) for each in runs.field("value")], np.uint32)
        return np.repeat(bits, runs.field("len").to_numpy())
    if values.dtype.is_temporal():
        return values.to_physical().to_numpy()
    return values.cast(pl.Float64).to_numpy()


class Reader:
    """Keeps the last few parts open, since their resources are asked for one after another."""

    def __init__(self, file: Callable[[str], bytes]):
        self._file = file
        self._open = Lru(8)

    def samples(self, parts: Sequence[Part], name: str = "") -> list[Samples]:
        """The rows of `name` in each part; with no name, those of a public series."""
        found = []
        for part in parts:
            frame, rows = self._open.get(part.event.sha256, lambda: self._read(part.event))  # noqa: B023
            found.append({each.name: _array(each) for each in frame.slice(*rows[name])})
        return found

    def merged(self, parts: Sequence[Part], name: str = "") -> Samples:
        return scans.joined(self.samples(parts, name))

    def _read(self, part: SeriesRecorded) -> tuple[pl.DataFrame, dict[str, tuple[int, int]]]:
        # The event says which rows are whose, so the column of names is never decoded.
        frame = pl.scan_parquet(self._file(part.sha256))
        frame = frame.drop(SERIES[part.series].owner or [], strict=False)
        starts = accumulate((count for _, count in part.names), initial=0)
        rows = {
            name: (start, count) for (name, count), start in zip(part.names, starts, strict=False)
        }
        return frame.collect(), rows | {"": (0, part.rows)}


def carried(parts: Sequence[Part], resource: str) -> dict[str, Any] | None:
    """A resource's last row of a day, as the events of that day's parts give it."""
    rows = [row for part in parts if (row := (part.event.carry or {}).get(resource))]
    if len(rows) > 1:
        rows.sort(key=lambda row: clock.parse_time(str(row["time"])))
    return rows[-1] if rows else None


def as_samples(row: dict[str, Any]) -> Samples:
    samples = {
        name: np.array([value], np.float64)
        for name, value in row.items()
        if not isinstance(value, str)
    }
    return samples | {
        "time": np.array([clock.micros(clock.parse_time(row["time"]))]),
        "status": np.array([statuses.bit(row.get("status"))], np.uint32),
    }
