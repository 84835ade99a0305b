"""Recording events as an account: what its role allows, and what a QSE may speak of."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from datetime import datetime
from typing import Any

from django.utils import timezone

from compliance.capacity.events import RetestRequested
from compliance.capacity.units import tested_with
from compliance.errors import Forbidden, Refused, Unknown
from compliance.ledger import database
from compliance.ledger.append import append, locked
from compliance.ledger.event import EVENT_TYPES, Author, Event, parse
from compliance.ledger.events.claims import Decision, outcome
from compliance.ledger.events.grid import ForcedDerate, StartupLoadingFailure
from compliance.ledger.events.records import EventVoided
from compliance.ledger.events.requests import RecalculationRequested
from compliance.ledger.recorded import Recorded
from compliance.ledger.staging import Batch, Receipt, blame
from compliance.ledger.turns import append_in_turn
from compliance.ledger.view import LedgerView
from compliance.review.events import FilingSubmitted
from compliance.review.models import ROLES, Account
from compliance.rules import clock
from compliance.rules.capacity.parameters import RETESTS

BATCH_EVENTS = 20_000
QSE_BATCH_EVENTS = 2_000
Content = Mapping[str, object]
DERATES = (ForcedDerate, StartupLoadingFailure)
# From a QSE, these would change a result, so they always wait to be accepted.
_REPORTS = {ForcedDerate.type, StartupLoadingFailure.type, "demonstration_test"}
# These only ask, answer or take back. Whatever their date, they settle nothing.
_REQUESTS = {
    *("recalculation_requested", "recalculation_withdrawn", "dispute_filed", "dispute_withdrawn"),
    *("retest_requested", "comment_added"),
}
# The fields in which an event that a QSE may send names another.
_REFERENCES = ("replaces", "request", "dispute", "vdi", "case")


def offered(account: Account) -> dict[str, type[Event]]:
    """The types that it may record, or file for acceptance."""
    return {name: each for name, each in sorted(EVENT_TYPES.items()) if _may(account, each)}


def _may(account: Account, declared: type[Event]) -> bool:
    if declared is EventVoided:
        return account.limit is None
    return account.role in declared.roles or (account.role == "qse" and declared.type in _REPORTS)


def act(account: Account, type_name: str, /, **fields: object) -> Recorded[Any]:
    """Record one event, which happened now unless it says when."""
    return record(account, [dated({"type": type_name, **fields})]).events[0]


def dated(content: Content) -> Content:
    return {**content, "at": content.get("at") or timezone.now()}


def record(account: Account, contents: Sequence[Content]) -> Receipt:
    """All of the events or none. A refusal's `index` says which was at fault."""
    events = parsed(account, contents)
    for index, event in enumerate(events):
        with blame(index):
            require_role(account, event)
            if isinstance(event, EventVoided):
                _require_power_to_void(account, event)
    if account.limit is None:
        return append_in_turn(events, account.name)
    # Whether a retest request waits depends on those before it, so none may arrive meanwhile.
    counted = any(isinstance(each, RetestRequested) for each in events)
    with locked() if counted else nullcontext(database.current()) as view:
        filed: list[Event] = []
        for event in events:
            waits = _waits(event, view.now) or _is_extra_retest(view, event, filed)
            filed.append(_as_filed(view, account, event) if waits else event)
        vet(view, account, filed)
        return append(filed, account.name, live=True)


def parsed(account: Account, contents: Sequence[Content]) -> list[Event]:
    most = BATCH_EVENTS if account.limit is None else QSE_BATCH_EVENTS
    if not 0 < len(contents) <= most:
        raise Refused(f"a batch holds from 1 to {most:,} events, not {len(contents):,}")
    events = []
    for index, content in enumerate(contents):
        with blame(index):
            events.append(parse(content))
            # A browser would resolve these away, and the case's page could never be opened.
            if {".", ".."} & set((events[-1].id or "").split("/")):
                error = Refused("id: it goes in addresses, so no part of it may be . or ..")
                error.field = "id"
                raise error
    return events


def require_role(account: Account, event: Event) -> None:
    if not _may(account, type(event)):
        whose = " or ".join(f"{ROLES[each]}s" for each in event.roles)
        raise Forbidden(f"only {whose} may record {event.type}")


def _require_power_to_void(account: Account, void: EventVoided) -> None:
    """Undoing a decision is deciding, so it too is for monitors alone."""
    view = database.current()
    found = view.find([void.event]).get(void.event)
    decision = found is not None and found.event.roles == ("monitor",)
    account.require("monitor" if decision else "admin", to="void this event")
    if found:
        refuse_voiding_decided(view, found)


def refuse_voiding_decided(view: LedgerView, target: Recorded[Any]) -> None:
    """A decision falls with its request, so voiding the request would overrule the monitor."""
    if isinstance(target.event, RecalculationRequested):
        closed = outcome(view, target)
        if closed and isinstance(closed.event, Decision) and closed.via is None:
            raise Forbidden(f"request {target.id} is decided; a monitor must void that first")


def vet(view: LedgerView, account: Account, events: Sequence[Event]) -> None:
    """Refuse what a QSE sends about anything but its own, as if that did not exist.

    This comes before an event's own checks, whose messages may name whatever the ledger holds.
    """
    trial = view.branch()
    for index, sent in enumerate(events):
        event = sent.proposed if isinstance(sent, FilingSubmitted) else sent
        if event is not sent and sent.id and view.find([sent.id]):
            # A retry: by now, what it holds may have been accepted under its own id.
            continue
        with blame(index):
            _require_own_names(trial, account.qse, event)
            _require_own_period(trial, account.qse, event)
            Batch(trial, Author(account.name, live=True), view.now).add([event])


def _require_own_names(view: LedgerView, qse: str, event: Event) -> None:
    fields = vars(event)
    for name in filter(fields.get, _REFERENCES):
        found = view.find([fields[name]]).get(fields[name])
        if found is None or not view.visible(found, qse):
            raise _unknown(name, f"no event has the id {fields[name]!r}")
    if fields.get("resource"):
        view.registry.require("resource", fields["resource"], qse)
    if fields.get("unit"):
        view.registry.require("unit", fields["unit"], qse)
    if fields.get("qse") not in (None, qse):
        raise _unknown("qse", f"unknown QSE {fields['qse']!r}; yours is {qse}")


def _require_own_period(view: LedgerView, qse: str, event: Event) -> None:
    fields = vars(event)
    name = "unit" if fields.get("unit") else "resource"
    if subject := fields.get(name):
        start = fields.get("period_start") or event.at
        end = fields.get("period_end") or fields.get("until") or start + clock.TICK
        days = clock.operating_day(start), clock.operating_day(end - clock.TICK)
        for day, _ in view.registry.epochs(*days):
            if view.registry.qse_of(subject, day) != qse:
                raise _unknown(name, f"{qse} did not represent {subject} on {day}")


def _unknown(field: str, cause: str) -> Unknown:
    error = Unknown(f"{field}: {cause}")
    error.field = field
    return error


def _waits(event: Event, now: datetime) -> bool:
    """Paperwork that is backdated or rewritten could turn a missed deadline into a met one."""
    if event.type in _REQUESTS:
        return event.type == "retest_requested" and bool(event.replaces)
    return event.type in _REPORTS or bool(event.replaces) or event.at < now - clock.DAY


def _is_extra_retest(view: LedgerView, event: Event, batch: Sequence[Event]) -> bool:
    """Dating requests in other months must not win a resource more than one month's places."""
    if not isinstance(event, RetestRequested):
        return False
    today, since = clock.operating_day(view.now), clock.Month.of(view.now).start
    held = view.events(RetestRequested)
    arrived = [each.event for each in held if each.via is None and each.recorded_at >= since]
    retried = view.find([each.id for each in batch if each.id and each.type == event.type])
    arrived += [e for e in batch if isinstance(e, RetestRequested) and e.id not in retried]
    if not (others := [each for each in arrived if not event.id or each.id != event.id]):
        return False
    names = tested_with(view, event.resource, today)
    return bool(sum(each.resource in names for each in others) >= view.rules(today)[RETESTS])


def _as_filed(view: LedgerView, account: Account, event: Event) -> Event:
    """The filing in which an event waits to be accepted."""
    filing_id = None
    if event.id:
        # Named after what it holds, so that a retry finds it and that id stays free for the event.
        filing_id = (
            "filing-" + hashlib.sha256(f"{account.qse};{event.id}".encode()).hexdigest()[:20]
        )
        if view.find([event.id, filing_id]).keys() == {event.id}:
            # The ledger already has that id, so this can only be a retry or a conflict.
            return event
    return FilingSubmitted(id=filing_id, at=event.at, qse=account.qse, filed=event.content())
