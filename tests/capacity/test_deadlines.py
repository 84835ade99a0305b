"""Each deadline of 8.1.1.2, on both sides of its last second, and Load Resource qualification."""

import pytest

from compliance.capacity import deadlines
from compliance.capacity.deadlines import Deadline
from tests.capacity.conftest import output, picked
from tests.market import at


def due(market, kind, month, *names, **options):
    rows = [row for row in market.report("deadlines", month, **options) if row["kind"] == kind]
    return picked(rows, *(names or ("subject", "last_day", "state")))


def test_a_deadline_is_due_until_its_last_second_and_then_missed():
    deadline = Deadline("form", "QA", "G", at("2024-07-13"))
    assert deadline.state(at("2024-07-12T23:59:59")) == "due"
    assert deadline.state(at("2024-07-13")) == "missed"


def test_another_area_can_add_deadlines_and_a_qse_sees_only_its_own(market, monkeypatch):
    monkeypatch.setattr(deadlines, "_SOURCES", [])
    deadlines.deadline_source(
        lambda view, month: [Deadline("paper", qse, qse, at("2024-08-01")) for qse in ("QA", "QB")]
    )
    assert due(market, "paper", "2024-07", qse="QA") == [("QA", "2024-07-31", "missed")]
    assert due(market, "paper", "2024-08") == []


def test_a_seasonal_hsl_is_owed_above_ten_mw_within_fifteen_days(market):
    market.register("PROMPT", "SLOW", "SILENT", capacity_mw=10.1)
    market.register("SMALL", capacity_mw=10)
    market.register("NEW", capacity_mw=50, effective_from="2024-06-16")
    market.register("PUMP", kind="load", capacity_mw=50)
    market.register("UNSIZED")
    for name, when in [("PROMPT", "06-15T23:59:59"), ("SLOW", "06-16"), ("SILENT", "05-31")]:
        market.event("seasonal_hsl_submitted", f"2024-{when}", resource=name, hsl_mw=10)
    outstanding = [("SILENT", "missed"), ("UNSIZED", "unknown")]
    found = due(market, "seasonal_hsl", "2024-06", "subject", "state")
    assert found == sorted([("PROMPT", "met"), ("SLOW", "late"), *outstanding])
    assert due(market, "seasonal_hsl", "2024-07", "subject", "state") == outstanding


@pytest.mark.parametrize(("sent", "state"), [("07-08T23:59:59", "met"), ("07-09", "late")])
def test_the_form_is_due_two_business_days_after_the_test_ends(market, vdi, sent, state):
    market.register("G", "H")
    market.table(output("G", {0: 200}, "2024-07-02T23:45"))
    test = vdi("G", "2024-07-02T23:45")  # it ends on Wednesday the 3rd, before the holiday
    market.event("test_cancelled", "2024-07-10T14:10", vdi=vdi("H").id)
    assert due(market, "test_form", "2024-07") == [("G", "2024-07-08", "missed")]
    market.event("test_form_submitted", f"2024-{sent}", vdi=test.id)
    assert due(market, "test_form", "2024-07") == [("G", "2024-07-08", state)]


@pytest.mark.parametrize(("held", "state"), [("12-04T23:59:59", "met"), ("12-05", "late")])
def test_ercot_owes_a_retest_within_three_business_days(market, vdi, held, state):
    market.register("G")
    request = market.event("retest_requested", "2024-11-27T16:00", resource="G")
    dropped = vdi("G", "2024-12-02T09:00", retest_request=request.id)
    market.event("test_cancelled", "2024-12-02T09:10", vdi=dropped.id)
    assert due(market, "retest", "2024-11") == [("G", "2024-12-04", "missed")]
    vdi("G", f"2024-{held}", retest_request=request.id)
    assert due(market, "retest", "2024-12", "owed_by", "state") == [("ercot", state)]


def test_a_parameter_moves_the_christmas_days(market):
    market.register("G")
    market.event("retest_requested", "2025-12-19T09:00", resource="G")
    assert due(market, "retest", "2025-12", "last_day") == [("2025-12-26",)]
    market.event("parameter_set", "2025-01-01", name="christmas_first_day", value=26)
    assert due(market, "retest", "2025-12", "last_day") == [("2025-12-24",)]


def test_a_condenser_is_evaluated_in_each_season_of_its_service(market):
    market.register("DAM", "OTHER", fuel="hydro")
    market.event("condenser_designated", "2024-06-10", resource="DAM", until="2024-12-01")
    market.event("condenser_evaluated", "2024-08-31T23:59:59", resource="DAM", capability_mw=30)
    found = [due(market, "condenser_evaluation", f"2024-{n:02}") for n in (5, 8, 9, 12)]
    assert found == [[], [("DAM", "2024-08-31", "met")], [("DAM", "2024-11-30", "missed")], []]


def test_the_list_of_controllable_loads_is_due_before_the_season(market):
    market.register("A", kind="clr", effective_from="2024-04-01")
    market.register("B", kind="clr", qse="QB", effective_from="2024-04-01")
    market.event("clr_list_submitted", "2024-05-31T23:59:59", qse="QA", resources="A")
    market.event("clr_list_submitted", "2024-06-01", qse="QB", resources="B", season="2024-summer")
    expected = [("QA", "2024-05-31", "met"), ("QB", "2024-05-31", "late")]
    assert due(market, "clr_list", "2024-05") == expected


@pytest.fixture
def pump(market):
    market.register("PUMP", kind="load")
    market.event(
        "service_qualified", "2020-02-29T12:00", resource="PUMP", service="rrs", relay=True
    )

    def tested(test, when, passed=True):
        market.event("load_tested", when, resource="PUMP", test=test, passed=passed)

    return tested


def test_telemetry_is_checked_in_each_calendar_year(market, pump):
    pump("telemetry", "2020-12-31T23:59:59")
    pump("telemetry", "2021-06-01", passed=False)
    pump("relay", "2021-06-01")
    assert due(market, "telemetry_check", "2020-12") == [("PUMP", "2020-12-31", "met")]
    assert due(market, "telemetry_check", "2021-12") == [("PUMP", "2021-12-31", "missed")]


@pytest.mark.parametrize(
    ("when", "state", "next_day"),
    [("2022-02-28T23:59:59", "met", "2024-02-28"), ("2022-03-01", "late", "2024-03-01")],
)
def test_a_relay_is_tested_within_two_years_of_the_last_time(market, pump, when, state, next_day):
    pump("relay", when)
    assert due(market, "relay_test", "2022-02")[0] == ("PUMP", "2022-02-28", state)
    assert due(market, "relay_test", "2025-01") == [("PUMP", next_day, "missed")]


def test_a_real_event_counts_for_both_checks(market, pump):
    pump("actual_event", "2021-02-15T01:00")
    assert due(market, "telemetry_check", "2021-12", "state") == [("met",)]
    assert due(market, "relay_test", "2022-02", "last_day") == [("2023-02-15",)]


def standing(market, month, *names, **options):
    rows = market.report("load-qualification", month, **options)
    return picked(rows, *(names or ("qse", "state", "faults", "carried_over")))


def test_a_first_qualification_needs_a_passed_interruption(market, pump):
    pump("interruption", "2020-02-20", passed=False)
    pump("actual_event", "2020-02-21")
    pump("interruption", "2020-03-01")
    assert standing(market, "2020-01") == []
    assert standing(market, "2020-02") == [("QA", "not_qualified", "no_interruption_test", False)]
    market.event("service_qualified", "2020-03-05", resource="PUMP", service="nonspin")
    assert standing(market, "2020-03", "state") == [("qualified",)] * 2


def test_a_controllable_load_also_needs_its_capability_verified(market):
    market.register("C", kind="clr")
    market.event("load_tested", "2024-01-02", resource="C", test="interruption", passed=True)
    market.event("service_qualified", "2024-01-03", resource="C", service="rrs", until="2024-03-09")
    test = {"resource": "C", "test": "net_dependable_capability", "passed": True}
    market.event("load_tested", "2024-02-02", **test)
    assert [standing(market, f"2024-0{n}", "state", "faults")[0] for n in (1, 2, 3)] == [
        ("not_qualified", "capability_not_verified"),
        ("qualified", ""),
        ("ended", ""),
    ]


def test_a_qualification_carries_over_once_the_new_qse_shows_control(market, pump):
    pump("interruption", "2020-02-20")
    market.register("PUMP", kind="load", qse="QB", effective_from="2021-01-01")
    market.event("qse_capability_shown", "2021-02-10", resource="PUMP", qse="QB")
    assert standing(market, "2020-12") == [("QA", "qualified", "", False)]
    assert standing(market, "2021-01") == [("QB", "not_qualified", "new_qse_unproven", False)]
    assert standing(market, "2021-02") == [("QB", "qualified", "", True)]
    assert standing(market, "2021-02", qse="QA") == []


def test_a_change_is_outstanding_until_the_registration_details_it(market, pump):
    market.event("load_changed", "2021-01-10", resource="PUMP", change="A second motor")
    market.event("load_registration_updated", "2021-02-01", resource="PUMP", noie_descriptor="W-7")
    names = ("registration_current", "noie_descriptor")
    found = [standing(market, month, *names)[0] for month in ("2020-12", "2021-01", "2021-02")]
    assert found == [(True, None), (False, None), (True, "W-7")]


@pytest.mark.parametrize(("month", "owed"), [("1990-01", []), ("2099-12", [("G",)])])
def test_the_ends_of_the_calendar_can_be_reported(market, pump, month, owed):
    market.register("G", capacity_mw=100)
    market.register("C", kind="clr")
    assert due(market, "seasonal_hsl", month, "subject") == owed
    assert market.report("seasonal-hsl", month) == []
