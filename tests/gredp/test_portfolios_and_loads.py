"""Paragraphs (3), (4), (6)(c) and (9)."""

import pytest

from tests.market import series

T = "2024-06-03T10:00"
RTCB = "2026-01-05T10:00"


def dsr_load(market, minutes, mw, start=T, **more):
    market.table(series(start, minutes, 4, qse="QA", dsr_load_mw=mw, **more))


def test_a_portfolio_is_its_resources_net_of_dispatch_and_trades_against_its_load(market):
    market.register("D1", "D2", "PLAIN")
    market.steady("D1", T, 5, 120.0, 110.0, status="ONDSR", output_schedule_mw=100.0)
    regulating = {"status": "ONDSRREG", "regulation_mw": 5.0, "output_schedule_mw": 85.0}
    market.steady("D2", T, 5, 90.0, 80.0, hsl_mw=0.0, **regulating)
    market.steady("PLAIN", T, 5, 100.0)
    market.frequency(T, 5, 59.95)
    trades = {"purchase_mw": 7.0, "sale_mw": 3.0}
    dsr_load(market, 5, 195.0, rrs_deployed_mw=2.0, nonspin_deployed_mw=1.0, **trades)
    (row,) = market.intervals("DSR:QA", T, 1)
    # 210 - (10 - 5) + 7 - 3 - 2 - 1 - 3.318807 = 202.681193, against 195 + 5.
    assert (row["actual_mw"], row["instructed_mw"], row["state"]) == (210, 200, "pass")
    assert row["deviation_mw"] == 2.681193
    assert row["deviation_pct"] == pytest.approx(1.340597, abs=1e-6)
    assert [market.states(name, T, 1) for name in ("D1", "PLAIN")] == [["in_portfolio"], ["pass"]]
    assert market.states("D1", T, 1, edition="rtcb") == ["pass"]
    assert "DSR:QA" not in [r["unit"] for r in market.report("monthly", "2024-06", edition="rtcb")]


@pytest.fixture
def portfolio(market):
    market.register("D1")
    market.steady("D1", T, 200, 150.0, status="ONDSR", output_schedule_mw=100.0)
    dsr_load(market, 200, 100.0)
    return market


def test_a_portfolio_has_a_monthly_and_an_eea_verdict(portfolio):
    portfolio.event("eea_declared", T, level=1)
    portfolio.event("eea_ended", "2024-06-03T10:20")
    (month,), (eea,) = (portfolio.report(name, "2024-06", "DSR:QA") for name in ("monthly", "eea"))
    assert (month["scored"], month["required_pct"], month["verdict"]) == (40, 85, "fail")
    assert (eea["failed"], eea["verdict"]) == (4, "fail")


@pytest.mark.parametrize(
    ("at", "edition", "first", "last"),
    [
        ("10:20:00", "nodal", "10:20", "11:55"),
        ("10:49:59", "nodal", "10:45", "11:55"),
        ("10:50:00", "nodal", "10:50", "12:55"),
        ("10:20:00", "nodal-base", "10:20", "10:20"),
        ("10:21:00", "nodal-base", "10:20", "10:25"),
    ],
)
def test_an_outage_excludes_the_portfolio_until_it_can_adjust(portfolio, at, edition, first, last):
    portfolio.event("forced_outage", f"2024-06-03T{at}", resource="D1", frequency_deviation_hz=0)
    rows = portfolio.intervals("DSR:QA", T, 40, edition=edition)
    times = [row["interval_start"][11:16] for row in rows if row["reasons"] == "dsr_outage"]
    assert (times[0], times[-1]) == (first, last)


def test_the_outage_of_a_resource_outside_the_portfolio_excludes_nothing(portfolio):
    portfolio.register("PLAIN")
    portfolio.steady("PLAIN", T, 30, 100.0)
    portfolio.event("forced_outage", "2024-06-03T10:20", resource="PLAIN", frequency_deviation_hz=0)
    assert set(portfolio.states("DSR:QA", T, 40)) == {"fail"}


def test_a_portfolio_with_a_missing_input_has_no_data_rather_than_a_failure(market):
    market.register("D1", "D2")
    schedule = lambda s: None if 300 <= s < 600 else 100.0  # noqa: E731
    market.steady("D1", T, 20, 100.0, status="ONDSR", output_schedule_mw=schedule)
    market.steady("D2", T, 15, 100.0, status="ONDSR", output_schedule_mw=100.0)
    dsr_load(market, 10, 200.0)
    dsr_load(market, 5, 200.0, "2024-06-03T10:15")
    market.frequency(T, 20)
    rows = market.intervals("DSR:QA", T, 4)
    assert [row["missing"] for row in rows] == ["", "output_schedule", "dsr_load", "telemetry"]
    assert [row["state"] for row in rows] == ["pass", "no_data", "no_data", "no_data"]


def test_a_group_with_a_dsr_member_is_in_the_portfolio(market):
    market.register("W1", "W2", kind="irr", group="RANCH", settlement_point="RN")
    market.steady("W1", T, 5, 150.0, status="ONDSR")
    market.steady("W2", T, 5, 150.0)
    assert market.states("RANCH", T, 1) == ["in_portfolio"]


def test_clredp_is_consumption_against_the_schedule_less_deployments(market):
    market.register("LOAD", kind="clr")
    deployed = {"nonspin_deployed_mw": 20.0, "rrs_deployed_mw": 10.0, "regulation_mw": 20.0}
    output = lambda s: [212.681, 212.681193, 196.681193][s // 300]  # noqa: E731
    market.telemetry("LOAD", T, 15, output, status="ONRGL", scheduled_mw=250.0, **deployed)
    market.frequency(T, 15, 59.95)
    # Against 250 - 20 - 10 - 20 = 200, with AEPFR 3.318807 added to consumption.
    rows = market.intervals("LOAD", T, 3)
    assert [(r["instructed_mw"], r["deviation_mw"], r["state"]) for r in rows] == [
        (200, 15.999807, "pass"),
        (200, 16, "fail"),
        (200, 0, "pass"),
    ]
    assert market.report("monthly", "2024-06")[0]["verdict"] == "fail"


def test_a_load_is_released_by_its_own_statuses_and_needs_its_schedule(market):
    market.register("LOAD", kind="clr")
    market.register("RELAY", kind="load")
    status = lambda s: ["ONRRCLR", "ONCLR", "ONL", "ON", "ONCLR"][s // 300]  # noqa: E731
    scheduled = lambda s: 50.0 if s < 1200 else None  # noqa: E731
    market.telemetry("LOAD", T, 25, 50.0, status=status, scheduled_mw=scheduled)
    assert market.states("LOAD", T, 5) == ["pass", "pass", "offline", "offline", "no_data"]
    assert [row["unit"] for row in market.report("monthly", "2024-06")] == ["LOAD"]


@pytest.mark.parametrize(
    ("kind", "service", "at", "count"),
    [
        ("reserve_deployed", "rrs", "10:05:00", 3),
        ("reserve_deployed", "ecrs", "10:09:59", 3),
        ("reserve_recalled", "rrs", "10:05:01", 3),
        ("reserve_deployed", "nonspin", "10:05:00", 7),
        ("reserve_recalled", "nonspin", "10:09:59", 7),
    ],
)
def test_a_deployment_excludes_the_loads_next_intervals(market, kind, service, at, count):
    market.register("LOAD", "OTHER", kind="clr")
    for name in ("LOAD", "OTHER"):
        market.telemetry(name, T, 45, 90.0, status="ONRRCLR", scheduled_mw=50.0)
    market.event(kind, f"2024-06-03T{at}", service=service, resource="LOAD")
    excluded = ["reserve_deployment"] * count
    assert market.states("LOAD", T, 9) == ["fail", *excluded, *["fail"] * (8 - count)]
    assert set(market.states("OTHER", T, 9)) == {"fail"}


def test_a_load_fails_an_eea_on_its_fourth_failure(market):
    market.register("LOAD", kind="clr")
    market.telemetry("LOAD", T, 20, 90.0, status="ONCLR", scheduled_mw=50.0)
    market.event("eea_declared", T, level=2)
    market.event("eea_ended", "2024-06-03T10:20")
    assert market.report("eea", "2024-06")[0]["verdict"] == "fail"


def test_under_rtcb_a_load_follows_its_set_point_unless_that_follows_it(market):
    market.register("LOAD", kind="clr")
    market.steady("LOAD", RTCB, 15, [100, 107.9, 108], status="ONL", set_point_mw=100.0)
    assert market.states("LOAD", RTCB, 3) == ["follows_snapshot", "pass", "fail"]
