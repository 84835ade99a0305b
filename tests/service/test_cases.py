import json
from datetime import UTC, datetime, timedelta

import pytest

from compliance.api.cases import Attach
from compliance.ledger import database, files
from compliance.review import attachments
from tests.service.desk import ABNORMAL, DERATE, DISPUTE, END, REQUEST, START, upload

QUARTER_PAST = "2024-06-03T10:15"


def eea(caller):
    (row,) = caller.rows("eea", unit="ALPHA_1")
    return row["verdict"], row["failed"]


def changed(preview, report, column):
    effects = [each for each in preview["effects"] if each["report"] == report]
    return {e["subject"].split()[0]: (e["before"][column], e["after"][column]) for e in effects}


def test_a_request_on_any_ground_changes_nothing_until_it_is_granted_in_whole_or_part(failing):
    grounds = ("ramp_rate_sharing", "dsr_outage", "verbal_instruction", "bad_telemetry")
    ids = [failing.qse.send(REQUEST, ground=ground)["id"] for ground in grounds]
    failing.qse.post(f"cases/{ids[0]}/withdrawal/", {"note": "Filed twice"})
    failing.monitor.decide(ids[0], expect=409)
    failing.monitor.decide(ids[1], granted=False)
    assert eea(failing.qse) == ("fail", 6)
    failing.monitor.decide(ids[2], period_end=END, expect=400)
    failing.monitor.decide(ids[2], period_end="2024-06-03T10:10")
    assert eea(failing.qse) == ("fail", 4)
    failing.monitor.decide(ids[3])
    assert eea(failing.qse) == ("pass", 0)
    states = [row["state"] for row in failing.qse.get("cases/", kind="request")["results"]]
    assert states == ["granted", "granted_in_part", "denied", "withdrawn"]


def test_nobody_decides_their_own_request_even_after_a_change_of_role(failing):
    request, filing = failing.qse.send(REQUEST)["id"], failing.qse.send(DERATE)["id"]
    failing.admin.call("PATCH", "accounts/alpha/", {"role": "monitor"}, 200)
    decided = {"type": "recalculation_decided", "at": END, "granted": True, "reason": "Mine"}
    for refusal in (
        failing.qse.decide(request, expect=403),
        failing.qse.decide(filing, expect=403),
        failing.qse.send(decided, request=request, expect=403),
    ):
        assert "their own" in refusal["detail"]


def test_only_a_monitor_can_undo_a_decision_and_the_request_is_then_open_again(failing):
    request = failing.qse.send(REQUEST)["id"]
    void = {"type": "event_voided", "at": END, "reason": "A slip"}
    decision = failing.monitor.decide(request)["id"]
    failing.admin.send(void, event=decision, expect=403)
    failing.monitor.send(void, event=request, expect=403)
    failing.monitor.send(void, event=decision)
    assert failing.qse.case(request)["state"] == "open"
    failing.admin.send(void, event=request)
    assert failing.qse.case(request)["state"] == "voided"


def test_a_corrected_request_keeps_its_id_and_its_thread(failing):
    failing.qse.send(REQUEST, id="2024/7")
    failing.monitor.post("cases/2024/7/comments/", {"text": "Was it really half an hour?"})
    failing.qse.send(REQUEST, id="second", replaces="2024/7", period_end=QUARTER_PAST)
    assert failing.monitor.decide("2024/7")["request"] == "second"
    case = failing.qse.case("second")
    assert (case["id"], case["state"], len(case["thread"])) == ("2024/7", "granted", 4)
    assert eea(failing.qse) == ("pass", 3)


def test_previews_give_verdicts_and_dollars_and_record_nothing(failing):
    request, dispute = failing.qse.send(REQUEST)["id"], failing.qse.send(DISPUTE)["id"]
    failing.monitor.rows("statement-totals")
    failing.monitor.rows("findings")
    head = database.head()
    for preview in (
        failing.qse.post("previews/", REQUEST, 200),
        failing.qse.post("previews/", DERATE, 200),
        failing.monitor.get(f"cases/{request}/preview/"),
    ):
        assert changed(preview, "eea", "verdict") == {"ALPHA_1": ("fail", "pass")}
        assert not changed(preview, "statement-totals", "net")
    part = failing.monitor.get(f"cases/{request}/preview/", period_end="2024-06-03T10:05")
    assert changed(part, "eea", "failed") == {"ALPHA_1": (6, 5)}
    both = failing.admin.post("previews/", ABNORMAL, 200)
    assert changed(both, "eea", "verdict") == dict.fromkeys(
        ("ALPHA_1", "RIVAL_1"), ("fail", "not_scored")
    )
    # Each owes $500, and load takes it back three to one. Then only RIVAL_1 would owe.
    nets = {"QALPHA": ("-250.00", "-375.00"), "QRIVAL": ("250.00", "375.00")}
    assert (
        changed(failing.admin.get(f"cases/{dispute}/preview/"), "statement-totals", "net") == nets
    )
    own = failing.qse.post("previews/", DISPUTE, 200)
    assert changed(own, "statement-totals", "net") == {"QALPHA": nets["QALPHA"]}
    assert database.head() == head


def test_an_administrator_decides_a_dispute_which_changes_dollars_and_no_score(failing):
    dispute = failing.qse.send(DISPUTE)["id"]
    failing.monitor.decide(dispute, expect=403)
    failing.admin.decide(dispute, remedy="resettle", instructed_mw=120)
    # (130 - 1.05 * 120) / 4 MWh at $40.
    assert [row["amount"] for row in failing.qse.rows("deviation")] == ["40.00", "40.00"]
    assert eea(failing.qse) == ("fail", 6)


def test_a_qses_derate_counts_only_once_it_is_accepted_even_if_it_says_documented(failing):
    rejected, withdrawn = (failing.qse.send(DERATE, documented=True) for _ in range(2))
    filed = failing.qse.send(DERATE, id="derate-1")
    assert failing.qse.send(DERATE, id="derate-1", expect=200) == filed
    assert filed["type"] == "filing_submitted"
    failing.qse.decide(filed["id"], expect=403)
    failing.admin.decide(rejected["id"], granted=False)
    failing.qse.post(f"cases/{withdrawn['id']}/withdrawal/")
    assert eea(failing.qse) == ("fail", 6)
    assert failing.monitor.decide(filed["id"])["recorded_as"] == "derate-1"
    assert eea(failing.qse) == ("pass", 0)
    failing.admin.decide(filed["id"], expect=409)
    assert failing.qse.send(DERATE, id="derate-1", expect=200) == filed
    states = [row["state"] for row in failing.qse.get("cases/", kind="filing")["results"]]
    assert states == ["accepted", "withdrawn", "rejected"]


def test_paperwork_is_recorded_at_once_unless_it_is_backdated_or_rewritten(desk, market):
    market.register("ALPHA_1", qse="QALPHA")
    hsl = {"type": "seasonal_hsl_submitted", "resource": "ALPHA_1", "hsl_mw": 280}
    now = datetime.now(UTC).isoformat()
    prompt = desk.qse.send(hsl, at=now)
    assert prompt["type"] == "seasonal_hsl_submitted"
    assert desk.qse.send(hsl, at=START)["type"] == "filing_submitted"
    assert desk.qse.send(hsl, at=now, replaces=prompt["id"])["type"] == "filing_submitted"


def test_requested_documents_are_deadlines_and_the_case_waits_until_each_kind_has_come(failing):
    derate = failing.admin.send(DERATE)["id"]
    due = datetime.now(UTC) + timedelta(minutes=5)
    kinds = ["generation_log", "cop", "equipment_failure"]
    path = f"cases/{derate}/document-requests/"
    failing.monitor.post(path, {"kinds": kinds, "due_at": START}, 400)
    failing.monitor.post(path, {"kinds": kinds, "due_at": due.isoformat()})
    failing.qse.post(f"cases/{derate}/documents/", {"file": upload(), "kind": "cop"})
    case = failing.qse.case(derate)
    assert (case["state"], case["waits_on"]) == ("waiting_on_documents", ["qse"])
    rows = failing.qse.rows("deadlines", case["due_at"][:7])
    assert {row["kind"]: row["state"] for row in rows if row["kind"].endswith("documents")} == {
        "generation_log_documents": "due",
        "cop_documents": "met",
        "equipment_failure_documents": "due",
    }
    for kind in case["owed"]:
        failing.qse.post(f"cases/{derate}/documents/", {"file": upload(), "kind": kind})
    assert failing.qse.case(derate)["waits_on"] == ["monitor", "admin"]
    assert eea(failing.qse) == ("fail", 6)
    failing.monitor.decide(derate)
    assert eea(failing.qse) == ("pass", 0)


def test_an_attachment_is_stored_by_hash_and_only_ever_downloaded(failing, monkeypatch):
    path, page = f"cases/{failing.qse.finding()['id']}/documents/", b"<script>alert(1)</script>"
    event = failing.qse.post(path, {"file": upload("é log.html", page)})
    assert files.get(event["sha256"]) == page
    response = failing.monitor.call("GET", f"documents/{event['id']}/", expect=200)
    assert response.getvalue() == page
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"] == "attachment; filename*=utf-8''%C3%A9%20log.html"
    failing.qse.get(f"documents/{event['sha256']}/", expect=404)
    failing.qse.post(path, {"file": upload(content=b"")}, 400)
    monkeypatch.setattr(attachments, "ATTACHMENT_BYTES", 10)
    failing.qse.post(path, {"file": upload(content=page)}, 400)
    monkeypatch.setattr(Attach, "most_bytes", 1 << 16)
    failing.qse.post(path, {"file": upload(content=page * 10_000)}, 413)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\logs\\a.pdf", "a.pdf"),
        ("a\r\n\u202e.txt", "a.txt"),
        ("..", "file"),
    ],
)
def test_a_files_name_loses_its_folders_and_hidden_characters(given, kept):
    assert attachments.file_name(given) == kept


def test_an_administrator_may_upload_a_history_of_decisions_but_decides_no_live_request(
    desk, market
):
    def uploaded(*events):
        file = upload("events.jsonl", "\n".join(map(json.dumps, events)).encode())
        return desk.admin.post("imports/", {"file": file}, 202)

    market.register("ALPHA_1", qse="QALPHA")
    grant = {"type": "recalculation_decided", "at": END, "granted": True, "reason": "By file"}
    assert uploaded(REQUEST | {"id": "old"}, grant | {"request": "old"})["state"] == "done"
    live = desk.qse.send(REQUEST)["id"]
    assert "only monitors" in uploaded(grant | {"request": live})["error"]
    denial = desk.monitor.decide(live, granted=False)["id"]
    void = {"type": "event_voided", "at": END, "event": denial, "reason": "By file"}
    assert "only monitors" in uploaded(void)["error"]
    assert "a monitor must void that first" in uploaded(void | {"event": live})["error"]
    desk.admin.send(void, expect=403, event=live)
    (imported,) = desk.admin.get("events/", type="recalculation_decided", limit=1)["results"]
    waiting = desk.qse.send(REQUEST)["id"]
    moved = grant | {"request": waiting, "replaces": imported["id"]}
    assert "only monitors" in uploaded(moved)["error"]
    assert desk.qse.case(waiting)["state"] == "open"
    assert desk.qse.case(live)["state"] == "denied"
