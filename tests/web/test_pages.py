"""What the pages show and record, through Django's client."""

import io
import json
import re
import zipfile
from html import unescape

from django.core import mail
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from compliance.evidence import proofs
from compliance.ledger import database
from compliance.ledger.event import EVENT_TYPES
from compliance.review import recording
from compliance.review.accounts import change_account, find_account
from compliance.review.mail import send_news
from compliance.runs.models import Owed
from compliance.runs.staleness import MAX_FAILURES, collect
from compliance.web.forms import EventForm
from compliance.web.words import share
from tests.market import series
from tests.web.scene import FAILING, body, exported, words

ANNOTATION = {"resource": "SLOW", "at": FAILING[0], "until": FAILING[1], "reason": "A storm"}
PERIOD = {"period_start": FAILING[0], "period_end": FAILING[1]}
REQUEST = {"unit": "SLOW", "ground": "bad_telemetry", "evidence": "The meter was out."} | PERIOD


def seen_in(response):
    return re.search(r'name="seen" value="(\w+)"', response.content.decode())[1]


def test_a_table_is_sorted_searched_and_exported_as_it_is_shown(scene):
    client = scene.client("monitor")

    def units(**options):
        given = {f"monthly.{name}": value for name, value in options.items()}
        return [row["unit"] for row in exported(client.get("/", given | {"monthly.export": "csv"}))]

    assert units() == ["SLOW", "RIVAL", "STEADY"]
    assert units(sort="-unit") == ["STEADY", "SLOW", "RIVAL"]
    assert units(sort="-pass_pct")[-1] == "SLOW"
    assert units(q="alpha pass") == ["STEADY"]
    paged = client.get("/reports/intervals/", {"unit": "SLOW", "intervals.page": 7})
    assert "301–350 of 8,652" in words(paged)
    assert "2025-11-02 01:00 CST (repeated hour) Fail" in words(paged)
    assert "2025-11-02 01:00 CDT Pass" in words(paged)


def test_a_units_map_gives_the_repeated_hour_a_strip_of_its_own(scene):
    response = scene.client("own").get("/units/SLOW/")
    assert "75.00 % 85 % required Failures too many 5 of 12 failures" in words(response)
    strips = re.findall(r'data-cells="(\d+)" data-start="\d+" data-column="(\d+)"', response.text)
    assert len(strips) == 31
    assert strips[1] == ("5" * 24, "0")
    assert strips[2] == ("6" * 12 + "5" * 12 + "0" * 252, "12")


def test_the_chart_holds_every_scan_and_breaks_where_data_ends(scene):
    response = scene.client("own").get("/intervals/SLOW/", {"at": "2025-11-02T02:55"})
    readout = json.loads(unescape(re.search(r'data-readout="([^"]*)"', response.text)[1]))
    lines = {label: values for label, _, values in readout["lines"]}
    # From 02:25 to 03:30. The last sample, at 02:59:40, holds for 60 s.
    assert lines["Output"] == [100] * 536 + [None] * 439
    assert "Tolerance: 8 % or 8 MW" in words(response)


def test_an_eea_marks_the_fourth_failure(scene):
    scene.market.event("eea_declared", "2025-11-02T01:50-05:00", level=2)
    scene.market.event("eea_ended", "2025-11-02T01:40-06:00")
    scene.publish()
    response = scene.client("monitor").get("/eea/")
    assert "Units that failed 1 Passed 2" in words(response)
    # Two passes come first, so it is the middle of the sixth of ten cells.
    assert re.findall(r'<circle class="marked" cx="([\d.]+)%"', response.text) == ["55.000"]


def test_an_earlier_date_shows_the_old_verdict_in_every_link_and_records_nothing(scene):
    client, then = scene.client("admin"), database.head()
    client.post("/record/abnormal_period/", ANNOTATION)
    scene.publish()
    assert "SLOW ALPHA Pass" in words(client.get("/"))
    past = client.get("/", {"as_of": then})
    assert "SLOW ALPHA Fail" in words(past)
    assert f"from the first {then} events" in words(past)
    assert f'href="/units/SLOW/?as_of={then}"' in past.text
    assert client.get(f"/ledger/{then + 1}/", {"as_of": then}).status_code == 404
    refused = client.post(f"/record/abnormal_period/?as_of={then}", ANNOTATION)
    assert "othing can be recorded" in words(refused, 400)


def test_a_review_is_compared_with_what_fails_now_and_never_marks_the_unseen(scene):
    client = scene.client("monitor")
    seen = seen_in(client.get("/"))
    assert "No verdict has changed" in words(client.post("/reviewed/", {"seen": seen}, follow=True))
    scene.market.event("abnormal_period", **ANNOTATION)
    scene.publish()
    assert "SLOW The month No longer fails" in words(client.get("/"))
    assert "changed after the page was shown" in words(
        client.post("/reviewed/", {"seen": seen}), 409
    )
    assert "has not been reviewed" in words(scene.client("own").get("/"))


def test_an_event_shows_what_it_corrected_and_what_it_changed(scene):
    client = scene.client("admin")
    first = scene.market.event(
        "abnormal_period", **ANNOTATION | {"until": "2025-11-02T01:05-06:00"}
    )
    form = client.get("/record/abnormal_period/", {"correct": first.position}).context["form"]
    typed = {field.name: field.value() or "" for field in form}
    assert typed["until"] == "2025-11-02 01:05-06:00"
    done = client.post("/record/abnormal_period/", typed | {"until": FAILING[1]}, follow=True)
    assert "Until 2025-11-02 02:00 CST (was 2025-11-02 01:05 CST (repeated hour) )" in words(done)
    assert "It no longer counts" in words(client.get(f"/ledger/{first.position}/"))
    assert "SLOW – Verdict Fail Pass" in words(client.get(f"/ledger/{first.position + 1}/effects/"))

    head = database.head()
    client.post("/record/abnormal_period/", typed | {"until": FAILING[1]})
    assert database.head() == head


def test_the_ledger_is_filtered_and_paged_by_position(scene):
    outage = {"type": "wan_outage", "qse": "BRAVO", "at": "2025-10-01", "until": "2025-10-02"}
    first = scene.market.events(*[outage] * 60, by="operator")[0].position
    client = scene.client("monitor")

    def positions(**filters):
        return [row["position"] for row in client.get("/ledger/", filters).context["table"].rows]

    assert positions(by="operator") == list(range(first + 59, first + 29, -1))
    assert positions(subject="bravo", first="2025-10-01", last="2025-10-01", before=first + 2) == [
        first + 1,
        first,
    ]
    assert positions(type="resource_registered") == [4, 3, 2]
    assert f"before={first + 30}" in client.get("/ledger/").context["older"]


def test_a_form_shows_a_refusal_beside_its_field_and_keeps_what_was_typed(scene):
    response = scene.client("admin").post(
        "/record/abnormal_period/", ANNOTATION | {"resource": "SLO"}
    )
    assert response.status_code == 400
    assert "did you mean SLOW" in response.context["form"].errors["resource"][0]
    assert "A storm" in response.text


def test_every_type_of_event_has_a_form_with_a_label_for_each_field(db):
    for declared in (each for each in EVENT_TYPES.values() if each.roles):
        form = EventForm(declared)
        assert form.fields.keys() == declared.model_fields.keys()
        assert all(field.label for field in form.visible_fields())


def test_a_second_decision_is_refused_and_its_reason_is_not_lost(scene):
    filed = recording.act(scene.accounts["own"], "recalculation_requested", **REQUEST)
    client, path = scene.client("monitor"), f"/cases/{filed.id}/"
    decision = {"act": "decide", "granted": "yes", "reason": "Half of it"} | PERIOD
    done = client.post(path, decision | {"period_end": "2025-11-02T01:30-06:00"}, follow=True)
    assert "Granted in part" in words(done)
    said = words(client.post(path, decision | {"reason": "All of it"}), 409)
    assert "already granted in part" in said
    assert "All of it" in said


def test_a_disputes_preview_shows_the_dollars(scene):
    scene.prices(30.0)
    scene.publish()
    dispute = {"resource": "SLOW", "evidence": "We were told to."} | PERIOD
    dispute["period_end"] = "2025-11-02T01:30-06:00"
    filed = scene.client("own").post("/record/dispute_filed/", dispute).url
    # Four quarter hours, each (95 - 70) / 4 MWh short, at $20. Two are disputed.
    said = words(scene.client("admin").post(filed.replace("cases", "case-previews")))
    assert "Net $500.00 $250.00" in said


def test_a_corrected_price_shows_the_dollars_that_it_changed(scene):
    scene.prices(30.0)
    position = database.head() + 1
    # Under-generation is charged at the greater of $20 and the size of a negative price.
    scene.prices(-40.0)
    said = words(scene.client("monitor").get(f"/ledger/{position}/effects/?month=2025-11"))
    assert "ALPHA – Net $500.00 $1,000.00" in said


def test_a_share_just_under_the_line_is_not_rounded_up_to_it():
    assert [share(each) for each in (84.999, 85.0, 97.27)] == ["84.99", "85.00", "97.27"]


def test_coverage_tells_missing_days_from_thin_ones(scene):
    scene.market.telemetry("SLOW", "2025-11-03T00:00", 240, 100.0, every_s=20)
    scene.market.telemetry("SLOW", "2025-11-04T00:00", 60, 100.0, every_s=20)
    rows = exported(scene.client("own").get("/coverage/", {"coverage.export": "csv"}))
    assert [(r["name"], r["missing"], r["thin"], r["full"], r["2025-11-04"]) for r in rows] == [
        ("STEADY", "29", "0", "1", "0"),
        ("SLOW", "27", "1", "2", "180"),
    ]


def test_a_what_if_counts_the_verdicts_that_turn_and_records_nothing(scene):
    client, head = scene.client("monitor"), database.head()
    said = words(client.get("/what-if/", {"name1": "y_mw", "value1": "31"}))
    assert "Would now fail 0 Would now pass 1" in said
    assert database.head() == head


def test_work_that_was_given_up_waits_on_the_administrator(scene):
    scene.market.event("abnormal_period", **ANNOTATION)
    collect()
    Owed.objects.update(failures=MAX_FAILURES, error="The disk is full")
    client = scene.client("admin")
    assert "Results that could not be computed" in words(client.get("/"))
    assert "The disk is full" in words(client.get("/background/"))
    assert "could not be recomputed" in words(scene.client("own").get("/"))


def test_an_administrator_manages_accounts_and_each_user_their_tokens(scene):
    admin = scene.client("admin")
    new = {"name": "second", "role": "qse", "qse": "alpha", "password": "short"}
    assert "too short" in words(admin.post("/accounts/", new), 400)
    admin.post("/accounts/", new | {"password": "quite long enough now"})
    admin.post("/accounts/second/", {"role": "monitor", "qse": "ALPHA", "active": "on"})
    assert (find_account("second").role, find_account("second").limit) == ("monitor", None)

    own = scene.client("own")
    issued = own.post("/profile/", {"act": "issue"}).context
    headers = {"Authorization": f"Token {issued['secret']}"}
    assert scene.client("nobody").get("/api/v1/events/", headers=headers).status_code == 200
    own.post("/profile/", {"revoke": issued["tokens"][0].token_key})
    assert scene.client("nobody").get("/api/v1/events/", headers=headers).status_code == 401


def test_each_user_can_keep_a_checkpoint(scene):
    response = scene.client("other").get("/checkpoint/")
    assert response.text == proofs.checkpoint()
    assert f'filename="checkpoint-{database.head()}.txt"' in response["Content-Disposition"]


def test_users_text_stays_text_in_pages_files_and_mail(scene):
    markup, formula = '<img src=x onerror="alert(1)">', '=HYPERLINK("x")'
    unit = '<B>A/"B"</B>'
    change_account("tester", "monitor", email="monitor@example.com")
    scene.market.register(unit, formula, qse="ALPHA")
    scene.run({unit: 50.0})
    scene.publish()
    own = scene.client("own")
    case = own.post(
        "/record/recalculation_requested/", REQUEST | {"unit": unit, "evidence": markup}
    )
    upload = SimpleUploadedFile("<i>a.html", b"<script>alert(1)</script>")
    own.post(case.url, {"act": "attach", "kind": "other", "file": upload})

    chart = reverse("interval", args=[unit]) + "?at=2025-11-02T01:00-06:00"
    for path in ("/", case.url, chart, reverse("unit", args=[unit]), "/ledger/", "/coverage/"):
        response = own.get(path)
        assert unit in words(response), path
        assert not [each for each in (unit, markup, "<i>a") if each in response.text], path

    document = own.get(reverse("document", args=[scene.case("request").documents[0].id]))
    assert document["Content-Disposition"].startswith("attachment")
    assert document["Content-Type"] == "application/octet-stream"
    names = [row["resource"] for row in exported(own.get("/resources/?resources.export=csv"))]
    assert f"'{formula.upper()}" in names
    book = zipfile.ZipFile(io.BytesIO(body(own.get("/resources/?resources.export=xlsx"))))
    sheet = book.read("xl/worksheets/sheet1.xml").decode()
    assert f"<t>{formula.upper()}</t>" in sheet
    assert "<f>" not in sheet

    send_news()
    (letter,) = (each for each in mail.outbox if markup in each.body)
    assert letter.message().get_content_type() == "text/plain"


def test_the_number_of_queries_does_not_grow_with_the_number_of_units(scene):
    scene.market.event("eea_declared", FAILING[0], level=1)
    scene.market.event("eea_ended", FAILING[1])
    paths = [
        *("/", "/monthly-report/", "/eea/", "/capacity-tests/", "/findings/", "/requests/"),
        *("/doubtful/", "/deadlines/", "/ledger/", "/coverage/", "/resources/", "/reports/"),
        *("/reports/monthly/", "/reports/postings/", "/reports/intervals/", "/statements/"),
        *("/units/SLOW/", "/intervals/SLOW/?at=2025-11-02T02:00", "/what-if/?edition=nodal-base"),
    ]
    clients = {who: scene.client(who) for who in ("monitor", "own")}

    def counts():
        scene.publish()
        found = {}
        for who, client in clients.items():
            for path in paths:
                with CaptureQueriesContext(connection) as queries:
                    assert client.get(path, follow=True).status_code == 200
                found[who, path] = len(queries)
        return found

    few = counts()
    more = {f"MORE_{n}": 50.0 + 50 * (n % 2) for n in range(20)}
    scene.market.register(*list(more)[:10], qse="ALPHA")
    for n, name in enumerate(list(more)[10:]):
        scene.market.register(name, qse=f"QSE_{n % 3}")
    scene.run(more)
    # Each is a first look at that ledger, so no page's rows come from an earlier one.
    assert {page: count for page, count in counts().items() if count > few[page]} == {}


def test_a_qse_sees_a_unit_that_it_handed_on_only_for_its_own_days(scene):
    scene.market.register("SLOW", qse="BRAVO", effective_from="2025-11-03")
    scene.market.steady("SLOW", "2025-11-03T00:00", 60, 777.0)
    scene.publish()
    own, other = scene.client("own"), scene.client("other")
    assert "Scored 48 " in words(own.get("/units/SLOW/"))
    assert "Scored 12 " in words(other.get("/units/SLOW/"))
    assert own.get("/intervals/SLOW/?at=2025-11-03T00:00").status_code == 404
    assert other.get("/intervals/SLOW/?at=2025-11-02T02:00").status_code == 404
    assert "777.0" not in own.get("/intervals/SLOW/?at=2025-11-02T23:55&zoom=120").text
    assert "777.0" in other.get("/intervals/SLOW/?at=2025-11-03T00:00").text


def test_every_kind_of_unit_has_its_pages(scene):
    market, start = scene.market, "2025-11-02T00:00"
    market.register("WIND_1", "WIND_2", kind="irr", group="FARM", settlement_point="NODE")
    market.register("SMELTER", kind="clr")
    market.register("SELF")
    for name in ("WIND_1", "WIND_2"):
        market.steady(name, start, 30, 120.0)
    market.steady("SMELTER", start, 30, 100.0, status="ONCLR", scheduled_mw=100.0)
    market.steady("SELF", start, 30, 100.0, status="ONDSR", output_schedule_mw=100.0)
    market.table(series(start, 30, 4, qse="QA", dsr_load_mw=100.0))
    scene.publish()
    client = scene.client("monitor")
    for name, title, said in [
        ("WIND_1", "FARM Fail", "240.00 MW against 200.00 MW"),
        ("SMELTER", "SMELTER Pass", "Consumption"),
        ("DSR:QA", "DSR:QA Pass", "100.00 MW against 100.00 MW"),
    ]:
        assert title in words(client.get(f"/units/{name}/"))
        assert said in words(client.get(f"/intervals/{name}/?at=2025-11-02T00:10"))
