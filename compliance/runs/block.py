"""Several resources' terms, as they are kept in the cache."""

import io
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.rules.terms import Terms


@dataclass
class Block:
    """Terms as a row for each resource, with the key of each day that they were made from."""

    resources: list[str]
    intervals: int
    keys: dict[str, str] = field(default_factory=dict)
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)

    def terms(self) -> dict[str, Terms]:
        return {
            resource: Terms.of(self.intervals, **{n: c[row] for n, c in self.columns.items()})
            for row, resource in enumerate(self.resources)
        }

    def fill(self, intervals: slice, other: "Block") -> None:
        """Copy in the rows of `other` whose resources are here."""
        rows = {resource: row for row, resource in enumerate(self.resources)}
        theirs = [row for row, resource in enumerate(other.resources) if resource in rows]
        ours = [rows[other.resources[row]] for row in theirs]
        for name, values in other.columns.items():
            if name not in self.columns:
                blank = np.nan if values.dtype.kind == "f" else 0
                shape = len(self.resources), self.intervals
                self.columns[name] = np.full(shape, blank, values.dtype)
            shared = values if len(theirs) == len(values) else values[theirs]
            self.columns[name][ours, intervals] = shared

    def __getitem__(self, intervals: slice) -> "Block":
        columns = {name: values[:, intervals] for name, values in self.columns.items()}
        return Block(self.resources, intervals.stop - intervals.start, columns=columns)

    def encode(self) -> bytes:
        out = io.BytesIO()
        frame = pl.DataFrame({name: values.ravel() for name, values in self.columns.items()})
        frame.write_ipc(out, compression="lz4")
        out.write(b"\n" + json.dumps([self.resources, self.intervals, self.keys]).encode())
        return out.getvalue()

    @classmethod
    def decode(cls, data: bytes | None) -> "Block | None":
        """None for what is absent or damaged: it is only a cache."""
        if data is None:
            return None
        try:
            table, _, about = data.rpartition(b"\n")
            resources, intervals, keys = json.loads(about)
            shape = len(resources), intervals
            columns = {c.name: c.to_numpy().reshape(shape) for c in pl.read_ipc(table)}
        except (ValueError, OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        return cls(resources, intervals, keys, columns)
