"""The windows that the ledger's events open for the deviation charge."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from compliance.capacity.judge import CapacityTest, capacity_tests
from compliance.ledger.events.grid import QualificationTest, ReserveDeployed, ReserveInstruction
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.windows import Window
from compliance.runs.windows import Target, Windows
from settlement.events import (
    ConstantFrequencyControl,
    DisputeDecided,
    DisputeFiled,
    QuickStartDeployed,
)


@dataclass(frozen=True)
class Deployment:
    window: Window
    manual: bool
    recalled: bool

    def exempts(self, edition: str) -> bool:
        return self.manual or edition != "rtcb"


@dataclass(frozen=True)
class Grant:
    """A granted dispute. With no level, it exempts."""

    resource: str
    window: Window
    level_mw: float | None


def deployments(view: LedgerView, month: Month) -> list[Deployment]:
    """System-wide RRS and ECRS, each until its recall, or at most to the end of the next month."""
    recalls: dict[str, tuple[datetime, int]] = {}
    found = []
    for each in reversed(view.events(ReserveInstruction, (month + -1).start, (month + 1).end)):
        event = each.event
        if event.resource or event.qse or event.service == "nonspin":
            continue
        if not isinstance(event, ReserveDeployed):
            recalls[event.service] = event.at, each.position
            continue
        end, *recall = recalls.get(event.service, (clock.FOREVER,))
        end = min(end, (Month.of(event.at) + 1).end)
        window = Window(event.at, end, f"{event.service}_deployed", (each.position, *recall))
        if window.overlaps(month.start, month.end):
            found.append(Deployment(window, event.manual or event.service != "rrs", bool(recall)))
    return found[::-1]


def grants(view: LedgerView, month: Month) -> list[Grant]:
    """In the order recorded, so that of two levels for one interval the later stands."""
    filed = {each.id: each for each in view.events(DisputeFiled, month.start, month.end)}
    found = []
    for each in sorted(
        view.events(DisputeDecided, month.start, month.end), key=lambda e: e.position
    ):
        if each.event.granted and (dispute := filed.get(each.event.dispute)):
            window = Window(
                *each.event.period(dispute.event), "dispute", (dispute.position, each.position)
            )
            found.append(Grant(dispute.event.resource, window, each.event.instructed_mw))
    return found


def tests_of(view: LedgerView, qse: str, month: Month) -> list[CapacityTest]:
    def build() -> list[CapacityTest]:
        tests = capacity_tests(view, month.start, month.end, [qse])
        return [test.seen_by(qse) for test in tests if qse in test.qses]

    return view.memo(("settled tests", qse, month), build)


def _stated(view: LedgerView, month: Month) -> Windows:
    for declared in (QualificationTest, ConstantFrequencyControl, QuickStartDeployed):
        for each in view.events(declared, month.start, month.end):
            fields, end = vars(each.event), max(each.end, each.start + clock.TICK)
            window = Window(each.start, end, declared.type, (each.position,))
            yield Target.narrowest(fields.get("resource"), fields.get("qse")), window


@dataclass(frozen=True)
class Relief:
    """All that events do to one QSE's charges in a month."""

    deployments: list[Deployment]
    by_target: dict[Target, list[Window]]
    resettled: dict[str, list[tuple[Window, float]]]

    def windows(self, qse: str, resources: tuple[str, ...], edition: str) -> Iterator[Window]:
        yield from (each.window for each in self.deployments if each.exempts(edition))
        for target in (Target(qse=qse), *map(Target, resources)):
            yield from self.by_target.get(target, ())


def relief(view: LedgerView, qse: str, month: Month, resources: set[str]) -> Relief:
    deployed, stated, granted = view.memo(
        ("relief", month),
        lambda: (deployments(view, month), list(_stated(view, month)), grants(view, month)),
    )
    by_target, resettled = defaultdict(list), defaultdict(list)
    for target, window in stated:
        if target.qse == qse or target.subject in resources:
            by_target[target].append(window)
    for grant in (each for each in granted if each.resource in resources):
        if grant.level_mw is None:
            by_target[Target(grant.resource)].append(grant.window)
        else:
            resettled[grant.resource].append((grant.window, grant.level_mw))
    for test in tests_of(view, qse, month):
        ordered = tuple(each.position for each in test.vdis)
        window = Window(test.vdi_at, test.ends_at, "capacity_test", ordered)
        for resource in test.resources:
            by_target[Target(resource)].append(window)
    return Relief(deployed, dict(by_target), dict(resettled))
