"""From a new event to its published verdicts, in a process that stays up as a worker does.

Each event is voided afterwards, which must bring every digest back.
"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import polars as pl

from benchmarks import building
from benchmarks.building import MONTH
from benchmarks.harness import Disagreement, Row, seconds
from benchmarks.scoring import digests
from compliance.demo.imports import record
from compliance.ledger import database, files
from compliance.ledger.append import append
from compliance.ledger.event import parse
from compliance.rules import clock
from compliance.runs.measures import GREDP
from compliance.runs.publishing import bring_up_to_date
from compliance.simulator.fleet import Plant
from compliance.simulator.market import Market

BY = "benchmark"
NOON = {
    "type": "abnormal_period",
    "at": MONTH.start + 12 * clock.HOUR,
    "until": MONTH.start + 13 * clock.HOUR,
    "reason": "Simulated",
}


def measure(size: Namespace) -> Iterator[Row]:
    _publish()
    plant, count = busiest(size), f"{size.resources:,} resources"
    taken = median(_react(NOON | {"resource": plant.name}) for _ in range(3))
    work = f"Annotate a unit of the largest QSE, of {count} (median of 3)"
    yield Row(work, f"{taken:.2f} s", "under 1 s", taken < 1)
    x_pct = {"type": "parameter_set", "at": MONTH.start, "name": "x_pct", "value": 6}
    for work, event in (("A system-wide abnormal period", NOON), ("A change of X", x_pct)):
        taken = _react(event)
        yield Row(f"{work}, to all verdicts of {count}", f"{taken:.2f} s", "under 5 s", taken < 5)
    yield _correct_a_day(size, plant)


def busiest(size: Namespace) -> Plant:
    """A generator of the QSE with the most resources, whose events cost the most."""
    plants = building.market(size.resources).plants
    sizes = Counter(plant.qse for plant in plants)
    generators = [plant for plant in plants if plant.technology.kind == "generator"]
    return max(generators, key=lambda plant: sizes[plant.qse])


def _publish() -> None:
    bring_up_to_date([MONTH], [GREDP.name])


def _react(content: dict[str, object]) -> float:
    before, position = digests(), database.head() + 1
    taken = seconds(lambda: (append([parse(content)], BY), _publish()))
    _undo(position, before)
    return taken


def _undo(position: int, before: dict[tuple[str, str], str]) -> None:
    changed, recorded = digests() != before, database.current().source.at(position)
    assert recorded
    void = {"type": "event_voided", "at": datetime.now(UTC), "event": recorded.id, "reason": BY}
    append([parse(void)], BY)
    _publish()
    if not changed or digests() != before:
        raise Disagreement(f"a {recorded.event.type} changed nothing, or its void not everything")


def _correct_a_day(size: Namespace, plant: Plant) -> Row:
    day, before, position = MONTH.days[size.days // 2], digests(), database.head() + 1
    telemetry = dict(Market(plants=[plant]).tables(day))["telemetry"]
    with TemporaryDirectory(prefix="bench-") as folder:
        path = Path(folder, "simulated-correction.parquet")
        telemetry.with_columns(pl.col("mw") * 0.8).write_parquet(path)
        with patch.object(files, "get", wraps=files.get) as spy:
            taken = seconds(lambda: (record([path]), _publish()))
    view, read = database.current(), {call.args[0] for call in spy.call_args_list}
    days = {d for d in MONTH.days if read & {p.event.sha256 for p in view.parts("telemetry", d)}}
    _undo(position, before)
    if day not in days:
        raise Disagreement("the corrected day was not seen to be read, so no read can be trusted")
    # The day's last sample is the value at the next day's first scans.
    carried, others = day + clock.DAY in days, days - {day, day + clock.DAY}
    return Row(
        "Correct one day of one resource",
        f"{taken:.2f} s; reads telemetry of that day, "
        f"{'the next (its last sample carries over), ' if carried else ''}and {len(others)} others",
        "no others",
        not others,
    )
