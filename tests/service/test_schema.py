"""Schemathesis, against our own schema and this process's own app."""

from contextlib import contextmanager

import schemathesis
from django.core import signals
from django.core.management import call_command
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.specs.openapi import checks

from config.wsgi import application
from tests.service.desk import ABNORMAL, DERATE, DISPUTE, REQUEST, START, upload

CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def test_the_schema_is_valid_openapi_and_describes_every_view(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")


def test_the_docs_page_has_no_inline_script_and_needs_no_other_host(desk):
    page = desk.nobody.call("GET", "docs/", expect=200)
    assert page["Content-Security-Policy"].startswith("default-src 'self';")
    assert b"<script>" not in page.content and b"//" not in page.content
    assert b"/api/v1/schema/" in desk.nobody.call(
        "GET", "docs/?script=", expect=200
    ).content.replace(b"\\u002D", b"-")


@contextmanager
def undone():
    """As Django's test client does, keep a request from closing the test's connection."""
    both = (signals.request_started, signals.request_finished)
    for signal in both:
        signal.disconnect(close_old_connections)
    try:
        with transaction.atomic():
            yield
            transaction.set_rollback(True)
    finally:
        for signal in both:
            signal.connect(close_old_connections)


def test_generated_calls_find_no_server_error_and_no_reply_outside_the_schema(failing):
    with undone():
        schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", application)
    request = failing.qse.send(REQUEST)
    document = failing.qse.post(f"cases/{request['id']}/documents/", {"file": upload()})
    cases = [request, failing.qse.send(DISPUTE), failing.qse.send(DERATE), failing.qse.finding()]
    job = failing.admin.post("imports/", {"file": upload()}, 202)
    # Drawn at random, these would nearly always be unknown, and the views would go untried.
    real = {
        "cases": {"id": [each["id"] for each in cases]},
        "documents": {"id": [document["id"]]},
        "imports": {"id": [job["id"]]},
        "accounts": {"name": ["alpha"]},
        "explain": {"unit": ["ALPHA_1"], "time": [START, "2024-06"]},
        "proofs": {"position": [request["position"]], "old_size": [1]},
    }
    answered = set()

    def send(case, caller):
        with undone():
            response = case.call(headers=caller.headers)
        case.validate_response(response, checks=CHECKS)
        if response.status_code < 300:
            answered.add(case.operation.label)

    for operation in (each.ok() for each in schema.get_all_operations()):
        known = {"period": ["2024-06"]} | real.get(operation.path.split("/")[3], {})
        drawn = st.one_of(
            *(operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)
        )

        @settings(max_examples=8, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(drawn, st.data())
        def fuzz(case, data):
            for name in sorted(known.keys() & (case.path_parameters or {}).keys()):  # noqa: B023
                if not data.draw(st.booleans()):
                    case.path_parameters[name] = data.draw(st.sampled_from(known[name]))  # noqa: B023
            send(case, data.draw(st.sampled_from([failing.admin, failing.monitor, failing.qse])))

        fuzz()
    events = schema["/api/v1/events/"]["POST"]
    for body in (ABNORMAL, [ABNORMAL]):
        send(events.Case(body=body, media_type="application/json"), failing.admin)
    assert len(answered) >= 20
