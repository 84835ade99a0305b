"""Findings, the results that could not be one, and the deadlines of requested documents."""

from collections.abc import Iterator

from compliance.capacity.deadlines import Deadline, deadline_source
from compliance.capacity.measures import CAPACITY
from compliance.ledger.view import LedgerView
from compliance.review.cases import cases
from compliance.review.events import DOCUMENT_KINDS
from compliance.review.findings import summary
from compliance.rules import clock
from compliance.rules import thresholds as t
from compliance.rules.clock import Month
from compliance.runs.columns import Column, Row
from compliance.runs.measures import GREDP
from compliance.runs.report import Query, Report, Table, report

_MEASURES = (GREDP.name, CAPACITY.name)


def _findings(query: Query) -> Table:
    rows = [
        case.row() | {"kind": case.opened.event.kind, "month": case.opened.event.month}
        for case in cases(query.view, query.qse, "finding")
        if case.start == query.month.start
    ]
    rows.sort(key=lambda row: (row["unit"], row["kind"], row["position"]))
    notes = ["Incomplete and estimated results open no finding: see the attention report."]
    if query.view.supposed:
        notes.append("A what-if opens and clears no finding; these are the standing ones.")
    return Table(rows, notes)


FINDINGS = Report(
    "findings",
    "Findings",
    (
        Column("unit"),
        Column("qse", "list"),
        Column("kind", about="What was failed: monthly, eea or capacity_test"),
        Column("state", about="open, reviewed, waiting_on_documents, upheld, dismissed or cleared"),
        Column("summary", about="The result when it last opened or cleared"),
        Column("due_at", "time", "When requested documents are due"),
        Column("month", brief=False),
        Column("opened_at", "time", brief=False),
        Column("updated_at", "time", brief=False),
        Column("id"),
    ),
    ("id",),
    _findings,
    measures=_MEASURES,
)


def _lacks_data(query: Query, kind: str, row: Row, to_come: int) -> bool:
    """A month under way is never complete, so there it is the data so far that counts."""
    if kind == "capacity_test":
        return bool(row["outcome"] == "no_data")
    if kind == "eea" or query.view.now >= query.month.end:
        return not row["complete"]
    allowed_pct = query.view.rules(query.month.last_day)[t.NO_DATA_PCT]
    return bool((row["no_data"] - to_come) * 100 > allowed_pct * (row["intervals"] - to_come))


def _doubtful(query: Query) -> Iterator[Row]:
    for name, kind in (("monthly", "monthly"), ("eea", "eea"), ("capacity-tests", "capacity_test")):
        rows = report(name).run(query).rows
        # As far as any unit's data goes, so that one that has fallen silent shows.
        to_come = min((row.get("remaining", 0) for row in rows), default=0)
        for row in rows:
            why = ["incomplete"] * _lacks_data(query, kind, row, to_come)
            why += ["estimated"] * (row["basis"] == "estimated")
            if why:
                yield {
                    "unit": row.get("unit") or row["resource"],
                    "qse": row["qse"],
                    "kind": kind,
                    "at": row.get("eea_start") or row.get("vdi_at") or query.month.start,
                    "why": why,
                    "verdict": row.get("verdict") or row["outcome"],
                    "missing": row["missing"],
                    "summary": summary(kind, row),
                }


def _long_derates(query: Query) -> Iterator[Row]:
    for case in cases(query.view, query.qse, "derate"):
        lasting = case.end is None and case.start < min(query.month.end, query.view.now - clock.DAY)
        if lasting and case.state != "rejected":
            yield case.row() | {"at": case.start, "why": ["open_over_a_day"], "case": case.id}


def _attention(query: Query) -> Table:
    rows = [*_doubtful(query), *_long_derates(query)]
    return Table(sorted(rows, key=lambda row: (row.get("verdict") != "fail", row["unit"])))


ATTENTION = Report(
    "attention",
    "Results and derates that need attention",
    (
        Column("unit", "list"),
        Column("qse", "list"),
        Column("kind", about="monthly, eea, capacity_test or derate"),
        Column("at", "time"),
        Column("why", "list", "incomplete, estimated or open_over_a_day"),
        Column("verdict", about="On the data that there is"),
        Column("missing", "list"),
        Column("summary", brief=False),
        Column("case", about="The derate's id", brief=False),
    ),
    ("unit", "kind", "at", "case"),
    _attention,
    measures=_MEASURES,
)


@deadline_source
def _documents(view: LedgerView, month: Month) -> Iterator[Deadline]:
    for case in cases(view, None):
        for demand in case.demands:
            yield Deadline(
                f"{demand.kind}_documents".replace("other_", ""),
                # A case that no one QSE may see gives none of them a deadline.
                demand.asked.scope.qse,
                case.unit,
                demand.asked.event.due_at,
                demand.met_at,
                citation="8.1.1.4.1",
                event=demand.asked.id,
                note=f"{case.title}: {DOCUMENT_KINDS[demand.kind]}",
                since=demand.asked.event.at,
            )
