"""What the statement pages share: whose statement may be seen, and their tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from compliance.errors import Unknown
from compliance.rules.money import OTHERS
from compliance.runs.columns import Column, Row, plain
from compliance.runs.report import Query, Report, Table
from compliance.web.listing import Listing
from compliance.web.page import Page
from settlement.rules.statement import CHARGE_TYPES, Totals
from settlement.runs import reports
from settlement.runs.issued_reports import ADJUSTMENTS, ISSUED
from settlement.runs.measures import BOTH
from settlement.runs.totals import daily_totals

_MEANINGS = {
    "BPDAMT": "Base Point Deviation Charge",
    "SPDAMT": "Set Point Deviation Charge",
    "LABPDAMT": "Deviation charges paid out to load",
    "LASPDAMT": "Deviation charges paid out to load",
    "EMREAMT": "Emergency energy payment",
    "LAEMREAMT": "Emergency energy charged to load",
}
LABELS = {name.lower(): name for name in CHARGE_TYPES} | {
    "interval_start": "Quarter hour",
    "unassessed": "Not assessed",
    "issued": "As issued",
    "issued_at": "Issued",
    "issued_by": "By",
}


def query_of(page: Page, qse: str) -> Query:
    """Another QSE's statement answers like one that does not exist."""
    known = page.view.registry.qses | page.view.index(page.month).qses | {OTHERS, page.qse}
    if qse not in known or page.qse not in (None, qse):
        raise Unknown(f"there is no statement of {qse}")
    return replace(page.query(reports.TOTALS), qse=qse)


def days_of(page: Page, query: Query) -> dict[date, Totals] | None:
    """None while the month's first results are being computed."""
    return None if page.watch(*BOTH) else daily_totals(query).get(query.qse or "", {})


def table(columns: Sequence[Column], rows: Iterable[Row], notes: Iterable[str] = ()) -> Table:
    plain_rows = [{c.name: plain(row.get(c.name)) for c in columns} for row in rows]
    return Table(plain_rows, list(notes), columns)


def listing(
    page: Page, report: Report, rows: Iterable[Row], as_of: int | None = None, **options: Any
) -> Listing:
    """Some of a report's rows. Each quarter hour leads to its working, as known at `as_of`."""

    def quarter(row: Row) -> str | None:
        where = {"at": row["interval_start"], "resource": row.get("resource")}
        where |= {"as_of": as_of} if as_of else {}
        return row["qse"] and page.url("statement_quarter", row["qse"], **where)

    links = {"interval_start": quarter} | options.pop("links", {})
    held = table(report.columns, rows, options.pop("notes", ()))
    return Listing(page, report.name, held, links=links, labels=LABELS, **options)


def amounts(totals: Totals) -> list[tuple[str, str, Decimal]]:
    held = (name for name in CHARGE_TYPES if name in totals.amounts)
    return [(name, _MEANINGS[name], totals.amounts[name]) for name in held]


def with_amounts(rows: Sequence[Row]) -> list[str]:
    """The charge types that are worth a column."""
    names = map(str.lower, CHARGE_TYPES)
    return [name for name in names if any(Decimal(row.get(name) or 0) for row in rows)]


def issued(page: Page, rows: Iterable[Row], *, by_qse: bool = False) -> Listing:
    who = "Issue them from this page" if page.role == "admin" else "An administrator issues them"
    shown = ["period", "stage", "net", "adjustment", "complete", "issued_at", "issued_by", "reason"]
    return listing(
        page,
        ISSUED,
        rows,
        title="Issued",
        shown=["qse", *shown] if by_qse else shown,
        links={"stage": lambda row: page.url("statement_issued", row["statement"])},
        empty=f"Nothing has been issued yet. {who}, which freezes them.",
        sort="-statement",
        size=10,
    )


def adjustments(page: Page, rows: Iterable[Row], title: str = "Adjustments") -> Listing:
    def cause(row: Row) -> str | None:
        return page.url("event", row["events"].split(";")[-1]) if row["events"] else None

    return listing(
        page,
        ADJUSTMENTS,
        rows,
        title=title,
        shown=["interval_start", "charge_type", "stage", "issued", "amount", "adjustment", "cause"],
        links={"cause": cause},
        empty="No line differs from what was issued before.",
        size=10,
    )


def charges(page: Page, rows: Iterable[Row], as_of: int | None = None) -> Listing:
    shown = ["interval_start", "resource", "amount", "direction", "volume_mwh", "price", "status"]
    empty = "No resource strayed beyond its tolerance."
    return listing(
        page,
        reports.DEVIATION,
        rows,
        as_of,
        title="Deviation charges",
        shown=shown,
        empty=empty,
        size=15,
    )


def payments(page: Page, rows: Iterable[Row], as_of: int | None = None) -> Listing:
    shown = ["interval_start", "resource", "amount", "emre_mwh", "ebpwapr", "node_price", "status"]
    empty = "No resource had an Emergency Base Point or a paid capacity test."
    return listing(
        page,
        reports.EMERGENCY,
        rows,
        as_of,
        title="Emergency energy",
        shown=shown,
        empty=empty,
        size=15,
    )
