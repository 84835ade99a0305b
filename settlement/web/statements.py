"""Statements, from every QSE's month down to one QSE's day."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.http.response import HttpResponseBase

from compliance.errors import UsageError
from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.rules.money import ZERO, total
from compliance.runs.columns import Column, Row
from compliance.runs.report import Query
from compliance.web import axes, words
from compliance.web.listing import Listing
from compliance.web.page import Page, page
from settlement.rules.statement import Totals
from settlement.runs import adjustments, notes, reports, statements
from settlement.runs.accounts import accounts, instant, line_of
from settlement.runs.issued_reports import ADJUSTMENTS, ISSUED
from settlement.runs.statements import Period
from settlement.runs.totals import is_complete, summed, totals_row
from settlement.web import charts, tables

_BY_RESOURCE = (
    Column("resource"),
    Column("charge_type"),
    Column("quarter_hours", "int"),
    Column("amount", "money"),
    Column("missing", "list"),
)


@page()
def every(page: Page) -> HttpResponseBase:
    if page.qse:
        return page.redirect("statement", page.qse)
    totals, issued = page.run(reports.TOTALS), page.run(ISSUED).rows
    whole = summed(map(Totals.from_row, totals.rows))
    last = {row["qse"]: row for row in issued if row["period"] == str(page.month)}
    columns = (*totals.columns, Column("stage"), Column("issued", "money", "Its net, as issued"))
    rows = [
        row | {"stage": held.get("stage"), "issued": held.get("net")}
        for row in totals.rows
        for held in [last.get(row["qse"], {})]
    ]
    by_qse = Listing(
        page,
        "statement-totals",
        tables.table(columns, rows, totals.notes),
        title="By QSE",
        shown=["qse", *tables.with_amounts(rows), "net", "issued", "stage", "complete", "basis"],
        labels=tables.LABELS,
        links={"qse": lambda row: page.url("statement", row["qse"])},
        empty="Import resources, telemetry, Base Points, prices and load to see statements.",
    )

    def known(*names: str) -> Decimal | None:
        return Totals(
            {n: whole.amounts[n] for n in names if n in whole.amounts}, 0, whole.missing
        ).net

    return page.render(
        "settlement/every.html",
        title="Statements",
        charged=known("BPDAMT", "SPDAMT"),
        paid=known("EMREAMT"),
        unassessed=whole.unassessed,
        count=len(rows),
        incomplete=sum(not row["complete"] for row in rows),
        issued_count=len(last),
        by_qse=by_qse,
        issued=tables.issued(page, issued, by_qse=True),
    )


def _summary(query: Query, totals: Totals, period: Period) -> dict[str, Any]:
    return {
        "qse": query.qse,
        "period": period.name,
        "totals": totals,
        "complete": is_complete(query, totals, period.end),
        "lacking": notes.lacking(totals.missing),
        "amounts": tables.amounts(totals),
    }


def _by_resource(rows: Iterable[Row]) -> list[Row]:
    held = defaultdict(list)
    for row in rows:
        held[row["resource"], row["charge_type"]].append(line_of(row))
    return [
        {"resource": name, "charge_type": kind, "quarter_hours": len(lines)}
        | {"amount": Totals.of(lines).net, "missing": Totals.of(lines).missing}
        for (name, kind), lines in sorted(held.items())
    ]


def _computing(page: Page, title: str) -> HttpResponseBase:
    return page.render("settlement/computing.html", title=title)


@page()
def month(page: Page, qse: str) -> HttpResponseBase:
    query, title = tables.query_of(page, qse), f"Statement of {qse}"
    if (days := tables.days_of(page, query)) is None:
        return _computing(page, title)
    whole = summed(days.values())
    rows = [totals_row(query, qse, t, clock.day_end(day)) | {"day": day} for day, t in days.items()]
    own = [r for a in accounts(page.view, page.month, [qse]) for r in a.charges + a.payments]
    issued, adjusted = ISSUED.run(query).rows, ADJUSTMENTS.run(query).rows
    waiting = [Decimal(row["adjustment"]) for row in adjusted if row["stage"] == "pending"]

    def day_url(day: object) -> str:
        return page.url("statement_day", day, qse)

    def resource_url(row: Row) -> str:
        name = "emergency" if row["charge_type"] == "EMREAMT" else "deviation"
        known = row["resource"] in page.view.registry.history
        return page.url("report", name, unit=row["resource"] if known else None)

    nets = {day: days[day].net if day in days else None for day in page.month.days}
    axis = axes.Axis(
        -0.5, len(nets) - 0.5, [(n, str(n + 1)) for n in range(0, len(nets), 3)], "Day"
    )
    return page.render(
        "settlement/month.html",
        title=title,
        **_summary(query, whole, Period.parse(str(page.month))),
        waiting=len(waiting),
        waiting_total=total(waiting),
        chart=charts.bars("Net amount by day", axis, nets, str, day_url),
        issued=tables.issued(page, issued),
        adjustments=tables.adjustments(page, adjusted[::-1]) if issued else None,
        resources=Listing(
            page,
            "resources",
            tables.table(_BY_RESOURCE, _by_resource(own), notes.on_deviation(query)),
            title="By resource",
            links={"amount": resource_url},
            empty="None of its resources owes a charge or earns a payment.",
            size=10,
        ),
        days=tables.listing(
            page,
            reports.DAYS,
            rows,
            title="By day",
            shown=["day", *tables.with_amounts(rows), "net", "complete", "unassessed"],
            links={"day": lambda row: day_url(row["day"])},
            notes=notes.on_statements(query, {qse: whole}),
            empty="It has no resource and no load in this month. Choose another month.",
        ),
        gaps=_gaps(page, reports.GAPS.run(query).rows),
    )


def _gaps(page: Page, rows: Iterable[Row]) -> Listing | None:
    shown = ["resource", "start", "end", "quarter_hours", "missing"]
    gaps = tables.listing(page, reports.GAPS, rows, title="Not assessed", shown=shown, size=10)
    return gaps if gaps.table.rows else None


def _quarters(day: date, lines: Iterable[Row]) -> dict[datetime, Decimal | None]:
    start, count = (
        clock.day_start(day),
        (clock.day_end(day) - clock.day_start(day)) // SETTLEMENT_INTERVAL,
    )
    nets: dict[datetime, Decimal | None] = {
        start + n * SETTLEMENT_INTERVAL: None for n in range(count)
    }
    for row in lines:
        if row["amount"] is not None:
            at = instant(row["interval_start"])
            nets[at] = (nets[at] or ZERO) + Decimal(row["amount"])
    return nets


@page()
def day(page: Page, day: str, qse: str) -> HttpResponseBase:
    period = Period.parse(day)
    if period.first != period.last:
        raise UsageError(f"{day!r} is not a day, such as 2026-04-15")
    page.set_month(period.month)
    query, title = tables.query_of(page, qse), f"{qse} on {period.name}"
    if (days := tables.days_of(page, query)) is None:
        return _computing(page, title)
    lines = statements.lines_by_qse(page.view, period.days, qse).get(qse, [])
    now = statements.current(page.view, qse, period.days, lines)
    issued = statements.last_issued(statements.issued(page.view, period.month, qse), period.days)
    waiting = [row | {"stage": "pending"} for row in adjustments.against(query, issued, now)]
    summary = _summary(query, days.get(period.first, Totals()), period)
    nets = _quarters(period.first, lines)
    ticks = [
        (n - 0.5, f"{local:%H:%M}")
        for n, local in enumerate(at.astimezone(clock.CENTRAL) for at in nets)
        if not local.minute and not local.hour % 3
    ]
    chart = charts.bars(
        "Net amount by quarter hour",
        axes.Axis(-0.5, len(nets) - 0.5, ticks, "Central time"),
        nets,
        words.when,
        lambda at: page.url("statement_quarter", qse, at=clock.iso(at)),
    )
    start = clock.day_start(period.first)
    gaps = reports.GAPS.run(query).rows
    return page.render(
        "settlement/day.html",
        title=title,
        **summary,
        previous=period.first - clock.DAY,
        following=period.first + clock.DAY,
        last=next(iter(issued), None),
        chart=chart,
        adjustments=waiting and tables.adjustments(page, waiting, "Changed since it was issued"),
        lines=tables.listing(
            page,
            reports.STATEMENT,
            [row | {"complete": summary["complete"]} for row in lines],
            title="Lines",
            shown=["interval_start", "charge_type", "amount", "basis", "status"],
            empty="Nothing is owed or paid on this day.",
            size=15,
        ),
        charges=tables.charges(page, now["deviation"]),
        payments=tables.payments(page, now["emergency"]),
        gaps=_gaps(
            page,
            (r for r in gaps if instant(r["start"]) < period.end and instant(r["end"]) > start),
        ),
    )
