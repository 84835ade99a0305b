"""Issuing statements: an event for each QSE, which freezes its lines in a stored file."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from compliance.errors import Conflict, Refused, Unknown
from compliance.ledger import database, files
from compliance.ledger.append import append, locked
from compliance.ledger.event import build
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules.money import total
from compliance.runs.columns import Row
from compliance.runs.publishing import bring_up_to_date
from compliance.runs.report import Query
from settlement.events import STAGES, Stage, StatementIssued
from settlement.rules.statement import Totals
from settlement.runs import adjustments, statements
from settlement.runs.measures import BOTH, has_dispatch
from settlement.runs.statements import Period, Statement
from settlement.runs.totals import daily_totals, is_complete, summed

_NAMED = 6


@dataclass(frozen=True)
class Draft:
    """What issuing would record for one QSE."""

    qse: str
    stage: Stage
    totals: Totals
    complete: bool
    statement: Statement
    # None when nothing was issued for these days before.
    adjustment: Decimal | None

    def row(self) -> Row:
        return self.totals.row() | {
            "qse": self.qse,
            "stage": self.stage,
            "complete": self.complete,
            "adjustment": self.adjustment,
        }

    @property
    def lacks(self) -> str:
        return ", ".join(sorted(self.totals.missing)) or "the period is not over"


def next_stage(earlier: Sequence[Recorded[StatementIssued]], period: Period) -> Stage:
    """Initial, final, then any number of true-ups. A month's statement counts for its days."""
    reached = [
        STAGES.index(each.event.stage)
        for each in earlier
        if each.event.first_day <= period.first and period.last <= each.event.last_day
    ]
    return STAGES[min(max(reached, default=-1) + 1, len(STAGES) - 1)]


def drafts(view: LedgerView, period: Period, qse: str | None = None) -> list[Draft]:
    """For one QSE, or for each that has a resource, load or an earlier statement."""
    qse = qse.strip().upper() if qse else None
    query, days = Query(view, period.month, qse=qse), period.days
    totals, before = daily_totals(query), statements.issued(view, period.month)
    known = {*filter(totals.get, totals), *(each.event.qse for each in before)} - {""}
    if not has_dispatch(view, period.month) and not before:
        raise Refused(f"no telemetry or Base Points have been imported for {period.month}")
    if qse is not None and qse not in known:
        raise Unknown.among(f"QSE with a statement for {period.month}:", qse, known)
    lines, found = statements.lines_by_qse(view, days, qse), []
    for name in sorted(known) if qse is None else [qse]:
        earlier = [each for each in before if each.event.qse == name]
        last = statements.last_issued(earlier, days)
        statement = statements.current(view, name, days, lines.get(name, []))
        statement["adjustments"] = adjustments.against(query, last, statement)
        adjusted = total(Decimal(row["adjustment"]) for row in statement["adjustments"])
        whole = summed(each for day, each in totals.get(name, {}).items() if day in days)
        complete = is_complete(query, whole, period.end)
        stage = next_stage(earlier, period)
        found.append(Draft(name, stage, whole, complete, statement, adjusted if last else None))
    return found


def _some(descriptions: Sequence[str]) -> str:
    more = len(descriptions) - _NAMED
    return "; ".join(descriptions[:_NAMED]) + (f"; and {more} more" if more > 0 else "")


def check(held: Sequence[Draft], period: Period, stage: str | None, reason: str | None) -> None:
    if stage is not None and stage not in STAGES:
        raise Unknown.among("stage", stage, STAGES)
    if wrong := [f"{d.qse}'s is {d.stage}" for d in held if stage not in (None, d.stage)]:
        raise Conflict(
            f"stage: the next statement for {period.name} is not {stage}: {_some(wrong)}"
        )
    if estimated := [each.qse for each in held if each.totals.estimated]:
        raise Refused(
            f"an estimated statement is never issued, and for {period.name} these rest on "
            f"estimates: {_some(estimated)}. The statement report gives each line's basis"
        )
    incomplete = [f"{each.qse} ({each.lacks})" for each in held if not each.complete]
    if incomplete and not (reason and reason.strip()):
        error = Refused(
            "reason: an incomplete statement is issued only with a reason, and for "
            f"{period.name} these are incomplete: {_some(incomplete)}"
        )
        error.field = "reason"
        raise error


def _figures(held: Sequence[Draft]) -> list[object]:
    return [(each.qse, each.stage, each.adjustment, each.statement["lines"]) for each in held]


def _event(view: LedgerView, draft: Draft, period: Period, reason: str | None) -> StatementIssued:
    about = {"qse": draft.qse, "period": period.name, "stage": draft.stage, "as_of": view.position}
    document = about | {"totals": draft.totals.row()} | dict(draft.statement)
    fields = about | {
        "at": view.now,
        "first_day": period.first,
        "last_day": period.last,
        "sha256": files.put(json.dumps(document, sort_keys=True).encode()),
        "net": draft.totals.net,
        "adjustment": draft.adjustment,
        "complete": draft.complete,
        "missing": sorted(draft.totals.missing),
        "reason": (reason or "").strip() or None,
    }
    event = build(StatementIssued, fields)
    assert isinstance(event, StatementIssued)
    return event


def issue(
    period: Period,
    by: str,
    *,
    qse: str | None = None,
    stage: str | None = None,
    reason: str | None = None,
    seen: int | None = None,
    live: bool = False,
) -> list[Recorded[StatementIssued]]:
    """Issue all of the statements or none. With no `stage`, each QSE gets its next.

    `seen` is the position at which the issuer reviewed them: if they have changed, it is refused.
    """
    bring_up_to_date([period.month], BOTH)
    # Worked out before the ledger is locked, so that imports need not wait for it.
    # A branch reads no published result, which a worker might move past this position.
    view = database.current().branch()
    held = drafts(view, period, qse)
    if seen is not None and _figures(drafts(database.as_of(seen), period, qse)) != _figures(held):
        raise Conflict("the statements have changed since you reviewed them; look at them again")
    check(held, period, stage, reason)
    events = [_event(view, draft, period, reason) for draft in held]
    with locked() as now:
        for each in statements.issued(now, period.month):
            if each.position > view.position and each.event.qse in {e.qse for e in events}:
                raise Conflict(
                    f"{each.recorded_by} has just issued {each.event.qse}'s {each.event.stage} "
                    f"statement for {each.event.period}; look at that before issuing another"
                )
        return append(events, by, live=live).events
