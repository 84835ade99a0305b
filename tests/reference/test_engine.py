"""The real importer, ledger and engine, held against the literal version on drawn markets.

REFERENCE_SEEDS=20 draws twenty markets at each moment in place of one.
"""

import os
from datetime import UTC, datetime

import polars as pl
import pytest

from tests.reference import scores, worlds
from tests.reference.terms import CENTRAL, INTERVAL, operating_day

MOMENTS = {
    "midnight": ("2024-06-12T00:00-05:00", None),
    "a month end": ("2024-08-01T00:00-05:00", None),
    "the spring change": ("2024-03-10T03:00-05:00", None),
    "the autumn change": ("2024-11-03T01:00-06:00", None),
    "the end of a 25-hour day, nodal-base": ("2023-11-06T00:00-06:00", "nodal-base"),
    "the night that rtcb began": ("2025-12-05T00:00-06:00", None),
    "a year end, rtcb": ("2026-01-01T00:00-06:00", None),
    "the spring change, rtcb": ("2026-03-08T03:00-05:00", None),
    "the autumn change, rtcb": ("2026-11-01T01:00-06:00", None),
}
SEEDS = range(int(os.environ.get("REFERENCE_SEEDS", "1")))
DISCLOSURE = {
    "time": "sced_timestamp_utc",
    "resource": "resource_name",
    "mw": "telemetered_net_output",
    "status": "telemetered_resource_status",
    "base_point_mw": "base_point",
    "hsl_mw": "hsl",
    "lsl_mw": "lsl",
}


def frame(rows):
    return pl.DataFrame(rows, infer_schema_length=None, strict=False)


def record(market, world, middle):
    def owned(series, owner="resource"):
        return frame([{owner: name} | row for name, rows in series.items() for row in rows])

    resources = [
        {"resource": n, "settlement_point": "NODE"} | r for n, r in world.resources.items()
    ]
    telemetry = owned(world.telemetry)
    market.table(
        frame(resources),
        # In two files, with the later rows first.
        telemetry.filter(pl.col("time") >= middle + INTERVAL / 2),
        telemetry.filter(pl.col("time") < middle + INTERVAL / 2),
        owned(world.base_points),
        owned(world.snapshots).rename(DISCLOSURE),
        owned(world.dsr_load, "qse"),
        frame(world.frequency),
    )
    market.events(*world.events)


def month_of(start):
    return f"{operating_day(start):%Y-%m}"


def engine_rows(market, unit, starts):
    rows = {}
    for month in {month_of(start) for start in starts}:
        own = [start for start in starts if month_of(start) == month]
        rows |= zip(own, market.intervals(unit.name, own[0], len(own)), strict=False)
    return rows


def differences(score, row):
    """Each column in which the engine's row is not the literal score: expected, then found."""
    expected = {"state": score.state, "reasons": ";".join(sorted(score.reasons))}
    if score.state in ("no_data", "offline"):
        expected["actual_mw"] = None
    elif score.quantities:
        expected |= {"basis": score.basis} | score.quantities
    return {
        name: (value, row[name])
        for name, value in expected.items()
        if row[name]
        != (pytest.approx(value, abs=2e-6, rel=1e-9) if type(value) is float else value)
    }


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", MOMENTS)
def test_the_engine_agrees_with_the_literal_version_across(market, name, seed):
    moment, edition = MOMENTS[name]
    middle = datetime.fromisoformat(moment).astimezone(UTC)
    world, starts = worlds.draw(f"{name}/{seed}", middle, edition)
    record(market, world, middle)
    ((began, ended),) = scores.eeas(world)
    eea = {row["unit"]: row for row in market.report("eea", month_of(began))}

    wrong, seen = [], set()
    for unit in scores.units(world):
        expected = {start: scores.score(world, unit, start) for start in starts}
        rows = engine_rows(market, unit, starts)
        for start, score in expected.items():
            if score and (found := differences(score, rows[start])):
                wrong.append(
                    f"{unit.name} {start.astimezone(CENTRAL)} {found} {rows[start]['missing']}"
                )
            seen.add(score and score.state)
        during = [s for t, s in expected.items() if began < t + INTERVAL and t < ended]
        if None not in during:
            states = [score.state for score in during]
            got = eea[unit.name]["failed"], eea[unit.name]["verdict"]
            if got != (states.count("fail"), scores.eea_verdict(states)):
                wrong.append(f"{unit.name} in the EEA: {got}, from {states}")
    assert not wrong, "\n".join(wrong)
    assert seen >= {"pass", "fail", "excluded", "no_data"}
