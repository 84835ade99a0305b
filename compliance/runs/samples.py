"""Stored parts as arrays, one resource or QSE at a time."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.lru import Lru
from compliance.ledger.parts import Part, read
from compliance.ledger.series import SERIES
from compliance.rules import clock, scans, statuses
from compliance.rules.scans import Samples


def _array(values: pl.Series) -> NDArray[Any]:
    if values.dtype == pl.Float64:
        return values.to_numpy()
    if values.dtype.is_temporal():
        return values.to_physical().to_numpy()
    if values.dtype == pl.Boolean and not values.has_nulls():
        return values.to_numpy()
    return values.cast(pl.Float64).to_numpy()


class OpenPart:
    """A part as arrays that share the memory of its row groups."""

    def __init__(self, part: SeriesRecorded, file: Callable[[str], bytes]):
        # The event says which rows are whose, so the column of names is never decoded.
        frame = read(part, file, without=SERIES[part.series].owner or "")
        starts = accumulate((count for _, count in part.names), initial=0)
        self._rows = {"": (0, part.rows)} | {
            name: (start, start + count)
            for (name, count), start in zip(part.names, starts, strict=False)
        }
        status = _status_bits(frame.drop_in_place("status")) if "status" in frame.columns else None
        self._bounds = list(accumulate(frame.to_series().chunk_lengths(), initial=0))
        self._groups = [
            {each.name: _array(each) for each in frame.slice(first, last - first).get_columns()}
            | ({} if status is None else {"status": status[first:last]})
            for first, last in pairwise(self._bounds)
        ]

    def __getitem__(self, name: str) -> list[Samples]:
        start, stop = self._rows[name]
        return [
            scans.take(group, slice(max(0, start - first), stop - first))
            for group, (first, last) in zip(self._groups, pairwise(self._bounds), strict=True)
            if first < stop and start < last
        ]


def _status_bits(values: pl.Series) -> NDArray[np.uint32]:
    """A status lasts for hours, so each run of one is looked up once."""
    runs = values.rle().to_list()
    bits = np.array([statuses.bit(run["value"]) for run in runs], np.uint32)
    return bits.repeat([run["len"] for run in runs])


class Reader:
    """Keeps the last few parts open, since their resources are asked for one after another."""

    def __init__(self, file: Callable[[str], bytes]):
        self._file = file
        self._open = Lru(8)

    def pieces(self, parts: Iterable[Part], name: str = "") -> list[Samples]:
        """The rows of `name` in these parts; with no name, those of a public series."""
        opened = (self._open.get(p.event.sha256, partial(self._read, p.event)) for p in parts)
        return [piece for part in opened for piece in part[name]]

    def merged(self, parts: Iterable[Part], name: str = "") -> Samples:
        return scans.joined(self.pieces(parts, name))

    def _read(self, part: SeriesRecorded) -> OpenPart:
        return OpenPart(part, self._file)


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
