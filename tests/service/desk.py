"""Two QSEs that each fail an EEA, and a client of the API for each role."""

import json

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from compliance.review.accounts import add_account, issue_token
from compliance.runs.publishing import bring_up_to_date
from tests.market import series
from tests.small_month import JUNE, START

END = "2024-06-03T11:00"
PASSWORD = "a long enough phrase"
REQUEST = {
    "type": "recalculation_requested",
    "at": "2024-07-02T09:00",
    "unit": "ALPHA_1",
    "ground": "verbal_instruction",
    "period_start": START,
    "period_end": "2024-06-03T10:30",
    "evidence": "The control room was told to hold 130 MW.",
}
DISPUTE = {
    "type": "dispute_filed",
    "resource": "ALPHA_1",
    **{name: REQUEST[name] for name in ("at", "period_start", "period_end", "evidence")},
}
DERATE = {"type": "forced_derate", "at": START, "until": "2024-06-03T10:30", "resource": "ALPHA_1"}
ABNORMAL = {"type": "abnormal_period", "at": START, "until": END, "reason": "SCED failed"}


def record_failures(market):
    """Each runs 30 MW over its Base Point for six intervals of twelve, all within an EEA.

    That is (130 - 105) / 4 MWh at $40, or $250.00, in each of two quarter hours.
    """
    market.register("ALPHA_1", qse="QALPHA", settlement_point="NODE")
    market.register("RIVAL_1", qse="QRIVAL", settlement_point="NODE")
    output = {"mw": lambda s: 130.0 if s < 1800 else 100.0, "status": "ON"}
    both = ("ALPHA_1", "RIVAL_1")
    quarters = [
        series(START, 60, 900, **row).rename({"time": "interval_start"})
        for row in (
            {"settlement_point": "NODE", "price": 40.0},
            {"qse": "QALPHA", "load_mwh": 300.0},
            {"qse": "QRIVAL", "load_mwh": 100.0},
        )
    ]
    market.table(
        series(START, 60, 4, frequency_hz=60.0),
        *(series(START, 60, 4, resource=n, hsl_mw=300.0, lsl_mw=0.0, **output) for n in both),
        *(series(START, 60, 300, resource=name, base_point_mw=100.0) for name in both),
        *quarters,
    )
    market.events(
        {"type": "eea_declared", "at": START, "level": 1}, {"type": "eea_ended", "at": END}
    )
    bring_up_to_date([JUNE])


def upload(name="log.txt", content=b"10:00 told to hold"):
    return SimpleUploadedFile(name, content)


class Caller:
    """Calls the API in this process. `expect` is the status that the call must have."""

    def __init__(self, name=None, role=None, qse=None):
        self.headers = {}
        if name:
            email = f"{name}@example.com"
            self.account = add_account("tester", name, role, qse, password=PASSWORD, email=email)
            self.headers = {"Authorization": f"Token {issue_token(self.account)[1]}"}

    def call(self, method, path, body=None, expect=None, **query):
        client, url = Client(headers=self.headers), f"/api/v1/{path}"
        if isinstance(body, dict) and "file" in body:
            response = client.post(url, body, query_params=query)
        else:
            data = body if isinstance(body, bytes) else "" if body is None else json.dumps(body)
            response = client.generic(method, url, data, "application/json", query_params=query)
        assert expect in (None, response.status_code), (method, path, response.getvalue())
        return response

    def get(self, path, expect=200, **query):
        return self.call("GET", path, None, expect, **query).json()

    def post(self, path, body=None, expect=201, **query):
        return self.call("POST", path, body, expect, **query).json()

    def send(self, event, /, expect=201, **changes):
        return self.post("events/", event | changes, expect)

    def rows(self, name, period="2024-06", **query):
        return self.get(f"reports/{name}/{period}/", **query)["results"]

    def case(self, case_id):
        return self.get(f"cases/{case_id}/")

    def finding(self, unit="ALPHA_1"):
        (row,) = self.rows("findings", unit=unit)
        return row

    def decide(self, case_id, granted=True, expect=201, **terms):
        body = {"granted": granted, "reason": "On the evidence", **terms}
        return self.post(f"cases/{case_id}/decision/", body, expect)


class Desk:
    def __init__(self):
        self.admin, self.monitor = Caller("admin", "admin"), Caller("monitor", "monitor")
        self.qse, self.other = Caller("alpha", "qse", "QALPHA"), Caller("rival", "qse", "QRIVAL")
        self.nobody = Caller()
