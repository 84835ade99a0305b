"""Parquet files, read in batches with the types that they have."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping

import polars as pl

from compliance.ingest.faults import Faults
from compliance.ingest.sources import Source
from compliance.ingest.table import Table, damaged, numbered

BATCH_ROWS = 1 << 20


class Parquet(Table):
    def __init__(self, source: Source, warn: Callable[[str], None]) -> None:
        super().__init__(warn)
        self._source = source
        with damaged("Parquet file", OSError):
            self._scan = pl.scan_parquet(source.file, glob=False, hive_partitioning=False)
            self.header = self._scan.collect_schema().names()

    def batches(
        self, columns: Mapping[str, int], faults: Faults, numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        wanted = self._scan.select(pl.nth(place).alias(name) for name, place in columns.items())
        with damaged("Parquet file", OSError):
            height = self._scan.select(pl.len()).collect().item()
        for start in range(0, height, BATCH_ROWS):
            with damaged("Parquet file", OSError):
                frame = wanted.slice(start, BATCH_ROWS).collect()
                frame = pl.DataFrame([_plain(column) for column in frame])
            self._source.done = (start + frame.height) / height
            yield numbered(frame, start + 1)


def _plain(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested():
        texts = [cell and json.dumps(cell, default=str) for cell in column.to_list()]
        return pl.Series(column.name, [text or None for text in texts], pl.String)
    if column.dtype in (pl.Float64, pl.Boolean, pl.Datetime) or column.dtype.is_integer():
        return column
    # By way of text, a Float32's 264.35 does not become 264.350006.
    return column.cast(pl.String)
