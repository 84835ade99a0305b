"""What an account does about a case. Each act is checked and recorded under the ledger's lock."""

import secrets
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from compliance.errors import Conflict, Forbidden, Refused
from compliance.ledger.append import append, locked
from compliance.ledger.event import EVENT_TYPES, Event, build
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.review import events as e
from compliance.review.cases import DECIDERS, Case, find_case
from compliance.review.models import Account
from compliance.review.recording import DERATES, act

_PREFIXES = {"request": "recalculation", "dispute": "dispute"}


def actions(account: Account, case: Case) -> set[str]:
    """What it can do about the case as that now stands."""
    offered = {"comment", "attach"}
    if case.is_open:
        possible = {
            "review": account.role == "monitor" and case.kind == "finding",
            "request_documents": account.role == "monitor",
            "decide": account.role in DECIDERS[case.kind] and not _is_own(account, case),
            "withdraw": account.role == "qse" and case.kind in ("request", "dispute", "filing"),
            "preview": case.kind != "finding",
        }
        offered |= {name for name, can in possible.items() if can}
    elif case.lacks_end and account.role in DECIDERS[case.kind]:
        offered.add("decide")
    return offered


def _is_own(account: Account, case: Case) -> bool:
    """An administrator who recorded a derate asked for nothing, so may still document it."""
    filed = (each for each in case.thread if each.event.type == case.opened.event.type)
    return case.kind != "derate" and any(each.recorded_by == account.name for each in filed)


def comment(account: Account, case_id: str, text: str) -> Recorded[Any]:
    return _step(account, case_id, e.CommentAdded, text=text)


def review(account: Account, case_id: str, note: str | None = None) -> Recorded[Any]:
    return _step(account, case_id, e.FindingReviewed, note=note)


def request_documents(
    account: Account,
    case_id: str,
    kinds: Iterable[str],
    due_at: datetime | str,
    note: str | None = None,
) -> Recorded[Any]:
    fields = {"kinds": list(dict.fromkeys(kinds)), "due_at": due_at, "note": note}
    return _step(account, case_id, e.DocumentsRequested, **fields)


def _step(account: Account, case_id: str, step: type[e.Step], **fields: object) -> Recorded[Any]:
    with locked() as view:
        return act(account, step.type, case=find_case(view, account.limit, case_id).id, **fields)


def withdraw(account: Account, case_id: str, note: str | None = None) -> Recorded[Any]:
    with locked() as view:
        case = find_case(view, account.limit, case_id)
        account.require("qse", to="withdraw what they filed")
        if case.kind == "filing":
            event = _made(view, e.FilingWithdrawn, case=case.id, note=note)
            return append([event], account.name, live=True).events[0]
        if case.kind not in _PREFIXES:
            raise Refused(f"a {case.kind} cannot be withdrawn")
        named = {case.kind: case.opened.id}
        return act(account, f"{_PREFIXES[case.kind]}_withdrawn", note=note, **named)


def decide(
    account: Account, case_id: str, granted: bool, reason: str, **fields: object
) -> Recorded[Any]:
    """Uphold a finding, grant a request or dispute, accept a filing or derate; or do not."""
    with locked() as view:
        case = find_case(view, account.limit, case_id)
        account.require(*DECIDERS[case.kind], to=f"decide a {case.kind}")
        if _is_own(account, case):
            raise Forbidden(f"nobody decides their own {case.kind}")
        events = decision(view, case, granted, reason, fields)
        return append(events, account.name, live=True).events[-1]


def decision(
    view: LedgerView, case: Case, granted: bool, reason: str, given: Mapping[str, object]
) -> list[Event]:
    """The events that would decide a case."""
    if not (case.is_open or (case.lacks_end and granted and given.get("until"))):
        raise Conflict(f"this {case.kind} is already {case.state.replace('_', ' ')}")
    if not reason.strip():
        error = Refused("reason: a decision needs one")
        error.field = "reason"
        raise error
    if case.kind in _PREFIXES:
        declared = EVENT_TYPES[f"{_PREFIXES[case.kind]}_decided"]
        fields = {**given, case.kind: case.opened.id, "granted": granted, "reason": reason}
        return [_made(view, declared, **fields)]
    if case.kind == "finding":
        declared = e.FindingUpheld if granted else e.FindingDismissed
    elif not granted:
        declared = e.FilingRejected if case.kind == "filing" else e.DerateRejected
    elif case.kind == "derate":
        changes = {"id": None, "replaces": case.opened.id, "note": reason}
        return [_accepted(view, case.opened.event, {**given, **changes})]
    else:
        proposed = case.opened.event.proposed
        event = _accepted(view, proposed, {**given, "id": proposed.id or secrets.token_hex(10)})
        step = _made(view, e.FilingAccepted, case=case.id, reason=reason, recorded_as=event.id)
        return [event, step]
    return [_made(view, declared, **{**given, "case": case.id, "reason": reason})]


def _accepted(view: LedgerView, event: Event, changes: Mapping[str, object]) -> Event:
    """To accept a derate is to find it documented. Whoever does may also say when it ended."""
    fields = event.model_dump() | {"id": None} | _given(changes)
    documented = {"documented": True} if isinstance(event, DERATES) else {}
    return _made(view, type(event), **fields | documented)


def _made(view: LedgerView, declared: type[Event], /, **fields: object) -> Event:
    return build(declared, {"at": view.now} | _given(fields))


def _given(fields: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value not in (None, "")}
