"""Every page by every role, by another QSE and by nobody."""

import re

import pytest
from django.core.files.base import ContentFile
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.urls import reverse

from compliance.review import attachments, recording, uploads
from compliance.review.accounts import add_account
from compliance.runs.report import REPORTS
from compliance.web import reviews
from compliance.web.urls import own_patterns
from tests.web.browsing import PASSWORD
from tests.web.scene import FAILING, MONTH, body, logged_in, words

WHO = ("admin", "monitor", "own", "other", "nobody")
ALL = (200, 200, 200, 200, 302)
OWNER = (200, 200, 200, 404, 302)
ADMIN = (200, 403, 403, 403, 302)
ANNOTATION = {"resource": "SLOW", "at": FAILING[0], "until": FAILING[1], "reason": "A storm"}
REQUEST = {
    "unit": "SLOW",
    "ground": "bad_telemetry",
    "period_start": FAILING[0],
    "period_end": FAILING[1],
    "evidence": "The meter was out.",
}
# What belongs to ALPHA, and must reach no other QSE.
PRIVATE = ("SLOW", "STEADY", "ALPHA", "The meter was out", "meter-log")


def table(scene):
    """Route, arguments, query or (with `post`) form, and the status for each of `WHO`."""
    market, (admin, _, own, _) = scene.market, scene.accounts.values()
    scene.prices(30.0)
    market.event("eea_declared", FAILING[0], level=1)
    market.event("eea_ended", FAILING[1])
    vdi = market.event("vdi", "2025-11-02T00:10", resource="STEADY", purpose="capacity_test")
    filed = recording.act(own, "recalculation_requested", **REQUEST)
    document = attachments.attach(own, filed.id, ContentFile(b"log", "meter-log.txt"))
    upload = uploads.start_upload(admin, SimpleUploadedFile("notes.csv", b"a,b\n1,2\n"))
    scene.publish()
    finding, seen = scene.case("finding"), reviews.digest([])
    decision = {"act": "decide", "granted": "yes", "reason": "Agreed"} | REQUEST
    everybody = (
        "home printed eea capacity_tests reports findings requests disputes attention deadlines "
        "ledger checkpoint bundle record_index coverage resources parameters profile freshness"
    )
    return [
        *((name, [], {}, ALL) for name in everybody.split()),
        ("login", [], {}, (200,) * 5),
        ("logout", [], {"post": 1}, (302,) * 5),
        ("home", [], {"as_of": filed.position}, ALL),
        ("home", [], {"monthly.export": "csv"}, ALL),
        ("mark_reviewed", [], {"post": 1, "seen": seen}, (403, 409, 409, 302, 302)),
        ("unit", ["SLOW"], {}, OWNER),
        ("causes", ["SLOW"], {}, OWNER),
        ("interval", ["SLOW"], {"at": FAILING[0]}, OWNER),
        ("interval", ["RIVAL"], {"at": "2025-11-02T00:10"}, (200, 200, 404, 200, 302)),
        ("capacity_test", [vdi.id], {}, OWNER),
        ("what_if", [], {"name1": "y_mw", "value1": "40"}, ALL),
        ("changes", [], {"from": 4}, ALL),
        ("report", ["intervals"], {"unit": "SLOW"}, OWNER),
        ("report", ["monthly"], {"edition": "rtcb"}, ALL),
        ("ledger", [], {"type": "all", "events.export": "csv"}, ALL),
        ("case", [finding.id], {}, OWNER),
        ("case", [filed.id], {}, OWNER),
        ("case", [filed.id], {"post": 1, **decision}, (403, 302, 403, 404, 302)),
        ("case", [filed.id], {"post": 1, "act": "withdraw"}, (403, 403, 302, 404, 302)),
        (
            "case",
            [filed.id],
            {"post": 1, "act": "comment", "text": "Hm"},
            (302, 302, 302, 404, 302),
        ),
        ("case_preview", [filed.id], {"post": 1}, OWNER),
        ("document", [document.id], {}, OWNER),
        ("event", [filed.position], {}, OWNER),
        ("event", [1], {}, ALL),
        ("effects", [vdi.position], {}, OWNER),
        ("event_by_id", [filed.id], {}, (302, 302, 302, 404, 302)),
        ("record", ["abnormal_period"], {}, ADMIN),
        ("record", ["abnormal_period"], {"post": 1, **ANNOTATION}, (302, 403, 403, 403, 302)),
        ("record", ["recalculation_requested"], {"post": 1, **REQUEST}, (403, 403, 302, 400, 302)),
        ("record", ["retest_requested"], {"correct": filed.position}, (403, 403, 200, 404, 302)),
        ("preview", ["abnormal_period"], {"post": 1, **ANNOTATION}, (200, 200, 403, 403, 302)),
        ("preview", ["recalculation_requested"], {"post": 1, **REQUEST}, ALL),
        ("import", [], {}, ADMIN),
        ("import", [], {"post": 1}, (400, 403, 403, 403, 302)),
        ("uploads", [], {"ids": upload.id}, ADMIN),
        ("backlog", [], {}, ADMIN),
        ("accounts", [], {}, ADMIN),
        ("account", ["own"], {}, ADMIN),
        ("account", ["own"], {"post": 1, "role": "monitor"}, (302, 403, 403, 403, 302)),
    ]


def ask(scene, who, route, arguments, given):
    """Each request is undone afterwards, so that all of them meet the same ledger."""
    with transaction.atomic():
        client, path = scene.client(who), reverse(route, args=arguments)
        response = (client.post if "post" in given else client.get)(path, given)
        content = body(response).decode(errors="replace")
        transaction.set_rollback(True)
    return response, content


def test_every_route_answers_each_role_as_the_table_says_and_leaks_nothing(scene):
    rows = table(scene)
    assert {row[0] for row in rows} == {pattern.name for pattern in own_patterns}
    for route, arguments, given, expected in rows:
        answers = {who: ask(scene, who, route, arguments, given) for who in WHO}
        asked = route, arguments, given
        assert tuple(each.status_code for each, _ in answers.values()) == expected, asked
        if route != "login":
            assert answers["nobody"][0].url.startswith("/login/"), asked
        # What the other QSE typed itself may come back to it.
        secrets = [each for each in PRIVATE if each not in str(asked)]
        assert not [each for each in secrets if each in answers["other"][1]], asked
        for response, content in answers.values():
            if route != "document":
                assert "script-src 'self';" in response["Content-Security-Policy"], asked
            if response["Content-Type"].startswith("text/html"):
                assert not re.search(r"<script(?![^>]* src=)|<style| style=| on\w+=\"", content)


def test_a_part_of_a_page_asked_for_after_log_out_reloads_the_whole(client, db):
    response = client.get("/", headers={"HX-Request": "true"})
    assert (response["HX-Refresh"], response.content) == ("true", b"")


def test_five_wrong_passwords_lock_the_log_in(client, db):
    add_account("tester", "first", "monitor", password=PASSWORD)
    for _ in range(4):
        assert "correct name and password" in words(
            client.post("/login/", {"username": "first", "password": "wrong"})
        )
    for password in ("wrong", PASSWORD):
        response = client.post("/login/", {"username": "first", "password": password})
        assert "Too many failed log-ins" in words(response, 429)


def test_another_qses_unit_answers_like_a_missing_one(scene):
    client = scene.client("other")
    real, missing = (words(client.get(f"/units/{name}/"), 404) for name in ("SLOW", "SLOX"))
    assert real.replace("SLOW", "SLOX") == missing


def test_every_report_has_a_page_that_shows_a_qse_nothing_of_another(scene):
    scene.prices(30.0)
    scene.publish()
    monitor, other = scene.client("monitor"), scene.client("other")
    for name, report in REPORTS.items():
        path = reverse("report", args=[name])
        assert report.title in words(monitor.get(path), 200 if "monitor" in report.roles else 403)
        said = words(other.get(path), 200 if "qse" in report.roles else 403)
        assert not [each for each in PRIVATE if each in said], name


@pytest.mark.parametrize(("role", "qse"), [("admin", None), ("qse", "ALPHA")])
def test_an_empty_ledger_says_what_to_do_next_and_every_link_opens(db, role, qse):
    client = logged_in(add_account("tester", "first", role, qse))
    home = client.get("/")
    assert ("Import files" if role == "admin" else "ask an administrator") in words(home)
    for path in {*re.findall(r'href="(/(?!static)[^"]*)"', home.content.decode()), "/?as_of=0"}:
        assert client.get(path, follow=True).status_code == 200, path


def test_badly_written_addresses_are_refused_in_words(scene):
    client = scene.client("admin")
    for path, status, said in [
        ("/?month=2025-13", 400, "is not a month"),
        ("/?as_of=yesterday", 400, "ive a position or a time"),
        ("/?as_of=999999", 400, "no position 999999"),
        ("/?monthly.page=x&monthly.sort=nothing&monthly.q=%00", 200, "SLOW"),
        ("/units/SLO/", 404, "did you mean SLOW"),
        ("/units/%00/", 404, "no such page"),
        (f"/units/SLOW/?month={MONTH + 1}", 200, "has no score in December 2025"),
        ("/intervals/SLOW/", 400, "ive the time"),
        ("/intervals/SLOW/?at=2025-11-02T01:30", 400, "happens twice"),
        ("/intervals/SLOW/?at=2024-01-01T00:00&zoom=9", 200, "No data"),
        ("/eea/?at=2025-11-05", 404, "o EEA began at"),
        ("/coverage/?series=weather", 404, "nknown series"),
        ("/ledger/?first=0001-01-01", 400, "not between 1990"),
        ("/ledger/?before=-1&type=none", 200, "valid choice"),
        (f"/ledger/{10**30}/", 404, "no event at position"),
        ("/changes/?from=5&to=2", 400, "comes after"),
        ("/what-if/?name1=x_pct&value1=lots", 200, "x_pct must be a number"),
        ("/reports/nothing/", 404, "nknown report"),
        ("/record/result_published/", 403, "cannot record"),
        ("/import/uploads/?ids=1", 404, "no upload"),
        ("/accounts/nobody/", 404, "nobody"),
        ("/nowhere/", 404, "no such page"),
    ]:
        assert said in words(client.get(path), status), path
