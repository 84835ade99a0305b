"""One large telemetry CSV into an empty home, against just parsing it."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks import building
from benchmarks.harness import Row, apart, seconds
from benchmarks.scoring import growth
from compliance.demo.imports import record
from compliance.ledger.series import SERIES
from compliance.simulator.market import CSV_TIME, Market


def measure(size: Namespace) -> Iterator[Row]:
    with TemporaryDirectory(prefix="bench-") as name:
        imports = []
        for rows in (size.csv_rows // 10, size.csv_rows):
            home, path = Path(name, str(rows)), Path(name, f"simulated-telemetry-{rows}.csv")
            _write(path, building.market(size.resources), rows)
            apart(home, building.register, size.resources)
            imports.append(apart(home, record, [path]))
        read, gigabytes = apart(size.home, _read, path).value, path.stat().st_size / 1e9
    tenth, whole = imports
    yield Row(
        f"Import a CSV of {size.csv_rows / 1e6:g} million rows ({gigabytes:.2f} GB)",
        f"{whole.seconds:.1f} s, {whole.seconds / read:.1f} times a typed read's {read:.1f} s",
        "at most 3 times",
        whole.seconds <= 3 * read,
    )
    yield from growth(tenth, whole)


def _write(path: Path, market: Market, rows: int) -> None:
    batches = (t for day in building.MONTH.days for s, t in market.tables(day) if s == "telemetry")
    with path.open("wb") as file:
        for table in batches:
            table.head(rows).write_csv(
                file, include_header=not file.tell(), datetime_format=CSV_TIME
            )
            if (rows := rows - len(table)) <= 0:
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
