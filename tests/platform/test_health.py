from prometheus_client.parser import text_string_to_metric_families

from tests.small_month import START


def samples(response):
    families = text_string_to_metric_families(response.content.decode())
    return [sample for family in families for sample in family.samples]


def test_with_no_broker_the_service_is_degraded_and_its_work_waits(market, client):
    market.register("UNIT_1")
    market.steady("UNIT_1", START, 10, 100.0)
    response = client.get("/healthz")
    health = response.json()
    assert (response.status_code, health["status"], health["broker"]) == (200, "degraded", False)
    assert health["waiting_jobs"] > 0
    assert health["workers"] is None


def test_the_metrics_count_events_and_requests_by_route_not_by_path(market, client):
    market.register("UNIT_1", "UNIT_2")
    client.get("/healthz")
    client.generic("INVENTED", "/no/such/page")
    found = samples(client.get("/metrics"))
    values = {each.name: each.value for each in found}
    assert (values["basepoint_ledger_events"], values["basepoint_broker_up"]) == (2, 0)
    labels = [each.labels for each in found if each.name == "basepoint_request_seconds_count"]
    assert {"route": "/healthz", "method": "GET", "status": "200"} in labels
    assert "INVENTED" not in str(labels) and "such" not in str(labels)


def test_a_service_that_others_can_reach_gives_its_metrics_only_for_the_token(db, client, settings):
    def status(authorization):
        return client.get("/metrics", headers={"Authorization": authorization}).status_code

    settings.PUBLIC_HOSTS = ["basepoint.example"]
    assert status("Bearer ") == 403
    settings.METRICS_TOKEN = "right"
    assert [status(each) for each in ("", "Bearer wröng", "Bearer right")] == [403, 403, 200]
