"""The literal version must itself be right: it is checked against figures from outside."""

import csv
import gzip
import json
from datetime import UTC, datetime
from statistics import fmean

import pytest

from tests.reference import scores, terms
from tests.reference.terms import MINUTE, World

NOON = datetime(2024, 6, 1, 17, tzinfo=UTC)


def test_a_step_from_100_to_130_mw_averages_114_8():
    points = [
        {"time": NOON - 10 * MINUTE, "base_point_mw": 100},
        {"time": NOON, "base_point_mw": 130},
    ]
    assert fmean(terms.ramped(points, terms.scans(NOON))) == pytest.approx(114.8)


def test_a_300_mw_unit_owes_3_32_mw_at_59_95_hz():
    assert terms.epfr(59.95, 300, 0.05, 0.017) == pytest.approx(3.318807, abs=1e-6)


def typed(row):
    def value(text):
        for parse in (float, lambda iso: datetime.fromisoformat(iso).astimezone(UTC)):
            try:
                return parse(text)
            except ValueError:
                continue
        return {"": None, "true": True, "false": False}.get(text, text)

    return {key: value(text) if isinstance(text, str) else text for key, text in row.items()}


def read(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return [typed(row) for row in csv.DictReader(file)]


def world_of(folder):
    world = World(
        resources={row["resource"]: row for row in read(folder / "resources.csv")},
        frequency=read(folder / "frequency.csv"),
        events=[typed(json.loads(s)) for s in (folder / "events.jsonl").read_text().splitlines()],
    )
    for row in read(folder / "telemetry.csv.gz"):
        world.telemetry.setdefault(row["resource"], []).append(row)
    for row in read(folder / "base_points.csv"):
        world.base_points.setdefault(row["resource"], []).append(row)
    return world


@pytest.mark.outside_data
@pytest.mark.parametrize("case", ["long-night", "summer-peak"])
def test_the_literal_version_gives_the_intervals_of_the_worked_cases(shared, case):
    world = world_of(shared / "cases" / case / "input")
    units = {unit.name: unit for unit in scores.units(world)}
    rows = read(shared / "cases" / case / "expected" / "intervals.csv")
    assert len(rows) == 6 * 72
    # Capacity tests belong to another section of the rules.
    for row in (row for row in rows if row["reasons"] != "capacity_test"):
        score = scores.score(world, units[row["unit"]], row["interval_start"])
        reasons = set((row["reasons"] or "").split(";")) - {"", "capacity_test"}
        assert (score.state, score.reasons) == (row["state"], reasons), row
        if row["actual_mw"] != "*":
            expected = {name: row[name] for name in score.quantities}
            assert score.quantities == pytest.approx(expected, abs=1e-4), row
