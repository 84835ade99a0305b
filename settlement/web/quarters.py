"""One quarter hour of a statement: its lines, and the working of one resource's amount."""

from typing import Any

from django.http.response import HttpResponseBase

from compliance.errors import Unknown
from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL, Month
from compliance.runs.explanation import Question
from compliance.web import words
from compliance.web.page import Page, page
from settlement.explain import qse_quarter
from settlement.runs.accounts import Account
from settlement.runs.charge_facts import charge_sections
from settlement.runs.emergency import payment_at
from settlement.runs.measures import BOTH
from settlement.runs.payment_facts import payment_sections
from settlement.web import charts, tables


@page()
def quarter(page: Page, qse: str) -> HttpResponseBase:
    start = clock.floor(clock.parse_time(page.get("at")), SETTLEMENT_INTERVAL)
    page.set_month(Month.of(start))
    tables.query_of(page, qse)
    page.watch(*BOTH)
    account, day = Account.of(page.view, qse, page.month), clock.operating_day(start)
    rows = [
        r for r in account.payments + account.charges if r["interval_start"] == clock.iso(start)
    ]
    name = page.get("resource").upper() or next((row["resource"] for row in rows), "")
    question = Question(page.view, qse, page.month, start, page.qse)
    context: dict[str, Any] = {}
    if name:
        party = account.fleet.party_of(name, day)
        if party is None:
            raise Unknown(f"{qse} did not represent {name} on {day}")
        charge = next((r for r in rows if r.get("unit") == party.name), None)
        payment = payment_at(account.fleet, name, start)
        working = [
            list(payment_sections(question, account.fleet, name, start)),
            list(charge_sections(question, account.fleet, party, start)),
        ]
        context = {
            "resource": name if name in party.resources else party.resources[0],
            "charge": charge,
            "offer_chart": payment and charts.offer(payment),
            "deviation_chart": charge and charts.deviation(page.view, party, charge, start),
            "sections": [section for each in working for section in each],
        }
    return page.render(
        "settlement/quarter.html",
        title=f"{qse} at {words.when(start)}",
        qse=qse,
        day=day,
        name=name,
        rows=rows,
        lines=[qse_quarter(question, start)],
        start=clock.iso(start),
        previous=clock.iso(start - SETTLEMENT_INTERVAL),
        following=clock.iso(start + SETTLEMENT_INTERVAL),
        **context,
    )
