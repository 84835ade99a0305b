"""A real server, and for the story a real worker."""

from concurrent.futures import ThreadPoolExecutor

import requests
from django.db import connection

from compliance.ledger.append import locked
from compliance.review.models import SentMail
from tests.market import series
from tests.processes import wait_for
from tests.service.desk import REQUEST, Caller


class Remote:
    def __init__(self, server, caller):
        self.url, self.headers = f"{server.url}/api/v1/", caller.headers

    def post(self, path, **body):
        return requests.post(self.url + path, headers=self.headers, timeout=60, **body)

    def get(self, path, **query):
        response = requests.get(self.url + path, query, headers=self.headers, timeout=60)
        assert response.status_code == 200, response.text
        return response.json()


def june():
    """Data for the whole month. On-line for two hours, it is 30 MW over for six intervals."""
    first, minutes, on = "2024-06-01T00:00", 30 * 24 * 60, (2 * 24 + 10) * 3600
    yield "resources.csv", "resource,qse,kind\nALPHA_1,QALPHA,generator\n"
    frames = {
        "telemetry.csv": series(
            first,
            minutes,
            60,
            resource="ALPHA_1",
            mw=lambda s: 130.0 if on <= s < on + 1800 else 100.0,
            status=lambda s: "ON" if on <= s < on + 7200 else "OFF",
            hsl_mw=300.0,
        ),
        "base.csv": series("2024-06-03T10:00", 120, 300, resource="ALPHA_1", base_point_mw=100.0),
        "frequency.csv": series("2024-06-03T10:00", 120, 4, frequency_hz=60.0),
    }
    yield from ((name, frame.write_csv()) for name, frame in reversed(frames.items()))


def test_a_unit_fails_its_qse_files_the_monitor_grants_and_the_finding_clears(
    live_server, worker, desk
):
    admin, monitor, qse = (Remote(live_server, e) for e in (desk.admin, desk.monitor, desk.qse))
    for file in june():
        job = admin.post("imports/", files={"file": file}).json()
        wait_for(lambda job=job: admin.get(f"imports/{job['id']}/")["finished"])
        assert admin.get(f"imports/{job['id']}/")["state"] == "done"

    # Listing cases computes nothing, so it is the worker that opens and clears the finding.
    (finding,) = wait_for(lambda: monitor.get("cases/", waits_on="monitor")["results"])
    assert finding["summary"] == "18 of 24 scored intervals passed, and 85% must: fail."
    failed = qse.get("reports/monthly/2024-06/")
    assert failed["results"][0]["verdict"] == "fail"

    request = qse.post("events/", json=REQUEST).json()["id"]
    assert qse.post(f"cases/{request}/documents/", files={"file": ("log.txt", "Hold 130")}).ok
    assert monitor.get(f"cases/{request}/preview/")["effects"][0]["after"]["verdict"] == "pass"
    decision = {"granted": True, "reason": "The log confirms it"}
    assert monitor.post(f"cases/{request}/decision/", json=decision).status_code == 201

    wait_for(lambda: qse.get(f"cases/{finding['id']}/")["state"] == "cleared")
    assert qse.get("reports/monthly/2024-06/")["results"][0]["verdict"] == "pass"
    earlier = qse.get("reports/monthly/2024-06/", as_of=failed["position"])
    assert earlier["results"] == failed["results"]
    trail = qse.get("events/", unit="ALPHA_1", after=finding["position"] - 2)["results"]
    assert [(e["type"], e["recorded_by"], e.get("headline", {}).get("verdict")) for e in trail] == [
        ("result_published", "basepoint", "fail"),
        ("finding_opened", "basepoint", None),
        ("recalculation_requested", "alpha", None),
        ("document_attached", "alpha", None),
        ("recalculation_decided", "monitor", None),
        ("result_published", "basepoint", "pass"),
        ("finding_cleared", "basepoint", None),
    ]
    # Both hear of the finding and its clearing; each of the other's act.
    wait_for(lambda: SentMail.objects.count() == 6)


def waiting_for_the_ledger():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_locks JOIN pg_database ON database = oid"
            " WHERE NOT granted AND datname = current_database()"
        )
        return cursor.fetchone()[0]


def race(*calls):
    """Hold the ledger until every call has read it and is waiting to write."""
    with ThreadPoolExecutor() as pool:
        with locked():
            replies = [pool.submit(call) for call in calls]
            wait_for(lambda: waiting_for_the_ledger() == len(calls))
        return sorted(reply.result().status_code for reply in replies)


def test_of_two_monitors_deciding_at_once_one_wins_and_the_other_gets_409(
    live_server, desk, market
):
    market.register("ALPHA_1", qse="QALPHA")
    request = desk.qse.send(REQUEST)["id"]
    first, second = (Remote(live_server, e) for e in (desk.monitor, Caller("second", "monitor")))
    denial = {"type": "recalculation_decided", "at": "2024-07-03", "request": request}
    assert race(
        lambda: first.post(f"cases/{request}/decision/", json={"granted": True, "reason": "Yes"}),
        lambda: second.post("events/", json=denial | {"granted": False, "reason": "No"}),
    ) == [201, 409]
    assert len(desk.qse.case(request)["thread"]) == 2


def test_of_two_retest_requests_for_the_months_last_place_one_gets_409(live_server, desk, market):
    market.register("ALPHA_1", qse="QALPHA")
    retest = {"type": "retest_requested", "at": "2024-06-10T09:00", "resource": "ALPHA_1"}
    desk.qse.send(retest)
    qse = Remote(live_server, desk.qse)
    assert race(*[lambda: qse.post("events/", json=retest)] * 2) == [201, 409]
    assert len(desk.qse.get("events/", type="retest_requested")["results"]) == 2
