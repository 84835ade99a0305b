"""What events would do to verdicts and dollars. Nothing is recorded."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from compliance.errors import Refused
from compliance.ledger import database, staging
from compliance.ledger.event import Author, Event
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.review import recording, workflow
from compliance.review.cases import OPENED_BY, Case, assembled, find_case
from compliance.review.models import Account
from compliance.rules.clock import Month
from compliance.runs import staleness
from compliance.runs.columns import Row, text
from compliance.runs.comparison import differing
from compliance.runs.measure import MEASURES
from compliance.runs.report import REPORTS, Query, Report

_DOLLARS = "statement-totals"
_SHOWN = ("monthly", "eea", "capacity-tests", _DOLLARS)
# Each month is worked out again for the asking, so an event with no end shows only its first.
_MONTHS = 3
_AUTHOR = Author("preview")


@dataclass(frozen=True)
class Effect:
    """A row of a report that would change. None stands for no row."""

    report: str
    month: str
    subject: str
    before: Row | None
    after: Row | None


@dataclass(frozen=True)
class Preview:
    effects: list[Effect]
    notes: list[str]


def preview(account: Account, contents: Sequence[recording.Content]) -> Preview:
    """A request, a dispute or a QSE's derate report is shown as if it were granted in full."""
    view = database.current()
    events = [
        each if each.id else each.model_copy(update={"id": secrets.token_hex(10)})
        for each in recording.parsed(account, [recording.dated(each) for each in contents])
    ]
    if account.limit is not None:
        for index, event in enumerate(events):
            with staging.blame(index):
                recording.require_role(account, event)
        recording.vet(view, account, events)
    filed = staging.preview(view, events, _AUTHOR)
    opened = filed.find([each.id or "" for each in events if each.type in OPENED_BY])
    asking = (c for c in assembled(filed, opened.values()) if c.kind != "derate" or account.limit)
    grants = [each for case in asking if case.is_open for each in _grant(filed, case, {})]
    return _compare(view, account, [*events, *grants])


def preview_case(account: Account, case_id: str, **fields: object) -> Preview:
    """As if it were granted, with the fields that `workflow.decide` would be given."""
    view = database.current()
    case = find_case(view, account.limit, case_id)
    if case.kind == "finding":
        raise Refused("closing a finding changes no verdict and no dollar; preview a request")
    return _compare(view, account, _grant(view, case, fields))


def _grant(view: LedgerView, case: Case, fields: dict[str, object]) -> list[Event]:
    if case.kind == "dispute" and not fields.get("remedy") and fields.get("instructed_mw") is None:
        fields = fields | {"instructed_mw": case.opened.event.instructed_mw}
    return workflow.decision(view, case, True, "Supposed", fields)


def _compare(view: LedgerView, account: Account, events: Sequence[Event]) -> Preview:
    supposed = view.branch()
    new = staging.Batch(supposed, _AUTHOR, view.now).add(events).new
    bearing = [
        each
        for recorded in new
        for each in staleness.with_amended(supposed, recorded)
        if each.event.bears_on_results
    ]
    staleness.collect()
    effects: list[Effect] = []
    notes = ["Nothing was recorded."]
    for report in (REPORTS[name] for name in _SHOWN):
        months = _months(supposed, report, bearing)
        qse = _whose(supposed, account, report, bearing)
        for month in months[:_MONTHS]:
            effects += _effects(report, *(Query(each, month, qse=qse) for each in (view, supposed)))
        if len(months) > _MONTHS:
            notes.append(f"It reaches further than the first {_MONTHS} months, which are shown.")
    if all(each.report == _DOLLARS for each in effects):
        notes.append("No verdict or score would change.")
    if not any(each.report == _DOLLARS for each in effects):
        notes.append("No dollar would change. Charges are changed by a dispute, not by a score.")
    return Preview(effects, list(dict.fromkeys(notes)))


def _months(view: LedgerView, report: Report, events: Sequence[Recorded[Any]]) -> list[Month]:
    known = set(staleness.known_months())
    return sorted(
        {
            month
            for measure in (MEASURES[name] for name in report.measures)
            for each in events
            if measure.reads(each.event)
            for month in staleness.months_reached(view, each, measure, known)
            if measure.applies(view, month)
        }
    )


def _whose(
    view: LedgerView, account: Account, report: Report, events: Sequence[Recorded[Any]]
) -> str | None:
    """The one QSE to work out again, or None for all. Dollars go on to every QSE's load."""
    if account.limit is not None or report.name == _DOLLARS:
        return account.limit
    touched = [each.event.touches(each.scope, view) for each in events]
    qses = {qse for each in touched for qse in ({None} if each is None else each)}
    return (qses.pop() or None) if len(qses) == 1 else None


def _effects(report: Report, before: Query, after: Query) -> Iterator[Effect]:
    for pair in differing(report, before, after):
        subject = " ".join(map(text, report.key_of(pair[1] or pair[0] or {})))
        was, now = (row and {name: row[name] for name in report.compared} for row in pair)
        yield Effect(report.name, str(before.month), subject, was, now)
