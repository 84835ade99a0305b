"""Paragraphs (6) and (11). Each unit here would fail every interval that is not excluded."""

import pytest

from compliance.errors import Refused

T = "2024-06-03T10:00"


def time(clock):
    return f"2024-06-03T{clock}"


@pytest.fixture
def fleet(market):
    market.register("GEN", "SIBLING")
    market.register("RIVAL", qse="QB")
    for name in ("GEN", "RIVAL"):
        market.steady(name, T, 30, 150.0)
    return market


def excluded(market, reason, unit="GEN", **what_if):
    """The minutes past ten of the intervals that have this reason."""
    states = market.states(unit, T, 6, **what_if)
    assert set(states) <= {reason, "fail"}
    return [5 * n for n, state in enumerate(states) if state == reason]


@pytest.mark.parametrize(
    ("at", "hz", "minutes"),
    [
        ("10:05:00", -0.05, []),
        ("10:05:00", -0.050001, [5, 10, 15, 20]),
        ("10:05:01", 0.06, [5, 10, 15, 20, 25]),
    ],
)
def test_a_frequency_deviation_over_0_05_hz_excludes_twenty_minutes(fleet, at, hz, minutes):
    fleet.event("forced_outage", time(at), resource="SIBLING", frequency_deviation_hz=hz)
    assert excluded(fleet, "frequency_event", "RIVAL") == minutes


@pytest.mark.parametrize(("dip_s", "hz", "count"), [(56, 59.949, 4), (56, 59.95, 0), (60, 59.9, 0)])
def test_an_outage_that_states_no_deviation_takes_the_next_minutes(fleet, dip_s, hz, count):
    fleet.event("forced_outage", T, resource="SIBLING")
    fleet.frequency(T, 5, lambda s: hz if s == dip_s else 60.0)
    assert len(excluded(fleet, "frequency_event")) == count


def test_an_emergency_base_point_excludes_the_whole_qse_while_in_force(fleet):
    fleet.base_points("SIBLING", time("10:04:59"), 10, 50.0, emergency=[True, False])
    assert excluded(fleet, "emergency_base_point") == [0, 5]
    assert excluded(fleet, "emergency_base_point", "RIVAL") == []


@pytest.mark.parametrize("kind", ["forced_derate", "startup_loading_failure"])
def test_a_derate_excludes_only_once_documented_and_until_it_ends(fleet, kind):
    fleet.event(kind, time("10:12"), id="1", resource="GEN")
    assert excluded(fleet, kind) == []
    fleet.event(kind, time("10:12"), id="2", replaces="1", resource="GEN", documented=True)
    assert excluded(fleet, kind) == [10, 15, 20, 25]
    ended = {"resource": "GEN", "documented": True, "until": time("10:20")}
    fleet.event(kind, time("10:12"), replaces="2", **ended)
    assert excluded(fleet, kind) == [10, 15]
    assert excluded(fleet, kind, "RIVAL") == []


def test_an_open_derate_runs_on_into_later_months(fleet):
    fleet.event("forced_derate", "2024-04-20T00:00", resource="GEN", documented=True)
    assert len(excluded(fleet, "forced_derate")) == 6


def test_a_qualification_test_excludes_its_resource(fleet):
    fleet.event("qualification_test", time("10:06"), until=time("10:11"), resource="GEN")
    assert excluded(fleet, "qualification_test") == [5, 10]


@pytest.mark.parametrize(
    ("scope", "own", "rival"),
    [({}, [5], [5]), ({"qse": "QA"}, [5], []), ({"resource": "RIVAL"}, [], [5])],
)
def test_an_abnormal_period_covers_the_system_a_qse_or_a_resource(fleet, scope, own, rival):
    fleet.event("abnormal_period", time("10:05"), until=time("10:10"), reason="Storm", **scope)
    assert [excluded(fleet, "abnormal_period", unit) for unit in ("GEN", "RIVAL")] == [own, rival]


def test_a_wan_outage_excludes_only_under_rtcb(fleet):
    fleet.event("wan_outage", time("10:05"), until=time("10:10"), qse="QA")
    assert excluded(fleet, "wan_outage") == []
    assert excluded(fleet, "wan_outage", edition="rtcb") == [5]


def test_one_scan_of_ontest_or_startup_excludes_and_lists_every_reason(market):
    market.register("GEN")
    status = {0: "ONTEST", 300: "STARTUP"}
    market.steady("GEN", T, 10, 150.0, status=lambda s: status.get(s, "ON"), lsl_mw=120.0)
    assert market.states("GEN", T, 2) == ["below_lsl;ontest", "below_lsl;startup"]
    assert market.intervals("GEN", T, 1)[0]["deviation_mw"] == 50
    assert market.states("GEN", T, 2, edition="nodal-base") == ["ontest", "offline"]


def test_a_base_point_at_the_lsl_is_scored_and_one_below_it_is_not(market):
    market.register("GEN")
    market.steady("GEN", T, 10, 150.0, lsl_mw=lambda s: 100.0 if s < 300 else 100.000001)
    assert market.states("GEN", T, 2) == ["fail", "below_lsl"]
    assert market.states("GEN", T, 2, edition="nodal-base") == ["fail", "fail"]


def test_what_befalls_a_member_excludes_its_group(market):
    market.register("W1", "W2", kind="irr", group="RANCH", settlement_point="RN")
    market.steady("W1", T, 15, 150.0, status=lambda s: "ON" if s else "ONTEST")
    market.steady("W2", T, 15, 150.0)
    market.event("forced_derate", time("10:10"), resource="W2", documented=True)
    assert market.states("RANCH", T, 3) == ["ontest", "fail", "forced_derate"]


@pytest.mark.parametrize(
    ("decision", "minutes"),
    [
        ({"granted": True}, [5, 10, 15]),
        ({"granted": True, "period_end": time("10:10")}, [5]),
        ({"granted": False}, []),
    ],
)
def test_a_recalculation_excludes_what_the_monitor_grants(fleet, decision, minutes):
    period = {"period_start": time("10:05"), "period_end": time("10:20")}
    asked = {"unit": "GEN", "ground": "ramp_rate_sharing", "evidence": "Ramp log"}
    fleet.event("recalculation_requested", "2024-07-02", id="r", **asked, **period)
    assert excluded(fleet, "recalculation") == []
    decided = {"type": "recalculation_decided", "at": "2024-07-03", "request": "r", "reason": "Log"}
    with pytest.raises(Refused, match="within the period requested"):
        fleet.events(decided | {"granted": True, "period_end": time("10:21")})
    fleet.events(decided | decision)
    assert excluded(fleet, "recalculation") == minutes
