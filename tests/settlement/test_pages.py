"""The statement pages, and issuing through the API."""

from decimal import Decimal

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from playwright.sync_api import expect

from compliance.review.accounts import add_account, issue_token
from compliance.rules.clock import Month
from compliance.runs.publishing import bring_up_to_date
from settlement.runs.accounts import Account
from settlement.runs.emergency import payment_at
from settlement.runs.issuing import issue
from settlement.runs.statements import Period
from settlement.web import charts, urls
from tests.settlement.hours import (
    MONTH,
    TEN,
    after,
    cells,
    dispatch,
    frequency,
    loads,
    output,
    prices,
    worked_emergency,
)
from tests.web.browsing import PASSWORD
from tests.web.scene import exported, logged_in, words

ROLES = {"admin": ("admin",), "monitor": ("monitor",), "own": ("qse", "QA"), "other": ("qse", "QB")}
ISSUE = f"/statements/issue/?month={MONTH}"
OWN = f"/statements/month/QA/?month={MONTH}"


def publish():
    bring_up_to_date([Month(2024, 6)], ["settlement", "allocation"])


@pytest.fixture
def accounts(market):
    """QA's G1 is paid $750 at 10:00, and its G2 is charged $30. QB has only load."""
    market.register("G1", "G2", settlement_point="NODE")
    market.register("L1", qse="QB", kind="load")
    market.table(
        *worked_emergency().values(),
        *(output("G2", TEN, 15, 109.0), dispatch("G2", TEN, 15, 100.0), frequency(TEN, 15)),
    )
    publish()
    return {name: add_account("tester", name, *ROLES[name], password=PASSWORD) for name in ROLES}


def issued_first():
    return issue(Period.parse(MONTH), "admin", reason="=<b>One quarter hour</b>")[0].position


def test_each_route_answers_each_role_as_it_should_and_shows_a_rival_nothing(accounts):
    routes = {
        "statements": ("/statements/", 200, 200, 302, 302),
        "statement": (OWN, 200, 200, 200, 404),
        "statement_day": ("/statements/day/2024-06-03/QA/", 200, 200, 200, 404),
        "statement_quarter": (f"/statements/quarter/QA/?at={TEN}", 200, 200, 200, 404),
        "statement_issue": (ISSUE, 200, 403, 403, 403),
        "statement_issued": (f"/statements/issued/{issued_first()}/", 200, 200, 200, 404),
    }
    assert set(routes) == {each.name for each in urls.urlpatterns}
    clients = {name: logged_in(account) for name, account in accounts.items()}
    for url, *statuses in routes.values():
        assert [client.get(url).status_code for client in clients.values()] == statuses, url
        assert Client().get(url).url.startswith("/login/")
    rival = clients["other"]
    for url in (
        "/statements/",
        "/statements/day/2024-06-03/QB/",
        f"/statements/quarter/QB/?at={TEN}",
    ):
        said = words(rival.get(url, follow=True))
        assert "$500.00" in said
        assert not [name for name in ("QA", "G1", "G2") if name in said]
    for url, status in {
        f"/statements/quarter/QB/?at={TEN}&resource=G1": 404,
        "/statements/month/OTHERS/": 404,
        "/statements/quarter/QB/?at=soon": 400,
        "/statements/day/2024-06/QB/": 400,
        f"/statements/issued/{10**30}/": 404,
        "/statements/month/QB/?month=2019-01": 200,
    }.items():
        assert rival.get(url).status_code == status, url


def test_an_issued_statement_stays_as_it_was_with_the_adjustment_beside_it(market, accounts):
    position, client = issued_first(), logged_in(accounts["own"])
    market.table(prices([40.0]))
    publish()
    frozen = client.get(f"/statements/issued/{position}/")
    assert "EMREAMT −$750.00" in words(frozen)
    assert b"<b>" not in frozen.content
    assert "EMREAMT pending −$750.00 −$550.00 $200.00" in words(client.get(OWN))
    rows = exported(client.get(f"{OWN}&statements-issued.export=csv"))
    assert cells(rows, "net", "reason") == [("-480.00", "'=<b>One quarter hour</b>")]


def test_the_form_refuses_figures_that_changed_after_they_were_reviewed(market, accounts):
    client, seen = logged_in(accounts["admin"]), market.view.position
    assert "only with a reason" in words(client.post(ISSUE, {"seen": seen}), 400)
    market.table(prices([40.0]))
    assert "have changed" in words(client.post(ISSUE, {"seen": seen, "reason": "Early"}), 400)
    assert market.report("statements-issued", MONTH) == []


def test_the_area_drawn_is_the_payment(market, accounts):
    fleet = Account.of(market.view, "QA", Month(2024, 6)).fleet
    marks = charts.offer(payment_at(fleet, "G1", after(0))).marks
    (area,) = (mark for mark in marks if mark.shape == "band")
    assert (list(area.x), area.base[0], area.y[0]) == ([100, 180], 30, 67.5)
    assert Decimal((area.x[1] - area.x[0]) * (area.y[0] - area.base[0]) / 4) == 750


def test_the_number_of_queries_does_not_grow_with_resources_or_qses(market, accounts):
    client = logged_in(accounts["admin"])

    def count():
        found = []
        for url in (f"/statements/?month={MONTH}", OWN, "/statements/day/2024-06-03/QA/"):
            client.get(url)
            with CaptureQueriesContext(connection) as queries:
                client.get(url)
            found.append(len(queries))
        return found

    few = count()
    market.register("G3", "G4", settlement_point="NODE")
    market.register("G5", qse="QC", settlement_point="NODE")
    market.table(
        output("G3 G4 G5", TEN, 15, 109.0), dispatch("G3 G4 G5", TEN, 15, 100.0), loads(QD=1.0)
    )
    publish()
    assert count() == few


def test_only_an_administrator_issues_through_the_api(accounts):
    def post(name, **body):
        headers = {"Authorization": f"Token {issue_token(accounts[name])[1]}"}
        body = {"period": MONTH, "qse": "qa"} | body
        return Client().post("/api/v1/statements/", body, "application/json", headers=headers)

    assert [post(name, reason="Mine").status_code for name in ("monitor", "own")] == [403, 403]
    assert post("admin").status_code == 400
    assert post("admin", qse="QZ").status_code == 404
    (event,) = post("admin", reason="Early", stage="initial").json()["results"]
    assert (event["net"], event["recorded_by"]) == ("-480.00", "admin")
    assert post("admin", reason="Early", stage="initial").status_code == 409


@pytest.mark.browser
def test_an_administrator_issues_and_a_qse_follows_its_total_down_to_a_dispute(visit, accounts):
    page = visit("admin", f"/statements/?month={MONTH}")
    page.get_by_role("link", name="Issue…").click()
    page.get_by_label("Reason").fill("One quarter hour only")
    page.get_by_role("button", name="Issue 2 statements").click()
    expect(page.get_by_text("2 statements were issued")).to_be_visible()

    page = visit("own", f"/statements/?month={MONTH}", width=390)
    expect(page.locator(".stat").first).to_contain_text("−$480.00")
    page.get_by_role("link", name="2024-06-03", exact=True).click()
    page.locator("#table-emergency").get_by_role("link", name="10:00").click()
    expect(page.get_by_text("Paid for: 20.000 MWh at $37.50")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("link", name="G2 $30.00").click()
    expect(page.get_by_text("Charged for")).to_be_visible()
    page.get_by_role("link", name="Dispute this charge").click()
    expect(page.get_by_label("Resource")).to_have_value("G2")
