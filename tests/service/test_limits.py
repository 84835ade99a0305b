import pytest
from django.test import Client
from django.utils import timezone

from compliance.review import limits

MIB = 1 << 20
RETEST = {"type": "retest_requested", "resource": "ALPHA_1"}


def browser(caller=None):
    client = Client(enforce_csrf_checks=True)
    if caller:
        client.force_login(caller.account, "django.contrib.auth.backends.ModelBackend")
    return client


def test_dating_retest_requests_in_other_months_wins_no_more_places(desk, market):
    market.register("ALPHA_1", "ALPHA_2", qse="QALPHA")
    dates = ("2024-04-10", "2024-05-10", "2024-06-10")
    batch = [RETEST | {"at": day, "id": day} for day in dates]
    for status in (201, 200):
        sent = desk.qse.post("events/", batch, status)["results"]
        assert [each["type"] for each in sent] == [*["retest_requested"] * 2, "filing_submitted"]
    now = timezone.now().isoformat()
    assert desk.qse.send(RETEST, at=now)["type"] == "filing_submitted"
    assert desk.qse.send(RETEST, at=now, resource="ALPHA_2")["type"] == "retest_requested"

    desk.monitor.decide(sent[2]["id"])
    assert desk.qse.get("events/", id=dates[2])["results"][0]["type"] == "retest_requested"


def test_a_months_third_retest_request_is_refused_rather_than_filed(desk, market):
    market.register("ALPHA_1", qse="QALPHA")
    for status in (201, 201, 409):
        desk.qse.send(RETEST, expect=status, at="2024-06-10")


@pytest.mark.parametrize(
    ("who", "path", "mib", "status"),
    [
        (None, "/login/", 51, 413),
        ("qse", "/cases/any/", 51, 413),
        ("qse", "/import/", 51, 413),
        ("qse", "/api/v1/cases/any/documents/", 51, 413),
        ("admin", "/import/", 4097, 413),
        ("admin", "/api/v1/imports/", 4097, 413),
        # Within the limit, so it gets as far as the CSRF check.
        ("admin", "/import/", 4096, 403),
        ("qse", "/cases/any/", 50, 403),
    ],
)
def test_a_form_that_announces_too_much_is_refused_unread(desk, who, path, mib, status):
    client = browser(who and getattr(desk, who))
    assert client.post(path, CONTENT_LENGTH=str(mib * MIB)).status_code == status


def test_pages_are_refused_past_the_rate_but_the_health_check_is_not(desk, monkeypatch):
    monkeypatch.setattr(limits, "CALLS_A_MINUTE", 0)
    for client in (browser(), browser(desk.qse)):
        response = client.get("/login/")
        assert response.status_code == 429 and 0 < int(response["Retry-After"]) <= 60
    assert browser().get("/healthz").status_code != 429
