"""A whole simulated market, written as files that `basepoint import` reads."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from compliance.rules.clock import Month, operating_day
from compliance.simulator import fleet, tables
from compliance.simulator.dispatch import TESTS
from compliance.simulator.fleet import Fault, Plant
from compliance.simulator.grid import Grid
from compliance.simulator.operation import operate
from compliance.simulator.script import Episode, Mishap, Record, records, script
from compliance.simulator.signals import SCAN_S

# A day of this many resources fills a file.
BATCH = 50
FILE_ROWS = 1_000_000
CSV_TIME = "%Y-%m-%dT%H:%M:%S%:z"

Format = Literal["parquet", "csv"]


@dataclass(frozen=True)
class Market:
    """Each day is a function of the seed, the plants and the date alone."""

    seed: int = 1
    plants: Sequence[Plant] = fleet.CAST
    # Seconds between telemetry samples: a multiple of four.
    sample_s: int = SCAN_S

    @classmethod
    def of_size(cls, resources: int, seed: int = 1) -> "Market":
        """The cast, or the first of it, and extras to make up a number of two or more."""
        cast = fleet.CAST[:resources]
        return cls(seed, (*cast, *fleet.extras(resources - len(cast), seed)))

    def episodes(self, month: Month) -> list[Episode]:
        names = {None, *(plant.name for plant in self.plants)}
        return [episode for episode in script(month) if episode.resource in names]

    def grid(self, day: date) -> Grid:
        episodes = self.episodes(Month.of(day))
        return Grid(self.seed, day, [e for e in episodes if operating_day(e.start) == day])

    def faults(self, day: date) -> list[Episode]:
        """The faults injected on `day`, with their labels."""
        grid = self.grid(day)
        episodes = [each for plant in self.plants for each in operate(plant, grid).episodes]
        return [each for each in episodes if isinstance(each.what, Fault)]

    def events(self, day: date) -> list[Record]:
        return [
            record
            for episode in self.episodes(Month.of(day))
            for record in records(episode)
            if str(record["at"]).startswith(day.isoformat())
        ]

    def tables(self, day: date) -> Iterator[tuple[str, pl.DataFrame]]:
        """The day's series by name. Those of resources come a batch at a time."""
        grid = self.grid(day)
        plants = sorted(self.plants, key=lambda plant: (plant.qse, plant.name))
        for first in range(0, len(plants), BATCH):
            operations = [operate(plant, grid) for plant in plants[first : first + BATCH]]
            yield "telemetry", tables.telemetry(grid, operations, self.sample_s)
            yield "base_points", tables.base_points(grid, operations)
            yield "meter", tables.meter(grid, operations)
            for operation in operations:
                if operation.plant.technology == fleet.COGEN and not grid.rtcb:
                    yield "dsr_load", tables.dsr_load(grid, operation)
        yield "frequency", tables.frequency(grid)
        # Only the day of a trip has LFC cycles worth a look.
        if grid.shock.any() and any(plant.technology.regulation_share for plant in plants):
            yield "regulation_deployments", tables.regulation_deployments(grid, plants)
        yield "prices", tables.prices(grid, plants)
        yield "load", tables.load(grid, plants)
        # Offers matter only to a payment for emergency energy or a test.
        if any(each.what in (*TESTS, Mishap.EMERGENCY_BASE_POINTS) for each in grid.episodes):
            yield "curves", tables.curves(grid, plants)

    def write(self, folder: Path, days: Sequence[date], format: Format = "parquet") -> list[Path]:
        """Write the resources, the events and every series of `days`, and list the files."""
        folder.mkdir(parents=True, exist_ok=True)
        paths = [_save(tables.resources(self.plants), folder / "simulated-resources.csv")]
        held: defaultdict[str, list[pl.DataFrame]] = defaultdict(list)

        def flush(name: str) -> None:
            path = folder / f"simulated-{name}-{days[0]}-{len(paths):04}.{format}"
            paths.append(_save(pl.concat(held.pop(name), how="diagonal"), path))

        for day in days:
            for name, table in self.tables(day):
                held[name].append(table)
                if sum(map(len, held[name])) >= FILE_ROWS:
                    flush(name)
        for name in list(held):
            flush(name)
        if lines := [json.dumps(record) + "\n" for day in days for record in self.events(day)]:
            paths.append(folder / f"simulated-events-{days[0]}.jsonl")
            paths[-1].write_text("".join(lines), encoding="utf-8")
        return paths


def _save(table: pl.DataFrame, path: Path) -> Path:
    if path.suffix == ".csv":
        table.write_csv(path, datetime_format=CSV_TIME)
    else:
        table.write_parquet(
            path, compression_level=1, statistics=False, row_group_size=FILE_ROWS * 2
        )
    return path
