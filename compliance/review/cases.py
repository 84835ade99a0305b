"""A case is a finding, request, dispute, filing or derate, with its thread. All are derived."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, get_args

from compliance.capacity.events import original
from compliance.errors import Unknown
from compliance.ledger.event import EVENT_TYPES, Event, Role
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.review.events import DocumentAttached, DocumentsRequested, Recomputed, Step
from compliance.review.wording import step_text, summary_of, title_of
from compliance.rules import clock
from compliance.runs.columns import Row, plain

__all__ = ["DECIDERS", "KINDS", "STATES", "Case", "Kind", "cases", "find_case", "step_text"]

Kind = Literal["finding", "request", "dispute", "filing", "derate"]
KINDS: tuple[Kind, ...] = get_args(Kind)
_OPEN = ("open", "reviewed", "waiting_on_documents")
STATES = (
    *_OPEN,
    *("upheld", "dismissed", "cleared", "granted", "granted_in_part", "denied", "withdrawn"),
    *("accepted", "rejected", "documented", "voided"),
)
DECIDERS: dict[Kind, tuple[Role, ...]] = {
    "finding": ("monitor",),
    "request": ("monitor",),
    "dispute": ("admin",),
    "filing": ("monitor", "admin"),
    "derate": ("monitor", "admin"),
}
# Types go by name here, since settlement declares those of disputes.
OPENED_BY: dict[str, Kind] = {
    "finding_opened": "finding",
    "recalculation_requested": "request",
    "dispute_filed": "dispute",
    "filing_submitted": "filing",
    "forced_derate": "derate",
    "startup_loading_failure": "derate",
}
# Each with the field in which it names its case.
CLOSED_BY = {
    "recalculation_decided": "request",
    "recalculation_withdrawn": "request",
    "dispute_decided": "dispute",
    "dispute_withdrawn": "dispute",
}


@dataclass(frozen=True)
class Demand:
    """One kind of document that the monitor asked for."""

    asked: Recorded[DocumentsRequested]
    kind: str
    met_at: datetime | None


@dataclass(frozen=True)
class Case:
    # That of the event that opened it, before any correction.
    id: str
    kind: Kind
    qse: str
    # As last corrected.
    opened: Recorded[Any]
    thread: list[Recorded[Any]]
    voided: bool = False

    @property
    def unit(self) -> str:
        return self.opened.scope.subject or vars(self.opened.event).get("unit", "")

    @property
    def start(self) -> datetime:
        return self.opened.start

    @property
    def end(self) -> datetime | None:
        if self.kind == "finding":
            return self.opened.end + clock.TICK
        return None if self.opened.end == clock.FOREVER else self.opened.end

    @property
    def title(self) -> str:
        return title_of(self.opened.event)

    @property
    def summary(self) -> str:
        later = [each.event.summary for each in self.thread if isinstance(each.event, Recomputed)]
        return later[-1] if later else summary_of(self.opened.event)

    @cached_property
    def _settled(self) -> str:
        """Its state, but for documents that are owed."""
        if self.voided:
            return "voided"
        if self.kind == "derate" and self.opened.event.documented:
            return "documented"
        later = (each.event for each in self.thread if each.position > self.opened.position)
        states = [state for each in later if (state := _leads_to(each, self.opened.event))]
        return states[-1] if states else "open"

    @property
    def is_open(self) -> bool:
        return self._settled in _OPEN

    @property
    def lacks_end(self) -> bool:
        """A documented derate with no end would go on excusing its unit for ever."""
        return self._settled == "documented" and self.end is None

    @property
    def state(self) -> str:
        return "waiting_on_documents" if self.owed else self._settled

    @property
    def documents(self) -> list[Recorded[DocumentAttached]]:
        return [each for each in self.thread if isinstance(each.event, DocumentAttached)]

    @cached_property
    def demands(self) -> list[Demand]:
        """Asking again for a document that is still owed moves its due date."""
        met: list[Demand] = []
        owed: dict[str, Demand] = {}
        for each in self.thread:
            if isinstance(each.event, DocumentsRequested):
                owed |= {kind: Demand(each, kind, None) for kind in each.event.kinds}
            elif isinstance(each.event, DocumentAttached) and each.event.kind in owed:
                met.append(Demand(owed.pop(each.event.kind).asked, each.event.kind, each.event.at))
        return met + list(owed.values() if self.is_open else ())

    @property
    def owed(self) -> list[str]:
        return [each.kind for each in self.demands if each.met_at is None]

    @property
    def due_at(self) -> datetime | None:
        return min((e.asked.event.due_at for e in self.demands if not e.met_at), default=None)

    @property
    def waits_on(self) -> tuple[Role, ...]:
        if not self.is_open:
            return ()
        return ("qse",) if self.owed else DECIDERS[self.kind]

    def row(self) -> Row:
        first = self.thread[0]
        fields = ("id", "kind", "state", "title", "unit", "qse", "start", "end", "summary")
        return {name: plain(getattr(self, name)) for name in (*fields, "due_at")} | {
            "waits_on": list(self.waits_on),
            "owed": self.owed,
            "position": first.position,
            "opened_at": plain(first.recorded_at),
            "opened_by": first.recorded_by,
            "updated_at": plain(self.thread[-1].recorded_at),
        }


def _leads_to(event: Event, opened: Any) -> str | None:
    if isinstance(event, Step):
        return event.leads_to
    fields = vars(event)
    if "granted" not in fields:
        return "withdrawn"
    whole = all(fields[n] in (None, vars(opened)[n]) for n in ("period_start", "period_end"))
    return "denied" if not fields["granted"] else "granted" if whole else "granted_in_part"


def _of_type(view: LedgerView, type_name: str) -> list[Recorded[Any]]:
    declared = EVENT_TYPES[type_name]
    return view.derived("every one", declared, lambda: view.events(declared))


def case_id_of(view: LedgerView, recorded: Recorded[Any]) -> str | None:
    """The case that an event opens or belongs to."""
    event = recorded.event
    if event.type in OPENED_BY:
        return original(view, event.replaces) if event.replaces else recorded.id
    field = "case" if isinstance(event, Step) else CLOSED_BY.get(event.type)
    return original(view, vars(event)[field]) if field else None


def _threads(view: LedgerView) -> list[dict[str | None, list[Recorded[Any]]]]:
    """Each family's entries by case. A view shares them with all others in which they agree."""

    def by_case(declared: type[Event]) -> dict[str | None, list[Recorded[Any]]]:
        def build() -> dict[str | None, list[Recorded[Any]]]:
            entries = view.events(declared)
            view.find([vars(e.event)[CLOSED_BY.get(e.event.type, "case")] for e in entries])
            found = defaultdict(list)
            for each in entries:
                found[case_id_of(view, each)].append(each)
            return dict(found)

        return view.derived("by case", declared, build)

    return [by_case(Step), *(by_case(EVENT_TYPES[name]) for name in CLOSED_BY)]


def assembled(view: LedgerView, openings: Iterable[Recorded[Any]]) -> list[Case]:
    threads, found = _threads(view), []
    for opened in openings:
        versions = [opened]
        while earlier := versions[-1].event.replaces:
            versions.append(view.require_event(earlier))
        case_id, scope = versions[-1].id, opened.scope
        thread = versions + [each for family in threads for each in family.get(case_id, ())]
        if voided := not view.stands(opened):
            thread.append(view.require_event(view.amendments.ended[opened.id]))
        thread.sort(key=lambda each: each.position)
        qse = scope.qse or ";".join(vars(opened.event).get("qses", ()))
        qse = qse or view.registry.qse_of(scope.subject, clock.operating_day(opened.event.at)) or ""
        found.append(Case(case_id, OPENED_BY[opened.event.type], qse, opened, thread, voided))
    return found


def _seen_by(view: LedgerView, qse: str | None, case: Case) -> Case:
    """A correction can move a case from one QSE's resource to another's."""
    if qse is not None:
        case.thread[:] = [each for each in case.thread if view.visible(each, qse)]
    return case


def cases(view: LedgerView, qse: str | None, kind: str | None = None) -> list[Case]:
    """Those that a QSE may see (all, for None), the newest first."""
    types = [name for name, each in OPENED_BY.items() if kind in (None, each)]
    seen = (each for name in types for each in _of_type(view, name) if view.visible(each, qse))
    found = [_seen_by(view, qse, each) for each in assembled(view, seen)]
    return sorted(found, key=lambda case: -case.thread[0].position)


def find_case(view: LedgerView, qse: str | None, case_id: str) -> Case:
    """By the id of any version of its opening event. Another QSE's is as a missing one."""
    return _seen_by(view, qse, assembled(view, [opening(view, qse, case_id)])[0])


def opening(view: LedgerView, qse: str | None, case_id: str) -> Recorded[Any]:
    """The event that opened a case, as last corrected."""
    opened = view.find([case_id]).get(case_id)
    while opened and not view.stands(opened):
        ending = view.require_event(view.amendments.ended[opened.id])
        if not ending.event.replaces:
            break
        opened = ending
    if opened is None or opened.event.type not in OPENED_BY or not view.visible(opened, qse):
        raise Unknown(f"no finding, request, dispute, filing or derate has the id {case_id!r}")
    return opened
