"""CPS1, frequency response, deployed Regulation and wind persistence."""

from tests.market import series
from tests.zonal import zone
from tests.zonal.zone import MONTH, START, by, on, stepped, together


def test_cps1_over_twelve_months_weighs_each_minute_and_needs_all_twelve(market):
    # -75 * -0.03 / 5000 / 0.0009 = 0.5 for a minute of each month; January has four at 2.
    months = {f"2006-{n:02}-10T10:00": (1, -75.0) for n in range(2, 13)}
    months["2006-01-10T10:00"] = (4, -300.0)
    market.table(
        together(*(zone.system(n, start, ace_mw=ace) for start, (n, ace) in months.items())),
        together(*(zone.frequency(n, start, 59.97) for start, (n, _) in months.items())),
    )
    found = by(market.report("cps1", "2006-12"), "month", "cps1", "cps1_12_months", "verdict")
    assert found["2006-01"] == (0, 0, "not_scored")
    assert found["2006-02"] == (150, 30, "not_scored")
    assert found["2006-12"] == (150, 110, "pass")
    market.table(zone.system(4, "2006-01-10T10:00", ace_mw=-375.0))
    assert market.report("cps1", "2006-12")[-1]["verdict"] == "fail"


def dip(before, nadir, settled):
    return lambda s: before if s < 60 else nadir if s < 80 else settled


def test_a_stated_disturbance_is_measured_once_frequency_has_settled(market):
    market.table(zone.frequency(3, hz=dip(60.01, 59.8, 59.91), every_s=4))
    market.event("frequency_disturbance", on("10:01"), mw=400)
    market.event("frequency_disturbance", on("15:00"), mw=400)
    rows = market.report("frequency-response", MONTH, qse="QB")
    assert [(row["mw_per_tenth_hz"], row["verdict"], row["missing"]) for row in rows] == [
        (400, "fail", ""),
        (None, "not_scored", "frequency"),
    ]


def test_a_trip_is_sized_by_its_telemetry_and_shown_to_no_other_qse(market):
    market.register("G1")
    market.table(
        zone.frequency(3, hz=dip(60.0, 59.8, 59.9), every_s=4),
        series(START, 3, 4, resource="G1", mw=dip(500.0, 0.0, 0.0)),
    )
    market.event("forced_outage", on("10:01"), resource="G1")
    rows = market.report("frequency-response", MONTH)
    assert by(rows, "resource", "mw_per_tenth_hz", "verdict") == {"G1": (500, "pass")}
    assert market.report("frequency-response", MONTH, qse="QB") == []
    market.event("frequency_disturbance", on("10:01"), mw=510)
    assert by(market.report("frequency-response", MONTH), "resource", "lost_mw") == {None: 510}


def test_regulation_may_move_125_percent_of_its_total_in_ten_minutes(market):
    # 1.25 * 1,200 MW / 150 cycles is 10 MW a cycle.
    steps_mw = [0, 10, 20, 9.9, 9.9, 15.0]
    market.table(zone.system(0.4, regulation_mw=steps_mw, every_s=4))
    assert market.report("regulation-days", MONTH)[0]["breaches"] is None
    totals = {"reg_up_price": 1, "reg_down_price": 1, "reg_up_mw": 700.0, "reg_down_mw": 500.0}
    market.table(zone.hours(START, 1, **totals))
    [row] = market.report("regulation-days", MONTH)
    assert (row["day"], row["reversals"], row["breaches"]) == ("2006-05-01", 2, 1)
    assert row["first_breach_at"] == "2006-05-01T10:00:12-05:00"


def test_a_persistence_forecast_lags_a_rising_wind(market):
    market.register("WIND", kind="irr", fuel="wind", capacity_mw=120)
    market.register("SUN", kind="irr", fuel="solar")
    rising = stepped(range(0, 24, 2), 5)
    market.table(together(*(series(START, 60, 60, resource=n, mw=rising) for n in ("WIND", "SUN"))))
    # 10:30 is forecast by 10:05 to 10:10, 2 MW, and averages 14; 10:45 by 8, and averages 20.
    columns = ("intervals", "mean_absolute_error_mw", "error_pct", "mean_error_mw")
    assert by(market.report("wind-persistence", MONTH), "resource", *columns) == {
        "WIND": (2, 12, 10, -12)
    }
