"""Paragraph (2): scans, the ramp, EPFR and the formulas, each worked by hand."""

import pytest

from tests.market import series

T = "2024-06-03T10:00"


@pytest.fixture(autouse=True)
def generator(market):
    market.register("GEN")


def interval(market, start=T, **what_if):
    return market.intervals("GEN", start, 1, **what_if)[0]


def test_a_step_from_100_to_130_averages_114_8(market):
    # The mean scan is 148 s into the 300 s ramp.
    market.telemetry("GEN", T, 5, 110.0)
    market.base_points("GEN", "2024-06-03T09:55", 10, [100.0, 130.0])
    assert interval(market)["instructed_mw"] == 114.8


def test_a_ramp_starts_from_where_the_last_had_got_to_across_a_months_end(market):
    # 100 to 160 from 23:58 has reached 124 at midnight; from there to 94 averages 124 - 14.8.
    market.telemetry("GEN", "2024-07-01T00:00", 5, 110.0)
    market.base_points("GEN", "2024-06-30T23:56", 6, [100.0, 160.0, 94.0], every_s=120)
    assert interval(market, "2024-07-01T00:00")["instructed_mw"] == 109.2


@pytest.mark.parametrize(("sent", "state"), [("09:34:57", "pass"), ("09:34:56", "no_data")])
def test_a_base_point_is_in_force_for_less_than_thirty_minutes(market, sent, state):
    # The last scan is at 10:04:56.
    market.telemetry("GEN", T, 5, 100.0)
    market.base_points("GEN", f"2024-06-03T{sent}", 5, 100.0)
    row = interval(market)
    assert (row["state"], "base_point" in row["missing"]) == (state, state == "no_data")


@pytest.mark.parametrize(("last_s", "state"), [(176, "pass"), (175, "no_data")])
def test_sixty_scans_are_enough_and_a_sample_lasts_sixty_seconds(market, last_s, state):
    # The sixtieth scan is at 236 s.
    market.telemetry("GEN", T, (last_s + 1) / 60, 100.0, every_s=1)
    market.base_points("GEN", T, 5, 100.0)
    assert interval(market)["state"] == state


def test_the_last_sample_of_one_day_covers_the_first_scans_of_the_next(market):
    # 175 MW at the first scan alone: 100 + 75 / 75.
    market.telemetry("GEN", "2024-06-03T23:59:58", 5, lambda s: 100.0 if s else 175.0)
    market.base_points("GEN", "2024-06-04T00:00", 5, 100.0)
    assert interval(market, "2024-06-04T00:00")["actual_mw"] == 101


@pytest.mark.parametrize(
    ("hz", "aepfr"),
    # 0.033 / 2.983 * 300, and 0.001 / 2.983 * 300
    [(59.95, 3.318807), (60.05, -3.318807), (60.017, 0), (59.983, 0), (59.982, 0.10057)],
)
def test_epfr_begins_beyond_the_dead_band(market, hz, aepfr):
    market.steady("GEN", T, 5, 100.0)
    market.frequency(T, 5, hz)
    row = interval(market)
    assert (row["aepfr_mw"], row["deviation_mw"]) == (aepfr, abs(aepfr))


def test_regulation_is_part_of_the_instruction(market):
    market.steady("GEN", T, 5, 132.0, status="ONREG", regulation_mw=20.0)
    row = interval(market)
    assert (row["instructed_mw"], row["deviation_mw"], row["deviation_pct"]) == (120, 12, 10)


@pytest.mark.parametrize(
    ("mw", "pct", "state"), [(0.0, 0, "pass"), (7.9, None, "pass"), (8.0, None, "fail")]
)
def test_a_zero_denominator_is_above_every_percentage(market, mw, pct, state):
    market.steady("GEN", T, 5, mw, base_point_mw=0.0)
    row = interval(market)
    assert (row["deviation_pct"], row["state"]) == (pct, state)


@pytest.mark.parametrize(("lacking", "basis"), [(15, "measured"), (16, "estimated")])
def test_frequency_may_be_missing_at_fifteen_scans(market, lacking, basis):
    market.steady("GEN", T, 5, 100.0)
    market.table(series(T, 5, 4, frequency_hz=60.0)[lacking:])
    assert interval(market)["basis"] == basis


@pytest.mark.parametrize(
    ("columns", "state", "missing"),
    [
        ({"status": "ONREG"}, "pass", "regulation"),
        ({"regulating": True}, "pass", "regulation"),
        ({"hsl_mw": None}, "pass", "hsl"),
        ({"status": None}, "no_data", "status"),
        ({"status": "WARMING"}, "offline", ""),
        ({"status": lambda s: "ON" if s else "OFF"}, "offline", ""),
    ],
)
def test_the_missing_input_is_named(market, columns, state, missing):
    market.steady("GEN", T, 5, 100.0, **columns)
    market.frequency(T, 5, 59.98)
    row = interval(market)
    assert (row["state"], row["missing"]) == (state, missing)
    assert (row["actual_mw"] is None) == (state != "pass")


def test_an_event_gives_the_status_where_telemetry_has_none(market):
    market.steady("GEN", T, 25, 100.0, status=lambda s: "ON" if 600 <= s < 900 else None)
    market.event("status_changed", "2024-06-03T10:05", resource="GEN", status="ONTEST")
    assert market.states("GEN", T, 5) == ["no_data", "ontest", "pass", "ontest", "ontest"]
    market.event("status_changed", "2024-06-03T10:20", resource="GEN", status="OFF")
    assert market.states("GEN", T, 5) == ["no_data", "ontest", "pass", "ontest", "offline"]


def test_an_override_replaces_the_telemetered_status_until_its_end(market):
    market.steady("GEN", T, 15, 100.0)
    window = {"at": "2024-06-03T10:05", "until": "2024-06-03T10:10"}
    market.event("status_changed", resource="GEN", status="OUT", override=True, **window)
    assert market.states("GEN", T, 3) == ["pass", "offline", "pass"]


def test_a_later_import_replaces_rows_and_the_old_ones_stay_visible(market):
    market.steady("GEN", T, 10, 100.0)
    before = market.view.position
    market.telemetry("GEN", "2024-06-03T10:05", 5, 150.0)
    assert market.states("GEN", T, 2) == ["pass", "fail"]
    assert market.states("GEN", T, 2, as_of=before) == ["pass", "pass"]


def disclosure(market, day, runs):
    lines = ["SCED Time Stamp,Repeated Hour Flag,Resource Name,Resource Type,HSL,LSL,"]
    lines[0] += "Telemetered Resource Status,Base Point,Telemetered Net Output"
    lines += [f"{day} {time},N,GEN,SCGT90,300,0,ON,100,{mw}" for time, mw in runs]
    (market.folder / "sced.csv").write_text("\n".join(lines) + "\n")
    market.load(market.folder / "sced.csv")


@pytest.mark.parametrize(("second", "actual"), [("10:10:00", 114.8), ("10:10:01", None)])
def test_snapshots_at_most_600_seconds_apart_are_interpolated(market, second, actual):
    # 100 + 60 * 148 / 600
    disclosure(market, "01/05/2026", [("10:00:00", 100), (second, 160)])
    row = interval(market, "2026-01-05T10:00")
    assert (row["actual_mw"], row["basis"]) == (actual, "estimated" if actual else None)


def test_real_telemetry_wins_the_intervals_that_it_covers(market):
    disclosure(market, "01/05/2026", [("10:00:00", 150), ("10:05:00", 150), ("10:10:00", 150)])
    market.telemetry("GEN", "2026-01-05T10:00", 5, 101.0, set_point_mw=100.0)
    market.frequency("2026-01-05T10:00", 10)
    rows = market.intervals("GEN", "2026-01-05T10:00", 2)
    assert [(r["actual_mw"], r["basis"]) for r in rows] == [(101, "measured"), (150, "estimated")]


def test_one_run_in_three_gives_no_base_point_to_real_telemetry_either(market):
    disclosure(market, "06/03/2024", [("10:00:00", 100), ("10:15:00", 100)])
    market.telemetry("GEN", T, 15, 150.0)
    assert market.states("GEN", T, 3) == ["no_data"] * 3
