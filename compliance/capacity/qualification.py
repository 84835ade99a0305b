"""Whether each recorded qualification holds: 8.1.1.2(10) and (12) to (14)."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from compliance.capacity.events import (
    LoadChanged,
    LoadRegistrationUpdated,
    LoadTested,
    QseCapabilityShown,
    ServiceQualified,
)
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.capacity.loads import qualification_faults
from compliance.rules.clock import BEGINNING, Month
from compliance.runs.columns import Row


def passed_tests(view: LedgerView) -> dict[str, list[LoadTested]]:
    """By resource, in order of time."""

    def build() -> dict[str, list[LoadTested]]:
        found = defaultdict(list)
        for each in view.events(LoadTested):
            if each.event.passed:
                found[each.event.resource].append(each.event)
        return dict(found)

    return view.memo("passed load tests", build)


def passed_at(view: LedgerView, resource: str, test: str) -> list[datetime]:
    """Paragraph (11): a verified response to an actual event stands for both periodic tests."""
    counted = (test, "actual_event") if test in ("telemetry", "relay") else (test,)
    return [each.at for each in passed_tests(view).get(resource, ()) if each.test in counted]


def qualifications(view: LedgerView, month: Month) -> Iterator[Row]:
    """The latest for each resource and service, as it stands at the month's end."""
    end = month.end
    latest = {
        (each.event.resource, each.event.service): each.event
        for each in view.events(ServiceQualified, month.start, end)
    }
    shown = {
        (e.event.resource, e.event.qse) for e in view.events(QseCapabilityShown, BEGINNING, end)
    }
    changed = {e.event.resource: e.event.at for e in view.events(LoadChanged, BEGINNING, end)}
    updates = [each.event for each in view.events(LoadRegistrationUpdated, BEGINNING, end)]
    updated = {each.resource: each.at for each in updates}
    descriptors = {each.resource: each.noie_descriptor for each in updates if each.noie_descriptor}

    for (name, service), given in sorted(latest.items()):
        registered = view.registry.get(name, month.last_day)
        if registered is None:
            continue
        last = {each.test: each.at for each in passed_tests(view).get(name, ()) if each.at < end}
        moved = registered.qse != view.registry.qse_of(name, clock.operating_day(given.at))
        unproven = moved and (name, registered.qse) not in shown
        faults = qualification_faults(registered.kind, last, unproven)
        state = "not_qualified" if faults else "qualified"
        yield {
            "resource": name,
            "qse": registered.qse,
            "service": service,
            "state": "ended" if given.until and given.until < end else state,
            "faults": faults,
            "qualified_at": given.at,
            "carried_over": moved and not unproven,
            "relay": given.relay,
            "interrupted_at": last.get("interruption"),
            "registration_current": name not in changed
            or updated.get(name, BEGINNING) >= changed[name],
            "noie_descriptor": descriptors.get(name),
        }
