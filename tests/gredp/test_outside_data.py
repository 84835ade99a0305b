"""The worked cases, and a real battery's disclosure."""

import csv
import io

import pytest

from tests.market import assert_as_expected

pytestmark = pytest.mark.outside_data
KEYS = {"monthly": ["unit"], "eea": ["unit", "eea_start"], "intervals": ["unit", "interval_start"]}


@pytest.mark.parametrize(("case", "month"), [("long-night", "2024-11"), ("summer-peak", "2023-08")])
def test_a_worked_case_gives_its_expected_reports(market, shared, case, month):
    folder = shared / "cases" / case
    market.load(folder / "input")
    for name, key in KEYS.items():
        rows = market.report(name, month)
        count = assert_as_expected(rows, folder / "expected" / f"{name}.csv", key)
        with_data = [row for row in rows if row.get("state") != "no_data"]
        assert len(with_data) == count - 2 * (name == "intervals")


def test_the_battery_is_accounted_for_as_an_estimate(basepoint_here, shared):
    basepoint_here("import", shared / "data" / "battery")
    done = basepoint_here("report", "monthly", "2026-04", "--format", "csv")
    (row,) = csv.DictReader(io.StringIO(done.stdout))
    assert (row["unit"], row["excluded"], row["offline"]) == ("BATCAVE_ESR1", "199", "61")
    assert sum(int(row[name]) for name in ("scored", "excluded", "offline", "no_data")) == 8640
    assert row["basis"] == "estimated"
    assert "cannot see regulation or frequency response" in done.stderr
