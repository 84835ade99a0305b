import csv
import io

import polars as pl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from compliance.ledger import database
from compliance.review import limits, uploads
from compliance.review.models import Upload
from tests.service.desk import ABNORMAL, END, REQUEST, START, upload

WATCH = {"type": "watch_declared", "at": START}


def pages(caller, path, **query):
    page = caller.get(path, **query)
    yield page
    while page["next"]:
        page = caller.get(page["next"].partition("/api/v1/")[2])
        yield page


def test_a_batch_is_all_or_nothing_and_its_refusal_names_the_event_and_the_field(desk):
    head = database.head()
    outage = {"type": "forced_outage", "at": START, "resource": "NOWHERE"}
    response = desk.admin.call("POST", "events/", [WATCH, outage], 400)
    assert response["Content-Type"] == "application/problem+json"
    assert response.json() == {
        "type": "about:blank",
        "title": "Bad Request",
        "status": 400,
        "detail": "unknown resource 'NOWHERE'",
        "field": "resource",
        "index": 1,
    }
    assert database.head() == head
    events = desk.admin.post("events/", [WATCH, ABNORMAL])["results"]
    assert [(e["position"], e["recorded_by"]) for e in events] == [
        (head + 1, "admin"),
        (head + 2, "admin"),
    ]


def test_the_same_id_is_a_retry_with_the_same_content_and_a_conflict_with_other(desk):
    first = desk.admin.send(WATCH, id="w")
    assert desk.admin.send(WATCH, id="w", expect=200) == first
    desk.admin.send(WATCH, id="w", at=END, expect=409)
    desk.admin.send(WATCH, id="later", at=END, replaces="w")
    assert desk.qse.get(f"events/{first['position']}/")["ended_by"] == "later"


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[]",
        b"null",
        b"[1]",
        b"\xff",
        b"[" * 100_000,
        b'{"type": "eea_declared", "at": "2024-06-03", "level": NaN}',
        b'{"type": "watch_declared", "at": "2024-06-03", "note": "\\ud800"}',
        b'{"type": "watch_declared", "at": "2024-06-03", "\\ud800": "\\u0000"}',
        b'{"type": "finding_opened", "at": "2024-06-03"}',
        b"[" + b"{}," * 20_000 + b"{}]",
    ],
    ids=lambda body: repr(body[:70]),
)
def test_a_body_that_is_not_events_is_refused_in_the_one_format(desk, body):
    assert desk.admin.post("events/", body, 400)["status"] == 400


def test_errors_of_address_method_size_and_rate_have_that_format_too(desk, settings, monkeypatch):
    assert desk.admin.get("nowhere/", expect=404)["status"] == 404
    assert desk.admin.call("DELETE", "events/1/").json()["status"] == 405
    assert "did you mean unit" in desk.admin.get("events/", expect=400, units="A")["detail"]
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 10
    assert desk.admin.send(WATCH, expect=413)["status"] == 413
    monkeypatch.setattr(limits, "CALLS_A_MINUTE", 0)
    assert int(desk.admin.call("GET", "me/", expect=429)["Retry-After"]) <= 60


def test_recording_takes_few_queries_and_no_more_for_a_batch(desk):
    counts = []
    for size in (1, 200):
        with CaptureQueriesContext(connection) as queries:
            desk.admin.post("events/", [WATCH] * size)
        counts.append(len(queries))
    assert counts[0] == counts[1] <= 7


def test_the_feed_gives_each_event_once_in_order_and_says_where_to_go_on(desk):
    desk.admin.post("events/", [WATCH] * 5 + [ABNORMAL])
    read = list(pages(desk.qse, "events/", limit=2))
    assert [e["position"] for page in read for e in page["results"]] == [5, 6, 7, 8, 9, 10]
    desk.admin.send(WATCH)
    later = desk.qse.get("events/", after=read[-1]["position"])["results"]
    assert [each["position"] for each in later] == [11]
    newest = pages(desk.qse, "events/", limit=4, order="newest", type="watch_declared")
    assert [e["position"] for page in newest for e in page["results"]] == [11, 9, 8, 7, 6, 5]
    lasting = desk.qse.get("events/", since="2024-06-03T10:30", until=END)["results"]
    assert [each["type"] for each in lasting] == ["abnormal_period"]


def test_a_reports_pages_all_rest_on_the_same_events(failing):
    read = pages(failing.monitor, "reports/eea/2024-06/", limit=1)
    first = next(read)
    failing.admin.send(ABNORMAL)
    assert [page["results"][0]["verdict"] for page in (first, *read)] == ["fail", "fail"]
    assert {row["verdict"] for row in failing.monitor.rows("eea")} == {"not_scored"}
    cases = pages(failing.monitor, "cases/", limit=1, month="2024-06", state="cleared")
    assert [page["results"][0]["unit"] for page in cases] == ["RIVAL_1", "ALPHA_1"]


def test_a_report_has_the_commands_rows_in_each_format_and_a_what_if_records_nothing(
    failing, market
):
    rows = market.report("monthly", "2024-06")
    assert failing.monitor.rows("monthly") == rows
    assert failing.monitor.rows("monthly", qse="qrival") == rows[1:]

    def file(name):
        return failing.monitor.call("GET", "reports/monthly/2024-06/", expect=200, format=name)

    lines = csv.DictReader(io.StringIO(file("csv").getvalue().decode()))
    assert [(line["unit"], line["pass_pct"]) for line in lines] == [
        ("ALPHA_1", "50"),
        ("RIVAL_1", "50"),
    ]
    assert pl.read_excel(io.BytesIO(file("xlsx").getvalue()))["passed"].to_list() == [6, 6]
    head = database.head()
    (row,) = failing.qse.rows("monthly", edition="nodal-base", set=["x_pct=31", "y_mw=1"])
    assert (row["verdict"], row["standing_verdict"]) == ("pass", "fail")
    assert database.head() == head


def test_explain_diff_and_reconcile_answer_a_qse_about_its_own_unit(failing):
    before = database.head()
    grant = failing.monitor.decide(failing.qse.send(REQUEST)["id"])
    sections = failing.qse.get(f"explain/ALPHA_1/{START}/")["results"]
    assert grant["position"] in [fact["position"] for each in sections for fact in each["facts"]]
    changes = failing.qse.get("diff/2024-06/", report="eea", **{"from": before})["results"]
    verdict = next(each for each in changes if each["column"] == "verdict")
    assert (verdict["before"], verdict["after"]) == ("fail", "pass")
    assert verdict["events"] == str(grant["position"])
    posted = {"file": upload("posted.csv", b"Name,passed\nALPHA_1,7\n"), "map": "unit=Name"}
    (row,) = failing.qse.post("reports/monthly/2024-06/reconciliation/", posted, 200)["results"]
    assert (row["ours"], row["posted"]) == ("6", "7")


def test_proofs_lead_to_the_root_of_the_signed_checkpoint(desk):
    position = desk.admin.send(WATCH)["position"]
    _, size, root = desk.qse.get("checkpoint/")["checkpoint"].splitlines()[:3]
    desk.admin.send(WATCH)
    assert desk.qse.get(f"proofs/inclusion/{position}/", size=size)["root"] == root
    assert desk.qse.get(f"proofs/consistency/{size}/")["old_root"] == root


def test_an_upload_is_a_job_that_ends_with_its_summary_or_its_bad_rows(desk):
    def imported(content, **options):
        job = desk.admin.post("imports/", {"file": upload("hz.csv", content), **options}, 202)
        return desk.admin.get(f"imports/{job['id']}/")

    content = b"time,frequency_hz\n2024-06-03T10:00,60\n2024-06-03T10:01,sixty\n"
    head, refused = database.head(), imported(content)
    assert refused["state"] == "refused"
    assert refused["summaries"][0]["bad_rows"][0]["row"] == 3
    assert imported(content, skip_bad_rows=True, dry_run=True)["state"] == "done"
    assert database.head() == head
    assert imported(content, skip_bad_rows=True, published="2024-06-04")["state"] == "done"
    (event,) = desk.admin.get("events/", type="file_imported")["results"]
    assert (event["name"], event["recorded_by"]) == ("hz.csv", "admin")
    listed = [job for page in pages(desk.admin, "imports/", limit=2) for job in page["results"]]
    assert [job["state"] for job in listed] == ["done", "done", "refused"]


def test_an_upload_whose_news_was_lost_is_sent_again_and_one_that_kills_workers_stops(
    desk, settings, monkeypatch
):
    settings.BROKER_URL, sent = "a broker", []
    monkeypatch.setattr(uploads, "send_task", lambda name, job: sent.append(job))
    job = desk.admin.post("imports/", {"file": upload()}, 202)["id"]
    assert desk.admin.get(f"imports/{job}/")["state"] == "queued"
    Upload.objects.update(sent_at="2024-06-03T10:00Z", state="running", attempts=3)
    desk.admin.get(f"imports/{job}/")
    assert sent == [job, job]
    uploads.run(job)
    assert "stopped in mid-import 3 times" in desk.admin.get(f"imports/{job}/")["error"]


def test_odd_characters_and_sizes_in_an_address_are_refused_or_match_nothing(desk, market):
    market.register("ALPHA_1", qse="QALPHA")
    paths = [
        *(f"{each}/X/" for each in ("events", "cases", "documents", "imports", "accounts")),
        *(f"{each}/X/" for each in ("bundles", "proofs/inclusion", "proofs/consistency")),
        *("reports/X/2024-06/", "reports/monthly/X/", "explain/X/2024-06/", "explain/ALPHA_1/X/"),
        *(f"events/?{name}=X" for name in ("after", "type", "id", "unit", "qse", "since")),
        *(f"reports/eea/2024-06/?{n}=X" for n in ("unit", "as_of", "edition", "cursor", "set")),
        *("reports/eea/2024-06/?set=x_pct=X", "diff/2024-06/?from=X", "cases/?month=X"),
    ]
    odd = ("%00", "%0D%0A", "%ED%A0%80", "%C2%B2", "9" * 30, "9999-12-31T23:59", "0001-01", "nan")
    for path in paths:
        for value in odd:
            status = desk.admin.call("GET", path.replace("X", value)).status_code
            assert status in (200, 400, 404), (path, value)


@pytest.mark.parametrize("name", ["..", "2024/./7"])
def test_an_id_that_no_browser_could_reach_is_refused(desk, name):
    assert desk.qse.send(REQUEST, expect=400, id=name)["field"] == "id"
