"""Findings open, clear and reopen in the transaction that publishes their result."""

from collections.abc import Sequence

from compliance.ledger import database
from compliance.ledger.append import SYSTEM, append
from compliance.ledger.event import Event
from compliance.review.cases import Case, assembled
from compliance.review.events import FindingCleared, FindingOpened, FindingReopened
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.runs.columns import Row, text
from compliance.runs.publishing import Change

JUDGED = ("monthly", "eea", "capacity_test")


def is_failure(kind: str, row: Row) -> bool:
    """Only what is both complete and measured accuses anyone."""
    if kind == "capacity_test":
        return row["outcome"] == "fail" and row["basis"] == "measured"
    return row["verdict"] == "fail" and row["basis"] == "measured" and row["complete"]


def summary(kind: str, row: Row) -> str:
    if kind == "capacity_test":
        when = clock.shown(clock.parse_time(row["vdi_at"]))
        shown, target = (text(row[n]) or "unknown" for n in ("demonstrated_mw", "target_mw"))
        said = f"The test of {when} demonstrated {shown} MW of {target} MW: {row['outcome']}"
    elif kind == "eea":
        when = clock.shown(clock.parse_time(row["eea_start"]))
        said = (
            f"In the EEA of {when}, {row['failed']:,} of {row['scored']:,} scored intervals "
            f"failed, and {row['allowed']} may: {row['verdict']}"
        )
    else:
        said = (
            f"{row['passed']:,} of {row['scored']:,} scored intervals passed, "
            f"and {text(row['required_pct'])}% must: {row['verdict']}"
        )
    doubts = ["estimated"] * (row["basis"] == "estimated")
    doubts += ["incomplete"] * (not row.get("complete", True))
    return said.replace("_", " ") + (f", but {' and '.join(doubts)}." if doubts else ".")


def follow(month: Month, changes: Sequence[Change]) -> None:
    """The ledger says which findings there are, so a rebuild neither repeats nor loses one."""
    changes = [each for each in changes if each.kind in JUDGED]
    if not changes:
        return
    view = database.current()
    changed = {(each.kind, each.subject) for each in changes}
    opened = view.events(FindingOpened, month.start, month.end)
    held: dict[tuple[str, str], list[Case]] = {key: [] for key in changed}
    for case in assembled(view, [e for e in opened if (e.event.kind, e.event.subject) in changed]):
        held[case.opened.event.kind, case.opened.event.subject].append(case)

    events: list[Event] = []
    for change in changes:
        row = change.result.row if change.result else None
        fails = row is not None and is_failure(change.kind, row)
        said = summary(change.kind, row) if row else "The result no longer exists."
        step: Row = {"at": view.now, "result": change.position}
        own = None
        for case in held[change.kind, change.subject]:
            # A result that is now another QSE's is another finding, and none of this one's affair.
            if row is None or case.opened.event.qses == change.qses:
                own = case
            why = said if own is case else "The result is no longer this QSE's alone."
            if fails and own is case:
                if case.state == "cleared":
                    events.append(FindingReopened(case=case.id, summary=why, **step))
            elif case.state not in ("cleared", "dismissed"):
                events.append(FindingCleared(case=case.id, summary=why, **step))
        if row and fails and own is None:
            about = {name: vars(change)[name] for name in ("kind", "subject", "qses")}
            unit = row.get("unit") or row["tested_as"]
            events.append(FindingOpened(month=str(month), unit=unit, summary=said, **about, **step))
    if events:
        append(events, SYSTEM)
