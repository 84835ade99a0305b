from datetime import UTC, datetime, timedelta

from compliance.evidence.rebuild import rebuild
from compliance.ledger import database
from tests.service.desk import ABNORMAL, END, START


def trail(caller, case_id):
    return [each["event"]["type"] for each in caller.case(case_id)["thread"]]


def void(desk, event):
    desk.admin.send({"type": "event_voided", "at": END, "event": event["id"], "reason": "Wrong"})


def test_a_failure_opens_one_finding_however_often_it_is_recomputed_or_rebuilt(failing):
    first = failing.monitor.finding()
    assert (first["kind"], first["state"], first["qse"]) == ("eea", "open", "QALPHA")
    assert "6 of 12 scored intervals failed" in first["summary"]
    # One failure fewer is a new result, and the same finding.
    failing.admin.send(ABNORMAL, until="2024-06-03T10:05")
    failing.monitor.post(f"cases/{failing.monitor.finding()['id']}/review/")
    head = database.head()
    rebuild(lambda *_: None)
    assert database.head() == head
    assert trail(failing.qse, first["id"]) == ["finding_opened", "finding_reviewed"]
    assert failing.qse.finding()["state"] == "reviewed"


def test_even_an_upheld_finding_clears_and_it_reopens_when_the_failure_returns(failing):
    finding = failing.monitor.finding()["id"]
    failing.monitor.decide(finding)
    upheld = database.head()
    annotation = failing.admin.send(ABNORMAL, resource="ALPHA_1")
    assert [row["state"] for row in failing.monitor.rows("findings")] == ["cleared", "open"]
    failing.monitor.decide(finding, expect=409)
    void(failing, annotation)
    assert failing.monitor.finding()["state"] == "open"
    steps = ["finding_opened", "finding_upheld", "finding_cleared", "finding_reopened"]
    assert trail(failing.monitor, finding) == steps
    assert failing.qse.rows("findings", as_of=upheld)[0]["state"] == "upheld"


def test_a_dismissed_finding_stays_dismissed(failing):
    failing.monitor.decide(failing.monitor.finding()["id"], granted=False)
    annotation = failing.admin.send(ABNORMAL)
    assert failing.monitor.finding()["state"] == "dismissed"
    void(failing, annotation)
    assert failing.monitor.finding()["state"] == "dismissed"


def test_a_finding_follows_a_corrected_registration_without_telling_either_qse_of_the_other(
    failing, market
):
    old = failing.qse.finding()["id"]
    market.register("ALPHA_1", qse="QRIVAL", settlement_point="NODE")
    rows = failing.monitor.rows("findings", unit="ALPHA_1")
    assert [(row["qse"], row["state"]) for row in rows] == [
        ("QALPHA", "cleared"),
        ("QRIVAL", "open"),
    ]
    assert "QRIVAL" not in str(failing.qse.case(old))
    failing.other.get(f"cases/{old}/", expect=404)


def test_incomplete_and_estimated_failures_open_no_finding_but_wait_in_their_own_queue(
    desk, market
):
    market.register("ALPHA_1", qse="QALPHA")
    # With no frequency, every interval is an estimate; and an hour is not a month.
    market.steady("ALPHA_1", START, 60, 130.0)
    market.events(
        {"type": "eea_declared", "at": START, "level": 1}, {"type": "eea_ended", "at": END}
    )
    assert desk.monitor.rows("findings") == []
    queue = {row["kind"]: (row["verdict"], row["why"]) for row in desk.monitor.rows("attention")}
    assert queue["monthly"] == ("fail", "estimated;incomplete")
    assert queue["eea"][0] == "fail" and "estimated" in queue["eea"][1]


def test_in_a_month_under_way_the_queue_holds_only_the_unit_that_fell_silent(desk, market):
    start = datetime(2090, 6, 1, 5, tzinfo=UTC)
    market.register("ALPHA_1", "ALPHA_2", qse="QALPHA")
    market.frequency(start, 120)
    market.steady("ALPHA_1", start, 120, 100.0, set_point_mw=100.0)
    market.steady("ALPHA_2", start, 30, 100.0, set_point_mw=100.0)
    assert [row["unit"] for row in desk.monitor.rows("attention", "2090-06")] == ["ALPHA_2"]


def test_a_derate_joins_the_queue_after_a_day_and_leaves_it_once_it_has_an_end(desk, market):
    market.register("OLD", "NEW", qse="QALPHA")
    now = datetime.now(UTC)
    old = market.event("forced_derate", now - timedelta(hours=25), resource="OLD", documented=True)
    market.event("forced_derate", now - timedelta(hours=23), resource="NEW")
    month = f"{now:%Y-%m}"
    assert [(r["unit"], r["why"]) for r in desk.monitor.rows("attention", month)] == [
        ("OLD", "open_over_a_day")
    ]
    desk.monitor.decide(old.id, until=now.isoformat())
    assert desk.monitor.rows("attention", month) == []
    assert desk.qse.case(old.id)["state"] == "documented"


def test_a_failed_capacity_test_opens_a_finding(desk, market):
    market.register("ALPHA_1", qse="QALPHA")
    market.telemetry("ALPHA_1", START, 90, 200.0, status="ONTEST")
    market.event("vdi", "2024-06-03T10:10", resource="ALPHA_1", purpose="capacity_test")
    finding = desk.qse.finding()
    assert finding["kind"] == "capacity_test"
    assert "demonstrated 200 MW of 300 MW" in finding["summary"]
