"""The zonal pages: who sees what, and that they stay out of the way."""

import pytest

from compliance.review.accounts import add_account
from compliance.rules.clock import Month
from compliance.runs.publishing import bring_up_to_date
from compliance.zonal.web.urls import urlpatterns
from tests.zonal import zone
from tests.zonal.zone import MONTH, START

# For the monitor and for QA's own user; anyone else is sent to log in.
ROUTES = {
    "zonal": {"/zonal/": (200, 200)},
    "zonal_proposals": {"/zonal/proposals/": (200, 200)},
    "zonal_system": {"/zonal/system/": (200, 200)},
    "zonal_qse": {
        "/zonal/qses/QA/": (200, 200),
        f"/zonal/qses/QA/?at={START}": (200, 200),
        f"/zonal/qses/G1/?at={START}": (200, 200),
        "/zonal/qses/QA/?at=noon": (400, 400),
        "/zonal/qses/QC/": (200, 404),
        f"/zonal/qses/RIVAL/?at={START}": (200, 404),
        "/zonal/qses/NOBODY/": (404, 404),
    },
}


@pytest.fixture
def log_in(market, client):
    market.register("G1")
    market.register("RIVAL", qse="QC")

    def as_role(role, qse=None):
        bring_up_to_date([Month(2006, 5)])
        client.force_login(add_account("tester", f"{role}{qse or ''}", role, qse))

    return as_role


def test_each_route_answers_each_role_as_its_table_says(market, client, log_in):
    zone.charged_quarter(market)
    market.table(zone.frequency(15), zone.together(zone.plan("G1", 1), zone.plan("RIVAL", 1)))
    assert set(ROUTES) == {each.name for each in urlpatterns}
    expected = {path: codes for paths in ROUTES.values() for path, codes in paths.items()}
    assert {client.get(path).status_code for path in expected} == {302}
    log_in("monitor")
    monitor = {path: client.get(path) for path in expected}
    log_in("qse", "QA")
    own = {path: client.get(path) for path in expected}
    assert {path: (monitor[path].status_code, own[path].status_code) for path in own} == expected
    assert "$2,000.00" in monitor["/zonal/proposals/"].text
    assert "$1,500.00" in own["/zonal/proposals/"].text
    seen = " ".join(each.text for each in own.values() if each.status_code == 200)
    assert not [name for name in (">QC<", "/QC/", "RIVAL", "$500.00") if name in seen]


def test_a_user_with_no_zonal_inputs_is_offered_no_zonal_page(market, client, log_in):
    market.steady("G1", START, 5, 100.0)
    log_in("monitor")
    index = client.get(f"/reports/?month={MONTH}").text
    assert "/zonal/" not in index
    assert "/reports/sce" not in index
    assert "Missing: frequency, sce, schedules, system" in client.get("/zonal/").text
    market.table(zone.plan("RIVAL", 1))
    assert "/zonal/" in client.get("/reports/").text
    log_in("qse", "QA")
    assert "/zonal/" not in client.get("/reports/").text


def test_the_form_for_an_event_with_a_list_takes_it_as_typed(market, client, log_in):
    log_in("admin")
    typed = {"at": START, "qse": "QA", "hours_ending": "6; 22"}
    client.post("/record/sce_hours_exempted/", typed)
    assert market.view.at(market.view.position).event.hours_ending == (6, 22)
