"""Four hours of a small market, over the autumn's repeated hour, and readers of its pages."""

import csv
import html
import io
import re
from datetime import timedelta

import polars as pl
from django.test import Client

from compliance.ledger import database
from compliance.review.accounts import add_account
from compliance.review.cases import cases
from compliance.rules.clock import Month
from compliance.runs.publishing import bring_up_to_date
from tests.market import at, series
from tests.web.browsing import PASSWORD

MONTH = Month(2025, 11)
START = "2025-11-02T00:00"
# SLOW is 30 MW short in these 12 of its 48 intervals: 75 % pass, against 85 % required.
FAILING = ("2025-11-02T01:00-06:00", "2025-11-02T02:00")
ACCOUNTS = {
    "admin": ("admin", None),
    "monitor": ("monitor", None),
    "own": ("qse", "ALPHA"),
    "other": ("qse", "BRAVO"),
}


class Scene:
    def __init__(self, market):
        self.market = market
        # So that four hours make a complete month, and a failure opens a finding.
        market.event("parameter_set", "2025-01-01", name="no_data_pct", value=100)
        market.register("SLOW", "STEADY", qse="ALPHA", settlement_point="NODE")
        market.register("RIVAL", qse="BRAVO", settlement_point="NODE")
        self.run({"SLOW": lambda s: 70.0 if 7200 <= s < 10800 else 100.0})
        self.run({"STEADY": 100.0, "RIVAL": 100.0})
        market.frequency(START, 240)
        self.accounts = {
            name: add_account("tester", name, role, qse, password=PASSWORD)
            for name, (role, qse) in ACCOUNTS.items()
        }
        self.publish()

    def run(self, outputs):
        """Each resource's output against a Base Point of 100 MW."""
        limits = {"status": "ON", "hsl_mw": 300.0, "lsl_mw": 0.0}
        self.market.table(
            pl.concat(
                series(START, 240, 20, resource=name, mw=mw, **limits)
                for name, mw in outputs.items()
            ),
            pl.concat(
                series(START, 240, 300, resource=name, base_point_mw=100.0) for name in outputs
            ),
        )

    def prices(self, price):
        starts = [at(START) + timedelta(minutes=15 * n) for n in range(16)]
        columns = {"interval_start": starts, "settlement_point": "NODE", "price": price}
        self.market.table(pl.DataFrame(columns))

    def publish(self):
        bring_up_to_date([MONTH])

    def case(self, kind):
        return cases(database.current(), None, kind)[0]

    def client(self, name):
        return Client() if name == "nobody" else logged_in(self.accounts[name])


def logged_in(account):
    client = Client()
    client.force_login(account, "django.contrib.auth.backends.ModelBackend")
    return client


def body(response):
    return b"".join(response.streaming_content) if response.streaming else response.content


def words(response, status=200):
    """What a page says, without its markup."""
    assert response.status_code == status, response.content.decode()[-3000:]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", response.content.decode())).split())


def exported(response):
    assert response.status_code == 200
    return list(csv.DictReader(io.StringIO(body(response).decode())))
