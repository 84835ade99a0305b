"""Totals, issuing and adjustments."""

import io
import json
from decimal import Decimal

import polars as pl
import pytest
from django.core.management import call_command

from compliance.errors import Conflict, Refused, UsageError
from compliance.ledger.models import Entry
from compliance.ledger.source import MemorySource
from compliance.ledger.view import LedgerView
from compliance.rules.clock import Month
from compliance.runs.exports import as_json
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from compliance.runs.report import REPORTS
from settlement.runs import issuing
from settlement.runs.issuing import issue
from settlement.runs.measures import OWN
from settlement.runs.statements import Period
from tests.processes import wait_for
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
)

DAY, MIDNIGHT = "2024-06-03", "2024-06-03T00:00"
REPORT_NAMES = [name for name, each in REPORTS.items() if "settlement" in each.build.__module__]


@pytest.fixture
def day(market):
    """A whole day of G1, which is 2 MWh over at 10:00 and $25. QB has only load."""
    market.register("G1", settlement_point="NODE")
    market.table(
        output("G1", MIDNIGHT, 1440, [113.0 if n == 40 else 100.0 for n in range(96)]),
        dispatch("G1", MIDNIGHT, 1440, 100.0),
        frequency(MIDNIGHT, 1440),
        prices([25.0]),
        loads(QA=1.0, QB=3.0),
    )
    return market


def issued(period=DAY, **more):
    return [each.event for each in issue(Period.parse(period), "admin", **more)]


def floats_in(value, name=""):
    if isinstance(value, dict):
        return {found for key, each in value.items() for found in floats_in(each, key)}
    if isinstance(value, list):
        return {found for each in value for found in floats_in(each, name)}
    return {name} if isinstance(value, float) else set()


def test_a_price_corrected_to_30_then_28_gives_two_adjustments_and_three_statements(day):
    issued()
    (first,) = day.table(prices([30.0]))
    waiting = day.report("adjustments", MONTH, qse="QB")
    assert cells(waiting, "stage", "adjustment") == [("pending", "-7.50")]
    issued()
    day.table(prices([28.0]))
    issued()

    rows = [row for row in day.report("adjustments", MONTH) if row["charge_type"] == "BPDAMT"]
    assert cells(rows, "against_stage", "stage", "issued", "amount", "adjustment") == [
        ("initial", "final", "50.00", "60.00", "10.00"),
        ("final", "true-up", "60.00", "56.00", "-4.00"),
    ]
    assert (
        rows[0]["cause"] == f"G1: price 25 → 30 (import of prices at position {first.position + 1})"
    )
    assert rows[1]["cause"].startswith("G1: price 30 → 28")
    lines = [row for row in day.report("issued-lines", MONTH) if row["charge_type"] == "BPDAMT"]
    assert cells(lines, "stage", "amount") == [
        ("initial", "50.00"),
        ("final", "60.00"),
        ("true-up", "56.00"),
    ]
    assert cells(day.report("statements-issued", MONTH, qse="QA"), "net", "adjustment") == [
        ("37.50", None),
        ("45.00", "7.50"),
        ("42.00", "-3.00"),
    ]

    stored = [json.loads(bytes(body)) for body in Entry.objects.values_list("body", flat=True)]
    stored += Published.objects.filter(measure__in=["settlement", "allocation"]).values("row")
    stored += [
        json.loads(day.view.source.file(row["sha256"]))
        for row in day.report("statements-issued", MONTH)
    ]
    stored += [json.loads("".join(as_json(day.run(name, MONTH)))) for name in REPORT_NAMES]
    assert len(REPORT_NAMES) == 9
    assert {name for name in floats_in(stored) if not name.endswith(("mw", "_mwh"))} == set()


def test_a_qse_sees_only_its_own_lines_and_not_whose_event_moved_its_share(day):
    issued()
    period = {"period_start": TEN, "period_end": after(15), "evidence": "A private matter"}
    dispute = day.event("dispute_filed", TEN, resource="G1", **period)
    grant = day.event("dispute_decided", TEN, dispute=dispute.id, granted=True, reason="Private")
    assert cells(day.report("adjustments", MONTH, qse="QA"), "cause")[0] == (
        f"G1: no longer due (dispute_decided at position {grant.position})"
    )
    issued()
    rows = day.report("adjustments", MONTH, qse="QB")
    assert cells(rows, "adjustment", "cause", "events") == [
        ("37.50", "no longer due (another QSE's data)", "")
    ]
    shown = [day.run(name, MONTH, qse="QB") for name in REPORT_NAMES]
    seen = json.dumps([[list(table.rows), table.notes] for table in shown])
    for row in day.report("statements-issued", MONTH, qse="QB"):
        seen += day.view.source.file(row["sha256"]).decode()
    assert not [word for word in ("QA", "G1", "NODE", "rivate") if word in seen]


def test_a_gap_in_telemetry_is_counted_and_such_a_statement_needs_a_reason(day):
    days = {row["day"]: row for row in day.report("statement-days", MONTH, qse="QA")}
    assert cells([days[DAY], days["2024-06-02"]], "net", "complete", "unassessed") == [
        ("37.50", True, 0),
        (None, False, 96),
    ]
    assert cells(day.report("statement-gaps", MONTH), "quarter_hours", "missing") == [
        (2 * 96, "missing_telemetry"),
        (27 * 96, "missing_telemetry"),
    ]
    with pytest.raises(Refused, match=r"only with a reason.*QA \(.*missing_telemetry"):
        issued(MONTH, reason=" ")
    assert day.report("statements-issued", MONTH) == []
    events = issued(MONTH, reason="One day only")
    assert [(e.qse, e.net, e.complete) for e in events] == [
        ("QA", Decimal("37.50"), False),
        ("QB", Decimal("-37.50"), False),
    ]


def test_an_estimated_statement_is_never_issued(market):
    market.register("G1", settlement_point="NODE")
    market.table(
        *(output("G1", TEN, 15, 113.0), dispatch("G1", TEN, 15, 100.0)),
        *(prices([25.0]), loads(QB=1.0)),
    )
    assert cells(market.report("statement", MONTH), "basis") == ["estimated"] * 2
    with pytest.raises(Refused, match=r"never issued.*: QB"):
        issued(qse="QB", reason="Please")


def test_stages_come_in_order_and_a_month_is_adjusted_against_its_days(day):
    with pytest.raises(Conflict, match="QA's is initial"):
        issued(stage="final")
    issued(qse="QA")
    day.table(loads(QA=3.0))
    events = issued(MONTH, reason="One day only")
    assert [(e.stage, e.adjustment) for e in events] == [
        ("initial", Decimal("-12.50")),
        ("initial", None),
    ]
    assert cells(day.report("adjustments", MONTH), "cause")[0].startswith("own load 1 → 3")
    assert [issued(qse="QA")[0].stage for _ in range(3)] == ["final", "true-up", "true-up"]


def test_of_two_who_issue_at_once_the_later_is_refused(day, monkeypatch):
    check = issuing.check

    def meanwhile(*args):
        monkeypatch.setattr(issuing, "check", check)
        issued()

    monkeypatch.setattr(issuing, "check", meanwhile)
    with pytest.raises(Conflict, match="has just issued"):
        issued()
    assert cells(day.report("statements-issued", MONTH), "stage") == ["initial"] * 2


def test_the_command_issues_and_its_dry_run_records_nothing(day):
    def run(*args):
        out = io.StringIO()
        call_command("issue", *args, "--format", "csv", stdout=out, stderr=io.StringIO())
        return pl.read_csv(out.getvalue().encode(), infer_schema=False).select("qse", "net").rows()

    head = day.view.position
    assert run(DAY, "--dry-run") == [("QA", "37.50"), ("QB", "-37.50")]
    assert day.view.position == head
    assert run(DAY, "--qse", "qb") == [("QB", "-37.50")]
    with pytest.raises(UsageError, match="not a month or a day"):
        run("2024-06-31")
    with pytest.raises(Refused, match="no telemetry"):
        run("2023-01")


def test_what_was_published_step_by_step_is_what_a_fresh_recompute_gives(day):
    for change in (
        lambda: day.table(prices([40.0])),
        lambda: day.table(loads(QC=4.0)),
        lambda: day.event("parameter_set", DAY, name="over_generation_mw", value=9),
        lambda: day.event("quick_start_deployed", TEN, resource="G1"),
    ):
        before = day.report("statement-totals", MONTH)
        change()
        assert day.report("statement-totals", MONTH) != before
    assert bring_up_to_date([Month(2024, 6)], ["settlement", "allocation"], fresh=True) == []


def test_a_worker_resettles_when_a_price_arrives(transactional_db, worker, day):
    def net():
        row = Published.objects.filter(measure="allocation", subject="QB").first()
        return row and row.row["net"]

    day.table(prices([40.0]))
    wait_for(lambda: net() == "-60.00")
    assert Published.objects.get(measure="settlement", subject="QA").row["bpdamt"] == "80.00"


def test_a_qses_own_amounts_can_be_recomputed_from_only_what_it_may_see(day):
    day.register("G2", qse="QB", settlement_point="NODE")
    day.table(output("G2", TEN, 15, 150.0), dispatch("G2", TEN, 15, 100.0))
    day.report("statement", MONTH)
    view = day.view
    every = (view.at(position + 1) for position in range(view.position))
    source = MemorySource((each for each in every if view.visible(each, "QA")), view.source.file)
    (result,) = OWN.compute(LedgerView(source, view.position), Month(2024, 6), ["QA"])
    assert result.row["bpdamt"] == "50.00"
    assert result.digest == Published.objects.get(measure=OWN.name, subject="QA").digest
