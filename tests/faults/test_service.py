"""A running service under many clients, without its broker, and killed outright."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults.service import Service, kill
from tests.market import series
from tests.processes import Basepoint, processes_of, wait_for


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Basepoint(tmp_path_factory.mktemp("service") / "home") as basepoint:
        yield Service(basepoint)


@pytest.fixture(scope="module")
def token(service):
    service.basepoint("user", "add", "feeder", "--role", "admin", stdin=subprocess.DEVNULL)
    return service.basepoint("token", "feeder").stdout.strip()


def test_eight_clients_append_while_one_follows_the_feed(service, token):
    ((start,),) = service.ask("SELECT max(position) FROM compliance_event")

    def client(name):
        acknowledged = {}
        for n in range(15):
            event = {"type": "watch_ended", "at": "2001-01-01", "id": f"{name}-{n}"}
            status, body = service.request("POST", "/api/v1/events/", event, token)
            assert status == 201, body
            acknowledged[event["id"]] = body["position"]
        assert list(acknowledged.values()) == sorted(acknowledged.values())
        return acknowledged

    seen, cursor, finished = [], start, False
    with ThreadPoolExecutor(8) as pool:
        clients = [pool.submit(client, f"client{n}") for n in range(8)]
        while not finished:
            finished = all(each.done() for each in clients)
            _, page = service.request("GET", f"/api/v1/events/?after={cursor}", token=token)
            seen, cursor = seen + page["results"], page["position"]
            finished &= page["next"] is None
    assert [each["position"] for each in seen] == list(range(start + 1, cursor + 1))
    followed = [(each["id"], each["position"]) for each in seen if each["type"] == "watch_ended"]
    assert sorted(followed) == sorted(pair for each in clients for pair in each.result().items())


def test_an_event_recorded_while_the_broker_is_stopped_is_worked_on_when_it_returns(
    service, token, tmp_path
):
    (tmp_path / "resources.csv").write_text("resource,qse,kind\nUNIT_1,QA,generator\n")
    for name, columns in (
        ("telemetry", {"mw": 1.0, "status": "ON"}),
        ("sced", {"base_point_mw": 1.0}),
    ):
        series("2024-06-01", 60, 4, resource="UNIT_1", **columns).write_csv(
            tmp_path / f"{name}.csv"
        )
    service.basepoint("import", tmp_path)
    excluded = "SELECT (row -> 'excluded')::int FROM compliance_published WHERE kind = 'monthly'"
    service.settle()
    assert service.ask(excluded) == [(0,)]

    # The keeper would start it again at once.
    broker = service.server("valkey")
    keeper = broker.parent()
    keeper.suspend()
    try:
        kill(broker)
        hour = {"at": "2024-06-01T00:00", "until": "2024-06-01T01:00", "reason": "Test"}
        sent = service.request(
            "POST", "/api/v1/events/", {"type": "abnormal_period", **hour}, token
        )
        health = service.health()
    finally:
        keeper.resume()
    assert (sent[0], health["status"], health["broker"]) == (201, "degraded", False)
    assert health["waiting_jobs"] > 0
    service.settle()
    assert service.ask(excluded) == [(12,)]


def test_a_port_in_use_is_refused_with_a_way_out(service):
    assert "try another --port" in service.basepoint("serve", "--port", service.port, code=1).stderr


def test_a_killed_service_leaves_no_process(service):
    """Last, since it ends the service."""
    service.process.kill()
    wait_for(lambda: not processes_of(service.home))
