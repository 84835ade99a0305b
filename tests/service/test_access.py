"""Every route by every role, and nothing of one QSE's in any reply to another."""

import io
import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from django.db import transaction
from django.urls import URLResolver, get_resolver

from compliance.ledger import database
from compliance.ledger.event import EVENT_TYPES
from compliance.review.accounts import tokens
from compliance.review.recording import offered
from compliance.rules.clock import Month
from compliance.runs.report import REPORTS
from tests.service.desk import ABNORMAL, DERATE, DISPUTE, END, PASSWORD, REQUEST, START, upload

WHO = ("admin", "monitor", "qse", "other", "nobody")
ANYONE = (200, 200, 200, 200, 200)
ANY_ACCOUNT = (200, 200, 200, 200, 401)
ADMINS = (200, 403, 403, 403, 401)
ENTITLED = (200, 200, 200, 404, 401)
ENTITLED_TO_ADD = (201, 201, 201, 404, 401)
MONITORS = (403, 201, 403, 404, 401)
YES = {"granted": True, "reason": "On the evidence"}
DUE = {"kinds": ["cop"], "due_at": "2099-01-01"}
CSV = {"file": b"unit,passed\nALPHA_1,6\n"}

# The method, the path, the body, and the status for each of WHO. All that is named is QALPHA's.
TABLE = [
    ("GET", "schema/", None, ANYONE),
    ("GET", "docs/", None, ANYONE),
    ("POST", "login/", {"name": "alpha", "password": PASSWORD}, (201,) * 5),
    ("GET", "me/", None, ANY_ACCOUNT),
    ("GET", "tokens/", None, ANY_ACCOUNT),
    ("DELETE", "tokens/{token}/", None, (204, 404, 204, 404, 401)),
    ("GET", "accounts/", None, ADMINS),
    ("POST", "accounts/", {"name": "new", "role": "admin"}, (201, 403, 403, 403, 401)),
    ("GET", "accounts/alpha/", None, ADMINS),
    ("PATCH", "accounts/alpha/", {"role": "admin"}, ADMINS),
    ("GET", "events/", None, ANY_ACCOUNT),
    ("GET", "events/?qse=QALPHA", None, ENTITLED),
    ("POST", "events/", ABNORMAL, (201, 403, 403, 403, 401)),
    ("POST", "events/", REQUEST, (403, 403, 201, 400, 401)),
    ("POST", "events/", DERATE, (201, 403, 201, 400, 401)),
    ("GET", "events/{position}/", None, ENTITLED),
    ("GET", "event-types/", None, ANY_ACCOUNT),
    ("POST", "previews/", ABNORMAL, (200, 200, 403, 403, 401)),
    ("POST", "previews/", REQUEST, (200, 200, 200, 400, 401)),
    ("GET", "imports/", None, ADMINS),
    ("POST", "imports/", CSV, (202, 403, 403, 403, 401)),
    ("GET", "imports/{upload}/", None, ADMINS),
    ("GET", "months/", None, ANY_ACCOUNT),
    ("GET", "reports/", None, ANY_ACCOUNT),
    ("GET", "reports/monthly/2024-06/", None, ANY_ACCOUNT),
    ("GET", "reports/monthly/2024-06/?unit=ALPHA_1&format=csv", None, ENTITLED),
    ("POST", "reports/monthly/2024-06/reconciliation/?qse=QALPHA", CSV, ENTITLED),
    ("GET", "explain/ALPHA_1/2024-06/", None, ENTITLED),
    ("GET", "diff/2024-06/?from={position}&unit=ALPHA_1&report=eea", None, ENTITLED),
    ("GET", "cases/", None, ANY_ACCOUNT),
    ("GET", "cases/{finding}/", None, ENTITLED),
    ("POST", "cases/{finding}/comments/", {"text": "Noted"}, ENTITLED_TO_ADD),
    ("POST", "cases/{finding}/review/", {}, MONITORS),
    ("POST", "cases/{finding}/decision/", YES, MONITORS),
    ("POST", "cases/{request}/decision/", YES, MONITORS),
    ("POST", "cases/{dispute}/decision/", YES, (201, 403, 403, 404, 401)),
    ("POST", "cases/{filing}/decision/", YES, (201, 201, 403, 404, 401)),
    ("POST", "cases/{derate}/decision/", YES, (201, 201, 403, 404, 401)),
    ("POST", "cases/{request}/withdrawal/", {}, (403, 403, 201, 404, 401)),
    ("POST", "cases/{derate}/document-requests/", DUE, MONITORS),
    ("POST", "cases/{request}/documents/", CSV, ENTITLED_TO_ADD),
    ("GET", "cases/{request}/preview/", None, ENTITLED),
    ("GET", "documents/{document}/", None, ENTITLED),
    ("POST", "statements/", {"period": "2024-06", "reason": "An hour"}, (201, 403, 403, 403, 401)),
    ("GET", "checkpoint/", None, ANY_ACCOUNT),
    ("GET", "proofs/inclusion/{position}/", None, ENTITLED),
    ("GET", "proofs/consistency/1/", None, ANY_ACCOUNT),
    ("GET", "bundles/2024-06/?qse=QALPHA", None, ENTITLED),
]


@pytest.fixture
def names(failing):
    """One of everything, all of it QALPHA's."""
    qse, request = failing.qse, failing.qse.send(REQUEST)
    derate = failing.admin.send(DERATE)["id"]
    due = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    failing.monitor.post(f"cases/{derate}/document-requests/", DUE | {"due_at": due})
    vdi = {"type": "vdi", "at": END, "resource": "ALPHA_1", "purpose": "capacity_test"}
    return {
        "request": request["id"],
        "position": request["position"],
        "derate": derate,
        "vdi": failing.admin.send(vdi)["id"],
        "finding": qse.finding()["id"],
        "dispute": qse.send(DISPUTE)["id"],
        "filing": qse.send(DERATE)["id"],
        "document": qse.post(f"cases/{request['id']}/documents/", {"file": upload()})["id"],
        "upload": failing.admin.post("imports/", {"file": upload()}, 202)["id"],
        "token": tokens(qse.account).get().token_key,
    }


def attempt(caller, method, path, body):
    """The reply to a call that is then undone."""
    if body and "file" in body:
        body = {"file": upload("posted.csv", body["file"])}
    with transaction.atomic():
        response = caller.call(method, path, body)
        transaction.set_rollback(True)
    return response


def routes(patterns, prefix=""):
    for each in patterns:
        route = prefix + str(each.pattern)
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, route)
        elif route.startswith("api/") and route != "api/v1/":
            methods = set(each.callback.cls().allowed_methods) - {"OPTIONS", "HEAD"}
            yield from ((method, route) for method in methods)


def test_the_table_has_every_route():
    paths = [
        (method, path.partition("?")[0].replace("{position}", "1")) for method, path, *_ in TABLE
    ]
    tabled = {(method, get_resolver().resolve(f"/api/v1/{path}").route) for method, path in paths}
    assert tabled == set(routes(get_resolver().url_patterns))


def test_each_route_answers_each_role_as_the_table_says(failing, names):
    for method, path, body, statuses in TABLE:
        replies = [attempt(vars(failing)[who], method, path.format(**names), body) for who in WHO]
        assert tuple(each.status_code for each in replies) == statuses, (method, path, body)


def test_a_qse_may_send_only_these_and_only_a_monitor_those(desk):
    assert set(offered(desk.qse.account)) == {
        *(
            "recalculation_requested",
            "recalculation_withdrawn",
            "dispute_filed",
            "dispute_withdrawn",
        ),
        *("retest_requested", "seasonal_hsl_submitted", "test_form_submitted", "comment_added"),
        *("forced_derate", "startup_loading_failure", "demonstration_test", "turbines_listed"),
        *("clr_list_submitted", "condenser_evaluated", "load_changed", "load_registration_updated"),
        "as_requalification_requested",
    }
    assert {name for name, each in EVENT_TYPES.items() if each.roles == ("monitor",)} == {
        *("recalculation_decided", "documents_requested"),
        *("finding_reviewed", "finding_upheld", "finding_dismissed"),
    }


def test_another_qses_object_answers_word_for_word_like_one_that_never_was(failing, names):
    theirs = names | {"unit": "ALPHA_1", "qse": "QALPHA"}
    missing = dict.fromkeys(names, "0" * 20) | {
        "position": 9999,
        "unit": "ALPHA_9",
        "qse": "QALPHO",
    }
    calls = [
        (method, path.replace("QALPHA", "{qse}").replace("ALPHA_1", "{unit}"), body)
        for method, path, body, statuses in TABLE
        if statuses[WHO.index("other")] == 404
    ]
    own = {"unit": "RIVAL_1"}
    events = [
        REQUEST | {"unit": "{unit}"},
        REQUEST | {"unit": "DSR:{qse}"},
        REQUEST | own | {"replaces": "{request}"},
        DISPUTE | {"resource": "{unit}"},
        DERATE | {"resource": "{unit}"},
        {"type": "recalculation_withdrawn", "at": END, "request": "{request}"},
        {"type": "dispute_withdrawn", "at": END, "dispute": "{dispute}"},
        {"type": "comment_added", "at": END, "case": "{finding}", "text": "Hello"},
        {"type": "test_form_submitted", "at": END, "vdi": "{vdi}"},
        {"type": "clr_list_submitted", "at": END, "qse": "{qse}", "resources": "None"},
    ]
    calls += [("POST", path, event) for path in ("events/", "previews/") for event in events]

    def reply(method, path, body, held):
        if body in events:
            body = {name: value.format(**held) for name, value in body.items()}
        response = attempt(failing.other, method, path.format(**held), body)
        text = response.json()["detail"]
        # Longest first: a random id may hold the digits of the position.
        for value in sorted(map(str, held.values()), key=len, reverse=True):
            text = text.replace(value, "X")
        return response.status_code, text

    for call in calls:
        assert reply(*call, theirs) == reply(*call, missing), call


def readable(response):
    content = response.getvalue()
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(map(archive.read, archive.namelist()))


def test_nothing_that_a_qse_can_read_names_another(failing, names):
    failing.monitor.decide(names["request"])
    failing.admin.decide(names["dispute"])
    outage = {"type": "forced_outage", "at": "2024-06-03T10:40", "resource": "ALPHA_1"}
    failing.admin.send(outage, frequency_deviation_hz=0.1, note="ALPHA_1 tripped")
    paths = [
        *("events/?limit=10000", "events/?unit=ALPHA_1", "events/?recorded_by=alpha", "cases/"),
        *("cases/?unit=ALPHA_1", "diff/2024-06/?from=0&limit=10000", "bundles/2024-06/"),
        *(f"diff/2024-06/?from={names['position']}&format=csv", "months/"),
        *(
            f"explain/{s}/{t}/"
            for s in ("RIVAL_1", "QRIVAL")
            for t in ("2024-06", outage["at"], START)
        ),
        f"reports/deadlines/{Month.of(datetime.now(UTC))}/",
        "reports/monthly/2024-06/?format=xlsx",
    ]
    for name, report in REPORTS.items():
        path = f"reports/{name}/{'2024-06' if report.period is Month else '2024'}/"
        if "qse" in report.roles:
            paths += [path, f"{path}?set=x_pct=31", f"{path}?as_of={database.head()}&format=csv"]
        else:
            failing.other.get(path, expect=403)
    replies = [failing.other.call("GET", path, expect=200) for path in paths]
    replies.append(failing.other.call("POST", "previews/", DISPUTE | {"resource": "RIVAL_1"}, 200))
    for response in replies:
        assert b"ALPHA" not in readable(response).replace(b"unit=ALPHA_1", b""), response.request

    assert failing.other.get("reports/monthly/2024-06/")["count"] == 1
    assert failing.other.get("cases/")["count"] == 1
    assert len(failing.other.get("events/", type="frequency_event")["results"]) == 1


def test_a_qse_has_a_resource_only_for_the_time_that_it_represented_it(failing, market):
    market.register("ALPHA_1", qse="QRIVAL", effective_from="2024-07-01")
    derate = failing.admin.send(DERATE)["id"]
    july = {"period_start": "2024-07-02", "period_end": "2024-07-03"}
    failing.qse.send(REQUEST, at="2024-08-01")
    failing.qse.send(REQUEST | july, expect=400)
    failing.qse.send(REQUEST, period_end="2024-07-02", expect=400)
    failing.other.send(REQUEST, expect=400)
    failing.other.send(REQUEST | july)
    failing.monitor.post(f"cases/{derate}/comments/", {"text": "Made today, about June"})
    assert len(failing.qse.case(derate)["thread"]) == 2
    seen = failing.other.get("events/", unit="ALPHA_1")["results"]
    assert [each["type"] for each in seen] == ["resource_registered", "recalculation_requested"]
    assert failing.other.rows("monthly", unit="ALPHA_1") == []
