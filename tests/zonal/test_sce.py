"""SCPS1, SCPS2 and every exclusion of 6.10.6."""

import pytest

from tests.market import series
from tests.zonal import zone
from tests.zonal.zone import MONTH, START, by, on, quarter_share, stepped, together


def scores(market, **values):
    return market.report("sce", MONTH, qse="QA", **values)[0]


def test_scps1_is_worked_from_sce_frequency_bias_and_participation(market):
    # -30 * -0.03 / (5000 * 0.25) / 0.0009 = 0.8, and -45 gives 1.2: the mean is exactly 1.
    quarter_share(market, stepped([-30, -45] * 5, 1), 10, hz=59.97)
    row = scores(market)
    assert (row["scps1"], row["scps2_pct"], row["verdict"]) == (100, 100, "pass")
    assert (row["participation_pct"], row["basis"], row["complete"]) == (25, "measured", False)


def test_scps2_bounds_ten_minute_averages_of_either_sign(market):
    quarter_share(market, stepped([43.937, -43.937, 43.938, -43.938, 0], 10), 50)
    row = scores(market)
    assert (row["scps1"], row["scps2_pct"], row["verdict"]) == (200, 60, "fail")


def test_results_say_that_the_equations_are_unconfirmed_until_an_event_confirms_them(market):
    quarter_share(market, 0.0, 10)
    assert "unconfirmed equations" in " ".join(market.run("sce", MONTH).notes)
    market.event("parameter_set", "2006-01-01", name="scps_equations", value="reconstructed")
    assert scores(market)["unconfirmed"] == "epsilon_hz"


def test_periods_with_under_one_megawatt_of_generation_are_left_out(market):
    quarter_share(market, 50.0, 20, generation_mw=stepped([0.99, 1], 10))
    row = scores(market)
    assert (row["idle"], row["scored"], row["minutes_scored"]) == (1, 1, 10)


def test_a_period_takes_the_participation_of_the_quarter_hour_in_which_it_starts(market):
    # At 10:15 QA moves by |-20 + 60| + 10 = 50 of 100; at 10:00 by 10 of 60.
    own = {"energy_mw": [500, 500, 480.0], "balancing_up_mw": [0, 0, 50.0], "reg_down_mw": 10.0}
    own["balancing_down_mw"] = [10, 10, 0.0]
    market.table(
        zone.sce("QA", 90.0, 30),
        together(zone.schedule("QA", 30, **own), zone.schedule("QB", 30, reg_up_mw=50.0)),
        zone.system(30),
    )
    shares = [row["participation_pct"] for row in market.report("sce-periods", MONTH)]
    assert shares == [16.666667, 16.666667, 50]


def test_a_verdict_that_hangs_on_an_unknown_first_change_of_schedule_is_an_estimate(market):
    schedules = zone.quarters(START, 15, qse="QA", energy_mw=500.0)
    market.table(zone.sce("QA", 20.0, 10), schedules, zone.system(10), zone.frequency(10))
    assert (scores(market)["verdict"], scores(market)["basis"]) == ("fail", "estimated")


def test_samples_faster_than_a_minute_are_averaged(market):
    swinging = series(START, 10, 2, qse="QA", sce_mw=lambda s: 400.0 if s % 4 else -200.0)
    market.table(swinging, zone.schedule("QA", 15, reg_up_mw=9.0), zone.system(10))
    assert by(market.report("sce-periods", MONTH), "qse", "sce_mw", "limit_mw") == {
        "QA": (100, 87.874875)
    }


def test_without_frequency_there_is_no_scps1_and_no_pass(market):
    market.table(zone.sce("QA", 0.0, 10), zone.schedule("QA", 15), zone.system(10))
    row = scores(market)
    assert (row["scps1"], row["scps2_pct"], row["verdict"]) == (None, 100, "not_scored")
    assert row["missing"] == "frequency"


def excluded(market, text, qse="QA", **values):
    """The first and last excluded period and their reasons, after checking there is no gap."""
    rows = market.report("sce-periods", MONTH, qse=qse, sce_exclusions=text, **values)
    marks = "".join("x" if row["state"] == "excluded" else " " for row in rows).split()
    held = [row for row in rows if row["state"] == "excluded"]
    assert len(marks) <= 1
    return f"{held[0]['period_start'][11:16]}-{held[-1]['period_start'][11:16]}" if held else None


QA = {"qse": "QA"}
UNTIL = {"until": on("11:05")}
# Each event is at 10:35. Its first and last period, as 6.10.6 stood and as PRR662 has it.
GROUNDS = [
    ("forced_outage", {"resource": "G1"}, "10:30-12:30", "10:30-12:30"),
    ("forced_outage", {"resource": "RIVAL"}, None, None),
    ("unusual_event", {}, "10:30-10:40", "10:30-10:40"),
    ("unusual_event", {"until": on("11:00")}, "10:30-10:50", "10:30-10:50"),
    ("vdi", {"resource": "G1", "purpose": "other"}, "10:30-10:40", "10:30-10:40"),
    ("vdi", {**QA, **UNTIL, "purpose": "other"}, "10:30-11:10", "10:30-11:10"),
    ("vdi", {"qse": "QB", "purpose": "other"}, None, None),
    ("ramp_rate_exceeded", {**QA, **UNTIL, "beyond": "bid"}, "10:30-11:00", None),
    ("ramp_rate_exceeded", {**QA, **UNTIL, "beyond": "capability"}, "10:30-11:00", "10:30-11:00"),
    ("reserve_deployed", {"service": "rrs"}, "10:30-10:40", "10:30-10:40"),
    ("reserve_deployed", {"service": "rrs", "qse": "QB"}, None, None),
    ("reserve_recalled", {"service": "rrs"}, None, None),
    ("nonspin_notified", {**QA, **UNTIL}, "10:30-11:10", "10:30-11:10"),
    ("reserve_deployed", {**QA, "service": "nonspin"}, "10:30-10:40", "10:30-10:40"),
    ("reserve_recalled", {**QA, "service": "nonspin"}, "10:30-11:10", "10:30-11:10"),
    ("sce_exclusion_requested", {**QA, **UNTIL, "ground": "testing"}, None, "10:30-11:10"),
    (
        "sce_exclusion_requested",
        {**QA, "until": on("14:30"), "ground": "load_recall"},
        "10:30-13:30",
        "10:30-13:30",
    ),
    ("abnormal_period", {**UNTIL, "reason": "Storm"}, "10:30-11:00", "10:30-11:00"),
]


@pytest.fixture
def failing(market):
    """QA under-generates beyond its bound from 10:00 to 15:00."""
    market.register("G1")
    market.register("RIVAL", qse="QB")
    quarter_share(market, -50.0, 300)
    return market


def test_each_ground_excludes_its_own_periods_before_and_after_prr662(failing, subtests):
    for kind, fields, original, amended in GROUNDS:
        with subtests.test(kind, **{k: str(v) for k, v in fields.items()}):
            event = failing.event(kind, on("10:35"), **fields)
            found = excluded(failing, "original"), excluded(failing, "prr662")
            failing.void(event)
            assert found == (original, amended)


def test_prr662_excuses_an_outage_only_while_the_qse_under_generates(market):
    market.register("G1")
    quarter_share(market, stepped([-50, 50, 0, -50], 10), 40)
    market.event("forced_outage", START, resource="G1")
    before, after = scores(market), scores(market, sce_exclusions="prr662")
    # The passing period stays in both.
    assert (before["excluded"], before["scored"], before["scps2_pct"]) == (3, 1, 100)
    assert (after["excluded"], after["scored"], after["scps2_pct"]) == (2, 2, 50)


def test_an_exclusion_removes_only_the_minutes_that_fail_scps1(market):
    # Factors of 1.2 and exactly 1.0; only the first go.
    quarter_share(market, stepped([-45, -37.5], 5), 10, hz=59.97)
    assert scores(market)["scps1"] == 90
    market.event("unusual_event", START)
    assert (scores(market)["scps1"], scores(market)["minutes_excluded"]) == (100, 5)


def test_the_cap_on_test_hours_has_no_default_and_is_spent_on_the_earliest(failing):
    for start, end in (("11:00", "13:00"), ("10:00", "11:30")):
        failing.event("sce_exclusion_requested", on(start), until=on(end), ground="testing", **QA)
    assert excluded(failing, "prr662") == "10:00-12:50"
    assert "sce_test_hours" in scores(failing, sce_exclusions="prr662")["unconfirmed"]
    assert excluded(failing, "prr662", sce_test_hours=2) == "10:00-11:50"
    assert excluded(failing, "prr662", sce_test_hours=0) is None


def test_prr662_excuses_hours_in_which_only_uncontrollable_renewables_are_on_line(failing):
    failing.register("WIND", kind="irr")
    wind, gas = zone.plan("WIND", 3, ["ON", "ON", "OFF"]), zone.plan("G1", 3, ["ON", "OFF", "OFF"])
    failing.table(together(wind, gas))
    assert (excluded(failing, "original"), excluded(failing, "prr662")) == (None, "11:00-11:50")
