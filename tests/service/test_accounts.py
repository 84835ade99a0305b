import io
from datetime import UTC, datetime

import pytest
from django.core.management import call_command
from django.test import Client
from knox.models import AuthToken

from compliance.errors import UsageError
from compliance.review.models import Account
from tests.processes import Basepoint
from tests.service.desk import ABNORMAL, PASSWORD, Caller


def holder(secret):
    caller = Caller()
    caller.headers = {"Authorization": f"Token {secret}"}
    return caller


def test_the_commands_make_an_account_with_no_password_and_print_only_its_token(db, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    call_command("user", "add", "scheduler", "--role", "qse", "--qse", "qalpha")
    assert not Account.objects.get().has_usable_password()
    call_command("token", "scheduler", stdout=(out := io.StringIO()))
    (secret,) = out.getvalue().splitlines()
    assert holder(secret).get("me/")["qse"] == "QALPHA"
    assert secret not in str(AuthToken.objects.values())
    call_command("user", "change", "scheduler", "--password")
    assert Account.objects.get().check_password(PASSWORD)
    call_command("token", "scheduler", "--list", stdout=(out := io.StringIO()))
    call_command("token", "scheduler", "--revoke", out.getvalue().split()[0])
    holder(secret).get("me/", expect=401)
    with pytest.raises(UsageError, match="--qse"):
        call_command("user", "add", "second", "--role", "qse")


def test_a_token_ends_when_it_expires_is_revoked_or_its_account_is_disabled(desk):
    token = desk.nobody.post("login/", {"name": "alpha", "password": PASSWORD})
    holder(token["token"]).get("me/")
    desk.other.call("DELETE", f"tokens/{token['key']}/", expect=404)
    desk.qse.call("DELETE", f"tokens/{token['key']}/", expect=204)
    holder(token["token"]).get("me/", expect=401)
    AuthToken.objects.filter(user__name="monitor").update(expiry=datetime.now(UTC))
    desk.monitor.get("me/", expect=401)
    for active in (False, True):
        desk.admin.call("PATCH", "accounts/rival/", {"active": active}, 200)
        desk.other.get("me/", expect=401)


def test_five_wrong_passwords_lock_out_that_name_and_no_other(desk):
    def status(name, password):
        return desk.nobody.call("POST", "login/", {"name": name, "password": password}).status_code

    assert [status("alpha", "a guess") for _ in range(5)] == [401] * 4 + [429]
    locked = desk.nobody.call("POST", "login/", {"name": "alpha", "password": PASSWORD}, 429)
    assert (locked["Content-Type"], locked["Retry-After"]) == ("application/problem+json", "900")
    assert status("rival", PASSWORD) == 201


def test_each_change_of_role_is_an_event_that_names_its_author_and_no_secret(desk):
    desk.admin.post("accounts/", {"name": "new", "role": "monitor", "password": PASSWORD})
    desk.admin.call("PATCH", "accounts/new/", {"email": "new@example.com"}, 200)
    desk.admin.call("PATCH", "accounts/new/", {"role": "qse", "qse": "qalpha"}, 200)
    events = desk.monitor.get("events/", recorded_by="admin")["results"]
    assert [(e["name"], e["role"], e.get("qse")) for e in events] == [
        ("new", "monitor", None),
        ("new", "qse", "QALPHA"),
    ]
    assert PASSWORD not in str(events) and "example.com" not in str(events)
    assert desk.qse.get("events/")["results"] == []


@pytest.mark.parametrize(
    ("changes", "status", "field"),
    [
        ({"name": "ALPHA"}, 409, "name"),
        ({"name": "basepoint"}, 409, "name"),
        ({"name": "two words"}, 400, "name"),
        ({"role": "qse"}, 400, "qse"),
        ({"qse": "QALPHA"}, 400, "qse"),
        ({"password": "short"}, 400, "password"),
        ({"email": "nobody"}, 400, "email"),
    ],
)
def test_an_account_that_does_not_make_sense_is_refused(desk, changes, status, field):
    refusal = desk.admin.post("accounts/", {"name": "new", "role": "monitor"} | changes, status)
    assert refusal["field"] == field
    assert Account.objects.count() == 4


def test_the_last_administrator_cannot_step_down(desk):
    desk.admin.call("PATCH", "accounts/admin/", {"role": "monitor"}, 409)
    assert desk.admin.get("me/")["role"] == "admin"


def test_a_browsers_session_reads_the_api_but_cannot_write_without_the_csrf_token(desk):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(desk.admin.account, "django.contrib.auth.backends.ModelBackend")
    assert browser.get("/api/v1/me/").json()["name"] == "admin"
    assert browser.post("/api/v1/events/", ABNORMAL, "application/json").status_code == 403


def test_the_production_settings_pass_djangos_checks_with_a_key_of_the_homes_own(tmp_path):
    Basepoint(tmp_path / "home")("check", "--deploy", "--fail-level", "WARNING")
