"""Several resources' terms, as they are kept in the cache."""

import json
from dataclasses import dataclass, field
from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from compliance.ledger.source import Buffer
from compliance.rules.terms import Terms

# The bytes at the end that give the length of the description before them.
_TRAILER = 8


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
        """Not compressed, so that it can be used where it lies."""
        # The widest first, which leaves each column aligned.
        names = sorted(self.columns, key=lambda name: -self.columns[name].itemsize)
        arrays = {name: np.ascontiguousarray(self.columns[name]) for name in names}
        columns = [(name, each.dtype.str, crc32(each.data)) for name, each in arrays.items()]
        about = json.dumps([self.resources, self.intervals, self.keys, columns]).encode()
        return b"".join([*(a.data for a in arrays.values()), about, len(about).to_bytes(_TRAILER)])

    @classmethod
    def decode(cls, data: Buffer | None) -> "Block | None":
        """None for what is absent or damaged. The cache is not flushed, so a power cut can leave
        zeros in it, which would pass for readings."""
        if data is None:
            return None
        columns, start = {}, 0
        end = len(data) - _TRAILER - int.from_bytes(data[-_TRAILER:])
        try:
            resources, intervals, keys, described = json.loads(data[max(0, end) : -_TRAILER])
            for name, dtype, checksum in described:
                values = np.frombuffer(data, dtype, len(resources) * intervals, start)
                if crc32(values.data) != checksum:
                    return None
                columns[name], start = values.reshape(-1, intervals), start + values.nbytes
        except (ValueError, TypeError):
            return None
        return cls(resources, intervals, keys, columns)
