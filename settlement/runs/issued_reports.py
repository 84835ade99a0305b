"""The reports of what was issued, which no later event changes, and of what has changed since."""

from compliance.ledger.recorded import Recorded
from compliance.runs.columns import Column, Row
from compliance.runs.report import Query, Report, Table
from settlement.events import StatementIssued
from settlement.runs import adjustments
from settlement.runs.measures import BOTH
from settlement.runs.reports import (
    AMOUNT,
    CHARGE_TYPE,
    COMPLETE,
    QSE,
    SHARE,
    START,
    STATUS,
)
from settlement.runs.statements import frozen, issued

_STATEMENT = Column("statement", "int", "The position of the event that issued it")
_PERIOD = Column("period", about="A day or a month")


def about(recorded: Recorded[StatementIssued]) -> Row:
    return vars(recorded.event) | {
        "statement": recorded.position,
        "issued_at": recorded.recorded_at.replace(microsecond=0),
        "issued_by": recorded.recorded_by,
    }


def _none_issued(query: Query) -> list[str]:
    held = issued(query.view, query.month, query.qse)
    return [] if held else [f"No statement has been issued for {query.month} or any of its days."]


def _issued(query: Query) -> Table:
    rows = [about(each) for each in issued(query.view, query.month, query.qse)]
    return Table(rows, _none_issued(query))


def _lines(query: Query) -> Table:
    rows = [
        about(each) | line
        for each in issued(query.view, query.month, query.qse)
        for line in frozen(query.view, each.event)["lines"]
    ]
    return Table(rows, _none_issued(query))


def _adjustments(query: Query) -> Table:
    rows = [
        row | {"statement": each.position, "stage": each.event.stage}
        for each in issued(query.view, query.month, query.qse)
        for row in frozen(query.view, each.event)["adjustments"]
    ]
    waiting = [row | {"stage": "pending"} for row in adjustments.pending(query)]
    return Table(sorted(rows + waiting, key=lambda row: row["qse"]), _none_issued(query))


ISSUED = Report(
    "statements-issued",
    "Statements issued",
    (
        *(QSE, _PERIOD, Column("stage", about="initial, final or true-up")),
        Column("net", "money"),
        Column("adjustment", "money", "Against the statements last issued for its days"),
        COMPLETE,
        *(Column("issued_at", "time"), Column("issued_by"), _STATEMENT),
        Column("reason", about="Why it was issued as it was"),
        Column("missing", "list", brief=False),
        Column("as_of", "int", "The position from which it was computed", brief=False),
        Column("sha256", about="Of the stored file that holds its lines", brief=False),
    ),
    ("statement",),
    _issued,
)

ISSUED_LINES = Report(
    "issued-lines",
    "Lines of the statements issued",
    (QSE, _PERIOD, Column("stage"), _STATEMENT, START, CHARGE_TYPE, AMOUNT, STATUS, *SHARE),
    ("statement", "interval_start", "charge_type"),
    _lines,
)

ADJUSTMENTS = Report(
    "adjustments",
    "Adjustments to issued statements",
    (
        *(QSE, START, CHARGE_TYPE),
        Column("stage", about="That of the statement that carried it, or pending"),
        Column("issued", "money", "The amount on the statement before"),
        AMOUNT,
        Column("adjustment", "money"),
        Column("cause"),
        Column("events", "list", "The positions of the events that caused it", brief=False),
        Column("status", "list", STATUS.about, brief=False),
        Column("statement", "int", "The position of the statement that carried it", brief=False),
        Column("against", "int", "The position of the statement before", brief=False),
        Column("against_stage", brief=False),
    ),
    ("against", "interval_start", "charge_type"),
    _adjustments,
    measures=BOTH,
)
