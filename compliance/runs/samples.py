"""Stored parts as arrays, one resource or QSE at a time."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.parts import Part, read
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


def _status_bits(values: pl.Series) -> NDArray[np.uint32]:
    """A status lasts for hours, so each run of one is looked up once."""
    if not values.has_nulls() and (values == (first := values[0])).all():
        return scans.repeated(statuses.bit(first), len(values), np.uint32)
    runs = values.rle().to_list()
    bits = np.array([statuses.bit(run["value"]) for run in runs], np.uint32)
    return bits.repeat([run["len"] for run in runs])


def _regulating(values: pl.Series) -> NDArray[Any]:
    if not values.has_nulls() and (true := values.sum()) in (0, len(values)):
        return scans.repeated(float(bool(true)), len(values))
    return _array(values)


# These seldom change in a resource's day, and then are not written out scan by scan.
_STEADY = {"status": _status_bits, "regulating": _regulating}


class OpenPart:
    """A part as arrays that share the memory of its row groups."""

    def __init__(self, part: SeriesRecorded, frame: pl.DataFrame):
        # The event says which rows are whose, so the column of names is never decoded.
        starts = accumulate((count for _, count in part.names), initial=0)
        self._rows = {"": (0, part.rows)} | {
            name: (start, start + count)
            for (name, count), start in zip(part.names, starts, strict=False)
        }
        columns = {each.name: each for each in frame.get_columns()}
        self._steady = {name: columns.pop(name) for name in _STEADY if name in columns}
        self._bounds = list(pairwise(accumulate(frame.to_series().chunk_lengths(), initial=0)))
        self._groups = [
            {name: _array(each.slice(first, last - first)) for name, each in columns.items()}
            for first, last in self._bounds
        ]

    def __getitem__(self, name: str) -> list[Samples]:
        start, stop = self._rows[name]
        pieces = []
        for group, (first, last) in zip(self._groups, self._bounds, strict=True):
            if (count := min(stop, last) - (row := max(start, first))) > 0:
                pieces.append(scans.take(group, slice(row - first, row - first + count)))
                for column, values in self._steady.items():
                    pieces[-1][column] = _STEADY[column](values.slice(row, count))
        return pieces


class Reader:
    """Keeps each part open until it is closed, since its resources are asked for in turn."""

    def __init__(self, file: Callable[[str], bytes]):
        self._file = file
        self._open: dict[str, OpenPart] = {}

    def open(self, parts: Iterable[Part]) -> None:
        if wanted := {p.event.sha256: p.event for p in parts if p.event.sha256 not in self._open}:
            frames = read(list(wanted.values()), self._file, names=False)
            for (sha256, part), frame in zip(wanted.items(), frames, strict=True):
                self._open[sha256] = OpenPart(part, frame)

    def close(self, parts: Iterable[Part]) -> None:
        for part in parts:
            self._open.pop(part.event.sha256, None)

    def pieces(self, parts: Sequence[Part], name: str = "") -> list[Samples]:
        """The rows of `name` in these parts; with no name, those of a public series."""
        self.open(parts)
        return [piece for part in parts for piece in self._open[part.event.sha256][name]]

    def merged(self, parts: Sequence[Part], name: str = "") -> Samples:
        return scans.joined(self.pieces(parts, name))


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
