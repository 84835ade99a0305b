"""Each QSE's qualification for each Ancillary Service, replayed from its events (6.10.3)."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from compliance.capacity.deadlines import Deadline, deadline_source
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.bul import in_year
from compliance.rules.zonal.qualification import Qualification, meets_criteria
from compliance.runs.columns import Row
from compliance.zonal import events, scores
from compliance.zonal.events import QualificationEvent

# The services that are judged by SCE; the reserves are judged by their deployments.
_BY_SCE = ("balancing", "regulation")


@dataclass
class History:
    """One QSE's record to the end of a month."""

    view: LedgerView
    qse: str
    services: dict[str, Qualification] = field(default_factory=lambda: defaultdict(Qualification))
    unannounced: list[datetime] = field(default_factory=list)
    # Each event, with the rules that it broke.
    steps: list[tuple[Recorded[QualificationEvent], list[str]]] = field(default_factory=list)

    def record(self, service: str, last: Month) -> list[bool | None]:
        """The last six months' SCE verdicts, or the last six deployments, oldest first."""
        span = self.view.rules(last.last_day)[p.REQUALIFICATION_SPAN]
        if service in _BY_SCE:
            return [scores.passes(self.view, self.qse, last + n) for n in range(1 - span, 1)]
        return [*self.services[service].deployments[-span:]]

    def apply(self, event: QualificationEvent) -> list[str]:
        held, at = self.services[event.service], event.at
        rules = self.view.rules(clock.operating_day(at))
        match event:
            case events.AsTestHeld():
                if event.passed:
                    held.passed_test(at, event.loads_only, rules)
                # Several services tested at one time are one test.
                if event.unannounced and at not in self.unannounced:
                    self.unannounced.append(at)
                if event.unannounced and in_year(self.unannounced, at) > rules[p.UNANNOUNCED_TESTS]:
                    return ["too_many_unannounced_tests"]
            case events.AsRequalificationRequested():
                record = self.record(event.service, Month.of(at) + -1)
                return held.requested(at, meets_criteria(record, rules), rules)
            case events.AsDeploymentMeasured():
                # Non-Spin must pass "without retest".
                if not (event.retest and event.service == "nonspin"):
                    held.deployments.append(event.passed)
            case events.AsProvisionallyQualified():
                return held.granted_provisionally(at, event.until, rules)
            case events.AsQualificationRevoked():
                held.revoke()
        return []


def histories(view: LedgerView, month: Month, qses: Collection[str] | None = None) -> list[History]:
    found: dict[str, History] = {}
    for each in view.events(QualificationEvent, end=month.end):
        if qses is None or each.event.qse in qses:
            history = found.setdefault(each.event.qse, History(view, each.event.qse))
            history.steps.append((each, history.apply(each.event)))
    return [found[qse] for qse in sorted(found)]


def last_judged(view: LedgerView, month: Month) -> Month:
    return month if view.recorded_at >= month.end else month + -1


def rows(view: LedgerView, month: Month) -> Iterator[Row]:
    """As things stand at the month's end."""
    end, rules = month.end - clock.TICK, view.rules(month.last_day)
    for history in histories(view, month):
        for service, held in sorted(history.services.items()):
            record = history.record(service, last_judged(view, month))
            yield {
                "qse": history.qse,
                "service": service,
                "standing": (standing := held.standing(end)),
                "until": held.provisional_until if standing == "provisional" else held.expires_at,
                "loads_only": held.loads_only,
                "passes": record.count(True),
                "measured": len(record) - record.count(None),
                "meets_criteria": meets_criteria(record, rules),
                "next_request_at": held.next_request_at,
                "unannounced_tests": in_year(history.unannounced, end),
                "violations": {
                    name
                    for each, broken in history.steps
                    if each.event.service == service and each.event.at >= month.start
                    for name in broken
                },
            }


@deadline_source
def _expiries(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """A renewal moves the deadline, so one that is still here was not met."""
    for history in histories(view, month):
        for service, held in history.services.items():
            if due_at := max(filter(None, (held.expires_at, held.provisional_until)), default=None):
                yield Deadline(
                    "as_requalification", history.qse, service, due_at, citation="6.10.3"
                )
