"""Capacity tests through the importer, the ledger and the reports."""

import polars as pl
import pytest

from compliance.capacity import telemetry
from compliance.capacity.chart import chart
from compliance.capacity.judge import capacity_tests
from compliance.errors import Refused, Unknown
from compliance.rules.clock import Month
from compliance.runs.explanation import Question, explain
from tests.capacity.conftest import START, output, picked
from tests.market import assert_as_expected, at

JULY = Month(2024, 7)


def rows(market, *names, month="2024-07", **options):
    return picked(market.report("capacity-tests", month, **options), *names)


def explained(market, subject, when, qse=None):
    sections = explain(Question.parse(market.view, subject, when, qse))
    return {f.label: f.text for s in sections if "(8.1.1.2" in s.title for f in s.facts}


@pytest.mark.outside_data
@pytest.mark.parametrize(("case", "month"), [("long-night", "2024-11"), ("summer-peak", "2023-08")])
def test_the_worked_cases_agree(market, shared, case, month):
    market.load(shared / "cases" / case / "input")
    found = market.report("capacity-tests", month)
    expected = shared / "cases" / case / "expected" / "capacity-tests.csv"
    assert assert_as_expected(found, expected, ("resource", "vdi_at")) == len(found) == 1
    assert picked(found, "violations", "retest", "basis") == [("", False, "measured")]


def test_a_test_is_excluded_from_gredp_until_its_end_or_its_cancellation(market, vdi):
    market.register("G")
    market.table(output("G", {0: 120, 10: 200}, status="ON"))
    market.base_points("G", START, 70, 200.0)
    test = vdi("G", "2024-07-10T14:05")
    assert market.states("G", START, 9) == ["fail", *["capacity_test"] * 7, "pass"]

    cancellation = market.event("test_cancelled", "2024-07-10T14:15:01", vdi=test.id)
    assert market.states("G", START, 5) == ["fail", *["capacity_test"] * 3, "pass"]
    assert rows(market, "outcome", "demonstrated_mw") == [("cancelled", None)]
    assert market.report("seasonal-hsl", "2024-07") == []

    market.void(cancellation)
    assert rows(market, "outcome", "violations") == [("pass", "no_ontest")]


def test_a_cancellation_follows_its_vdi_through_a_correction(market, vdi):
    market.register("G")
    test = vdi("G")
    market.event("test_cancelled", "2024-07-10T14:20", vdi=test.id)
    vdi("G", "2024-07-10T14:01", replaces=test.id)
    assert rows(market, "vdi_at", "outcome") == [("2024-07-10T14:01:00-05:00", "cancelled")]
    assert chart(market.view, test.id).test.outcome == "cancelled"


def test_a_test_waits_for_its_telemetry_and_says_so(market, vdi):
    market.register("G", "H")
    vdi("G")
    table = market.run("capacity-tests", "2024-07")
    assert picked(table.rows, "outcome", "ends_at", "violations") == [("no_data", None, "")]
    assert "it lacks telemetry at the VDI" in table.notes[0]
    vdi("H")
    assert rows(market, "outcome") == [("no_data",), ("no_data",)]
    market.table(output("G", {0: 200}))
    assert rows(market, "outcome") == [("pass",), ("no_data",)]


def test_a_test_over_a_month_end_belongs_to_the_month_of_its_vdi(market, vdi):
    market.register("G")
    vdi("G", "2024-07-31T23:50")
    market.table(output("G", {0: 200}, "2024-07-31T23:50", 10))
    assert rows(market, "outcome") == [("no_data",)]
    market.table(output("G", {0: 206}, "2024-08-01T00:00", 30, status="ON"))
    market.base_points("G", "2024-08-01T00:00", 30, 206.0)
    assert rows(market, "outcome", "demonstrated_mw") == [("pass", 204)]
    assert rows(market, "outcome", month="2024-08") == []
    assert market.states("G", "2024-08-01T00:15", 2) == ["capacity_test", "pass"]


def test_the_deadline_is_in_real_minutes_when_the_clocks_go_back(market, vdi):
    market.register("G")
    start = "2024-11-03T01:45:00-05:00"
    market.table(output("G", {0: 120, 31: 201}, start))
    vdi("G", start)
    expected = [("2024-11-03T01:15:00-06:00", False)]
    assert rows(market, "due_at", "reached", month="2024-11") == expected


def test_a_what_if_tolerance_turns_a_near_miss(market, vdi):
    market.register("G")
    market.table(output("G", {0: 200, 15: 198}))
    vdi("G")
    assert rows(market, "outcome", test_tolerance_mw=1) == [("pass",)]
    assert rows(market, "outcome") == [("fail",)]


def test_an_annotation_rereads_no_telemetry_and_a_correction_does(market, vdi, monkeypatch):
    reads, read = [], telemetry.read
    monkeypatch.setattr(telemetry, "read", lambda *args: reads.append(args) or read(*args))
    market.register("G")
    market.table(output("G", {0: 200}))

    def outcomes():
        return [test.outcome for test in capacity_tests(market.view, JULY.start, JULY.end)]

    assert (outcomes(), len(reads)) == ([], 0)
    vdi("G")
    assert (outcomes(), len(reads)) == (["pass"], 1)
    market.event("abnormal_period", START, until="2024-07-10T15:00", reason="Failover")
    market.event("watch_declared", START)
    assert (outcomes(), len(reads)) == (["pass"], 1)
    market.table(output("G", {0: 190}))
    assert (outcomes(), len(reads)) == (["fail"], 2)


def test_a_train_is_tested_on_the_sum_of_its_members_that_are_on_line(market, vdi):
    market.register("CT1", "CT2", "ST", train="CC")
    members = [output("CT1", {0: 190}), output("ST", {0: 215}), output("CT2", {0: 0}, status="OFF")]
    market.table(pl.concat(members))
    vdi("CT1")
    assert rows(market, "resource", "target_mw", "outcome", "violations", unit="ST") == [
        ("CT1;CT2;ST", 400, "pass", "")
    ]
    assert rows(market, "outcome", unit="CC") == [("pass",)]
    assert explained(market, "CC", START, "QA")["Measured on the sum of"] == "CT1, ST"
    hsls = market.report("seasonal-hsl", "2024-07", "CC")
    assert picked(hsls, "resource", "hsl_mw") == [("CT1", 190), ("ST", 215)]


@pytest.fixture
def joint_unit(market):
    market.register("SHARE_A", split_of="BIG")
    market.register("SHARE_B", qse="QB", split_of="BIG")
    market.table(pl.concat([output("SHARE_A", {0: 195}), output("SHARE_B", {0: 207}, status="ON")]))


def test_owners_told_within_five_minutes_are_tested_together(market, vdi, joint_unit):
    vdi("SHARE_A")
    second = vdi("SHARE_B", "2024-07-10T14:05")
    assert rows(market, "qse", "demonstrated_mw", "outcome") == [("QA;QB", 402, "pass")]
    vdi("SHARE_B", "2024-07-10T14:05:01", replaces=second.id)
    assert rows(market, "qse", "demonstrated_mw", "violations") == [
        ("QA", 195, "joint_owner_missing"),
        ("QB", 207, "joint_owner_missing;no_ontest"),
    ]
    assert rows(market, "resource", qse="QA") == [("SHARE_A",)]


def test_an_owner_sees_the_units_sums_and_nothing_else_of_the_others(market, vdi, joint_unit):
    own, other = vdi("SHARE_A"), vdi("SHARE_B", id="theirs")
    seen = [market.run(name, "2024-07", qse="QA") for name in ("capacity-tests", "seasonal-hsl")]
    assert picked(seen[0].rows, "resource", "outcome", "violations") == [("SHARE_A", "pass", "")]
    everything = repr([seen, explained(market, "SHARE_A", START, "QA")])
    assert not [word for word in ("SHARE_B", "QB", "theirs", "207") if word in everything]
    drawn = chart(market.view, own.id, "QA")
    assert (drawn.scans["mw"].max(), drawn.test.partial) == (195, True)
    assert chart(market.view, own.id).scans["mw"].max() == 402
    with pytest.raises(Unknown, match="no capacity test has the VDI"):
        chart(market.view, other.id, "QA")


@pytest.mark.parametrize("alert", ["eea", "watch"])
def test_a_vdi_is_flagged_from_the_start_of_an_alert_until_its_end(market, vdi, alert):
    market.event(f"{alert}_declared", START, **({"level": 1} if alert == "eea" else {}))
    market.event(f"{alert}_ended", "2024-07-10T15:00")
    for number, time in enumerate(["13:59:59", "14:00", "14:59:59", "15:00"]):
        market.register(f"G{number}", qse=f"Q{number}")
        vdi(f"G{number}", f"2024-07-10T{time}")
    flag = (f"during_{alert}",)
    assert rows(market, "violations") == [("",), flag, flag, ("",)]


@pytest.mark.parametrize(("time", "flag"), [("14:29:59", "third_simultaneous"), ("14:30", "")])
def test_a_qse_has_at_most_two_tests_under_way(market, vdi, time, flag):
    market.register("A", "B", "C")
    market.register("RIVAL", qse="QB")
    market.table(pl.concat(output(name, {0: 200}) for name in ("A", "B", "C", "RIVAL")))
    vdi("A"), vdi("RIVAL"), vdi("B", "2024-07-10T14:10"), vdi("C", f"2024-07-10T{time}")
    assert rows(market, "violations") == [("",), ("",), ("",), (flag,)]


def test_the_registry_and_telemetry_raise_the_other_flags(market, vdi):
    market.register("DAM", qse="Q1", fuel="Hydro")
    market.register("IDLE", qse="Q2")
    market.register("REG", qse="Q3")
    market.register("SUN", qse="Q4", kind="irr", fuel="solar")
    market.table(
        pl.concat([output("DAM", {0: 200}), output("SUN", {0: 200})]),
        output("IDLE", {0: 0}, status="OFF"),
        output("REG", {0: 200}, regulation_mw=2.0),
    )
    vdi("DAM"), vdi("IDLE"), vdi("REG"), vdi("SUN")
    before = ["exempt_fuel", "offline", "services_not_released", ""]
    assert [flag for (flag,) in rows(market, "violations")] == before
    after = ["exempt_fuel", "offline", "", "exempt_fuel"]
    assert [flag for (flag,) in rows(market, "violations", edition="rtcb")] == after


def test_a_registered_nuclear_unit_has_no_deadline_from_lsl(market, vdi):
    market.register("N", fuel="nuclear")
    market.table(output("N", {0: 50, 200: 200}, minutes=240))
    vdi("N")
    assert rows(market, "outcome", "due_at") == [("pass", None)]


def test_explain_gives_the_marks_the_hold_the_parameters_and_the_import(market, vdi):
    market.register("G")
    market.table(output("G", {0: 50, 61: 180, 80: 203}, minutes=115))
    vdi("G", by="operator")
    facts = explained(market, "G", "2024-07-10T15:45")
    assert facts["Outcome"] == "fail: it missed a deadline, though it sustained the target"
    assert "0:01:00 late" in facts["Reach 180 MW"] and "late" not in facts["Reach 200 MW"]
    assert facts["Demonstrated"].startswith("203 MW") and "450 of 450" in facts["Hold"]
    assert "operator" in facts["VDI"] and "table-1.parquet" in facts["Telemetry"]
    assert facts["test_first_mark_min"] == "60 minutes (8.1.1.2(2))"
    assert explained(market, "QA", "2024-07") == facts
    assert explained(market, "G", "2024-07-10T15:50") == {}


def test_explain_gives_a_demonstrations_mean_and_its_scans(market):
    market.register("G")
    market.table(output("G", {0: 210, 20: 214}))
    market.event("demonstration_test", START, resource="G", until="2024-07-10T14:40")
    facts = explained(market, "G", "2024-07-10T14:39")
    assert facts["Seasonal HSL"] == "set to the mean, 212 MW" and "600 of 600" in facts["Hold"]
    assert explained(market, "G", "2024-07-10T14:40") == {}


@pytest.mark.outside_data
def test_a_test_judged_from_ercots_snapshots_is_an_estimate(market, shared, vdi):
    market.load(shared / "data" / "battery" / "BATC_ESR1_SCED_2026-04-01.csv")
    vdi("BATCAVE_ESR1", "2026-04-01T14:02")
    found = rows(market, "basis", "missing", month="2026-04")
    assert found == [("estimated", "four-second telemetry")]


def test_the_chart_shows_a_gap_as_a_gap(market, vdi):
    market.register("G")
    market.table(output("G", {0: 200}))
    test = vdi("G")
    scans = chart(market.view, test.id).scans
    assert (scans["time"][0], len(scans)) == (at("2024-07-10T13:50"), 50 * 15)
    assert scans["mw"].null_count() == 10 * 15


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"type": "vdi", "purpose": "capacity_test", "qse": "QA"}, "needs the resource"),
        ({"type": "vdi", "purpose": "other"}, "names one of them"),
        ({"type": "vdi", "purpose": "capacity_test", "resource": "PUMP"}, "is of kind load"),
        ({"type": "vdi", "purpose": "capacity_test", "resource": "GEN2"}, "did you mean GEN"),
        ({"type": "vdi", "purpose": "capacity_test", "resource": "GEN", "qse": "QB"}, "represent"),
        ({"type": "test_cancelled", "vdi": "nothing"}, "no vdi has the id"),
        ({"type": "test_cancelled", "vdi": "plain"}, "did not start a capacity test"),
        ({"type": "test_form_submitted", "vdi": "later"}, "began only at"),
        (
            {"type": "demonstration_test", "resource": "GEN", "until": START[:-2] + "29:59"},
            "30 min",
        ),
        ({"type": "seasonal_hsl_submitted", "resource": "GEN", "hsl_mw": -1}, "hsl_mw"),
        ({"type": "service_qualified", "resource": "PUMP", "service": "ecrs", "relay": 1}, "rrs"),
    ],
)
def test_an_event_that_cannot_be_true_is_refused_with_its_cause(market, vdi, fields, message):
    market.register("GEN")
    market.register("PUMP", qse="QB", kind="load")
    market.event("vdi", START, qse="QA", purpose="other", id="plain")
    vdi("GEN", "2024-07-11T14:00", id="later")
    with pytest.raises(Refused, match=message):
        market.events({"at": START} | fields)
