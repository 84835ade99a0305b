"""The simulator's own promises. That its stories score as told is in test_demo.py."""

from collections import Counter
from datetime import date

import numpy as np
import polars as pl
import pytest

from compliance.rules.clock import DAY, Month
from compliance.simulator import fleet, tables
from compliance.simulator.market import Market
from compliance.simulator.operation import operate

MAY_DAY = date(2026, 5, 1)


def series(market, day, name="telemetry"):
    parts = [table for each, table in market.tables(day) if each == name]
    return pl.concat([part.cast({"resource": pl.String}) for part in parts], how="diagonal")


def test_a_seed_gives_the_same_files_and_another_seed_gives_others(tmp_path):
    def files(folder, seed):
        paths = Market(seed, sample_s=60).write(tmp_path / folder, [MAY_DAY])
        return {path.name: path.read_bytes() for path in paths if "telemetry" in path.name}

    assert files("first", 7) == files("again", 7) != files("other", 8)


def test_a_plant_does_the_same_whoever_else_is_in_the_market():
    alone = series(Market(plants=[fleet.STORE]), MAY_DAY)
    among = series(Market(), MAY_DAY).filter(resource=fleet.STORE.name)
    assert alone.equals(among)


@pytest.mark.parametrize(
    ("day", "hours"), [(date(2026, 3, 8), 23), (MAY_DAY, 24), (date(2026, 11, 1), 25)]
)
def test_a_day_has_a_sample_every_four_seconds_of_its_hours(day, hours):
    times = series(Market(plants=[fleet.MARGINAL_GAS]), day)["time"]
    assert len(times) == hours * 900
    assert times.diff().dt.total_seconds().drop_nulls().unique().to_list() == [4]


def test_ramps_cross_midnight_without_a_step():
    market = Market()
    before, after = (operate(fleet.BIG_STEAM, market.grid(d)) for d in (MAY_DAY - DAY, MAY_DAY))
    steps_mw = np.diff([*before.ramped_mw[-2:], after.ramped_mw[0]])
    assert steps_mw[1] == pytest.approx(steps_mw[0], abs=0.01)


def test_a_trip_stops_the_unit_and_dips_the_frequency():
    market = Market()
    (trip,) = (each for each in market.episodes(Month(2026, 5)) if each.what == "trip")
    grid = market.grid(trip.start.date())
    scan = np.searchsorted(grid.scans_s, trip.start.timestamp())
    output_mw = operate(fleet.BIG_STEAM, grid).output_mw
    assert output_mw[scan - 1] > 200 and output_mw[scan] == 0
    assert grid.frequency_hz[:scan].min() > 59.95 > grid.frequency_hz[scan : scan + 15].min()


def test_only_the_editions_with_dsr_portfolios_have_one():
    market = Market(plants=[fleet.REFINERY], sample_s=60)
    nodal, rtcb = (dict(market.tables(date(2025, 12, day))) for day in (4, 5))
    assert "dsr_load" in nodal and set(nodal["telemetry"]["status"]) == {"ONDSR"}
    assert "dsr_load" not in rtcb and "set_point_mw" in rtcb["telemetry"]


def test_a_full_market_has_about_100_qses_of_uneven_size_and_all_is_named_simulated():
    resources = tables.resources(Market.of_size(1200).plants)
    sizes = sorted(Counter(resources["qse"]).values())
    assert resources["resource"].n_unique() == 1200
    assert 95 <= len(sizes) <= 105
    assert sizes[-1] > 20 * sizes[len(sizes) // 4]
    assert set(Counter(resources["group"].drop_nulls()).values()) == {2}
    for column in ("resource", "qse", "settlement_point", "group"):
        assert resources[column].str.starts_with("SIM_").all()


def test_before_rtcb_the_portfolio_and_the_load_are_scored_and_mostly_pass(market, tmp_path):
    simulated = Market(plants=[fleet.REFINERY, fleet.SMELTER], sample_s=20)
    market.load(*simulated.write(tmp_path, [date(2024, 6, 28)], "csv"))
    rows = {row["unit"]: row for row in market.report("monthly", "2024-06")}
    assert rows["SIM_COGEN_1"]["in_portfolio"] == 288
    for unit in ("DSR:SIM_GULF", "SIM_LOAD_1"):
        assert (rows[unit]["scored"], rows[unit]["verdict"]) == (288, "pass")
