"""Simulating a month and importing it, a day at a time so that few files are ever on disk."""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import CORES, Row, apart, say, seconds
from compliance.demo.imports import record, record_days
from compliance.ledger import database
from compliance.rules.clock import Month
from compliance.simulator.fleet import SMELTER
from compliance.simulator.market import Market

MONTH = Month(2026, 6)


def market(resources: int) -> Market:
    """Without the cast's one load, which spares the rivals the rules for loads."""
    plants = [plant for plant in Market.of_size(resources + 1).plants if plant != SMELTER]
    return Market(plants=plants[:resources])


def measure(size: Namespace) -> Iterator[Row]:
    spent = build(size.home, size.resources, size.days)
    if spent:
        count = samples()
        yield Row(
            f"Simulate and import {count / 1e6:,.0f} million samples, as Parquet",
            f"{spent['wall']:.0f} s in {CORES} processes; each simulates and writes "
            f"{count / spent['simulate'] / 1e6:.1f} and imports "
            f"{count / spent['import'] / 1e6:.1f} million a second",
        )


def build(home: Path, resources: int, days: int) -> dict[str, float]:
    """The seconds spent, or nothing if the home was built already."""
    built, parts = home / "built", []
    if built.exists():
        return {}
    apart(home, register, resources)

    def share(first: int) -> None:
        own = MONTH.days[first:days:CORES]
        parts.append(apart(home, _load, resources, own, POLARS_MAX_THREADS="1").value)

    with ThreadPoolExecutor(CORES) as pool:
        wall = seconds(lambda: list(pool.map(share, range(CORES))))
    # Or the next stage would be timed while the disk catches up.
    os.sync()
    built.touch()
    return {"wall": wall} | {name: sum(part[name] for part in parts) for name in parts[0]}


def register(resources: int) -> None:
    record_days(market(resources), [])


def _load(resources: int, days: Sequence[date]) -> dict[str, float]:
    whole, spent = market(resources), {"simulate": 0.0, "import": 0.0}
    # About two million samples at a time, so that a small market is not all overhead.
    step = max(1, 100 // resources)
    for first in range(0, len(days), step):
        with TemporaryDirectory(prefix="bench-") as name:
            folder, some = Path(name), days[first : first + step]
            spent["simulate"] += seconds(lambda f=folder, d=some: whole.write(f, d))
            spent["import"] += seconds(lambda f=folder: record([f]))
        if step == 1:
            say(f"Imported {some[-1]}")
    return spent


def samples() -> int:
    view = database.current()
    return sum(part.event.rows for day in MONTH.days for part in view.parts("telemetry", day))
