"""One large telemetry CSV into an empty home, against just parsing it."""

import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks import building
from benchmarks.harness import RUNS, Row, Timed, apart, middle, seconds
from benchmarks.scoring import growth
from compliance.demo.imports import record
from compliance.ledger.series import SERIES
from compliance.simulator.market import CSV_TIME, Market


def measure(size: Namespace) -> Iterator[Row]:
    for order in ("resource", "time"):
        tenth, _ = _timed(size, size.csv_rows // 10, order)
        whole, read = _timed(size, size.csv_rows, order)
        yield Row(
            f"Import a CSV of {size.csv_rows / 1e6:g} million rows ({read.value / 1e9:.2f} GB), "
            f"ordered by {order} (median of {RUNS})",
            f"{whole.seconds:.1f} s, {whole.seconds / read.seconds:.1f} times a typed read's "
            f"{read.seconds:.1f} s",
            "at most 3 times",
            whole.seconds <= 3 * read.seconds,
        )
        yield from growth(tenth, whole)


def _timed(size: Namespace, rows: int, order: str) -> tuple[Timed, Timed]:
    """The import, and the read, whose value is the file's size."""
    imports, reads = [], []
    with TemporaryDirectory(prefix="bench-") as folder:
        path = Path(folder, "simulated-telemetry.csv")
        _write(path, building.market(size.resources), rows, order)
        for _ in range(RUNS):
            with TemporaryDirectory(prefix="bench-") as home:
                apart(Path(home), building.register, size.resources)
                os.sync()
                imports.append(apart(Path(home), record, [path]))
            reads.append(Timed(path.stat().st_size, apart(size.home, _read, path).value, 0))
    return middle(imports), middle(reads)


def _write(path: Path, market: Market, rows: int, order: str) -> None:
    with path.open("wb") as file:
        for day in building.MONTH.days:
            tables = []
            for table in (table for series, table in market.tables(day) if series == "telemetry"):
                tables.append(table.head(rows))
                if not (rows := rows - len(tables[-1])):
                    break
            whole = pl.concat(tables)
            whole = whole.sort("time", maintain_order=True) if order == "time" else whole
            whole.write_csv(file, include_header=not file.tell(), datetime_format=CSV_TIME)
            if not rows:
                return
    raise SystemExit("benchmarks: the market's month has fewer rows than --csv-rows")


def _read(path: Path) -> float:
    """The quicker of two typed reads: times parsed by the reader, or afterwards by format."""
    types = dict(SERIES["telemetry"].columns)
    schema = {name: types[name] for name in pl.read_csv(path, n_rows=1).columns}
    later = pl.scan_csv(path, schema=schema | {"time": pl.String()}).with_columns(
        pl.col("time").str.to_datetime(CSV_TIME, time_unit="us", time_zone="UTC")
    )
    return min(seconds(lambda: pl.read_csv(path, schema=schema)), seconds(later.collect))
