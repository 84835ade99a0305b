"""The unannounced capacity tests that a ledger's VDIs started, each with its outcome."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime

from compliance.capacity.events import (
    RetestRequested,
    TestCancelled,
    Vdi,
    original,
    retest_number,
)
from compliance.capacity.telemetry import Observed, observe
from compliance.capacity.units import tested_as, tested_with
from compliance.ledger.events.resources import ResourceRegistered
from compliance.ledger.recorded import Recorded
from compliance.ledger.registry import NO_QSE
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.capacity import parameters as p
from compliance.rules.capacity.parameters import LONGEST_TEST
from compliance.rules.capacity.unannounced import Judgement, Outcome
from compliance.rules.capacity.violations import exempt_fuel, fuel_of
from compliance.rules.clock import MINUTE, Month, Year
from compliance.rules.windows import Window
from compliance.runs.alerts import eeas, followed, watches


@dataclass(frozen=True)
class CapacityTest:
    # The resource, its train, or its jointly owned unit.
    tested_as: str
    vdi_at: datetime
    vdis: tuple[Recorded[Vdi], ...]
    # Each resource that is tested, with its QSE.
    qse_of: dict[str, str]
    # The QSEs with a share of the unit, whether or not they got a VDI.
    owners: tuple[str, ...]
    retest: bool
    cancellation: Recorded[TestCancelled] | None
    observed: Observed
    violations_by_qse: dict[str, frozenset[str]]
    # It lists one owner's share, while its judgement is of the whole unit.
    partial: bool = False

    @property
    def vdi(self) -> str:
        return self.vdis[0].id

    @property
    def resources(self) -> tuple[str, ...]:
        return tuple(self.qse_of)

    @property
    def qses(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.qse_of.values())))

    @property
    def judgement(self) -> Judgement:
        return self.observed.judgement

    @property
    def ends_at(self) -> datetime:
        return self.judgement.ends_at

    @property
    def end_known(self) -> bool:
        return self.judgement.end_known

    @property
    def outcome(self) -> Outcome:
        return self.judgement.outcome

    @property
    def violations(self) -> list[str]:
        return sorted(frozenset().union(*self.violations_by_qse.values()))

    def seen_by(self, qse: str | None) -> "CapacityTest":
        """One owner of a joint unit sees the whole unit's sums, and only its own share."""
        if qse is None:
            return self
        own = {name: each for name, each in self.qse_of.items() if each == qse}
        observed = replace(
            self.observed,
            members_mw={name: mw for name, mw in self.observed.members_mw.items() if name in own},
            silent=[name for name in self.observed.silent if name in own],
            violations={qse: self.observed.violations[qse]},
        )
        return replace(
            self,
            vdis=tuple(each for each in self.vdis if each.event.resource in own),
            qse_of=own,
            owners=(qse,),
            observed=observed,
            violations_by_qse={qse: self.violations_by_qse[qse]},
            partial=self.partial or own != self.qse_of,
        )


@dataclass
class _Order:
    """The VDIs that start one test."""

    tested_as: str
    at: datetime
    unit: dict[str, ResourceRegistered]
    vdis: list[Recorded[Vdi]]

    @property
    def owners(self) -> set[str]:
        return {each.qse or NO_QSE for each in self.unit.values()}

    @property
    def qse_of(self) -> dict[str, str]:
        """An owner that got no VDI cannot be held to one, so its share is left out."""
        told = {self.unit[str(each.event.resource)].qse for each in self.vdis}
        return {name: each.qse or NO_QSE for name, each in self.unit.items() if each.qse in told}


def capacity_tests(
    view: LedgerView, start: datetime, end: datetime, qses: Collection[str] | None = None
) -> list[CapacityTest]:
    """Those under way at some time in [start, end), of units that these QSEs have a share of."""
    # Twice as far back, for the tests that were under way when the earliest of these began.
    orders = _orders(view, start - 2 * LONGEST_TEST, end + LONGEST_TEST)
    tests = (
        _test(view, order, orders[:number])
        for number, order in enumerate(orders)
        if start - LONGEST_TEST <= order.at < end and (qses is None or order.owners & set(qses))
    )
    return [test for test in tests if test.ends_at > start or test.vdi_at >= start]


def begun_in(view: LedgerView, period: Month | Year, qse: str | None = None) -> list[CapacityTest]:
    """The tests that began in a period, as a QSE may see them."""
    tests = capacity_tests(view, period.start, period.end, None if qse is None else [qse])
    return [t.seen_by(qse) for t in tests if t.vdi_at >= period.start and qse in (None, *t.qses)]


def _orders(view: LedgerView, start: datetime, end: datetime) -> list[_Order]:
    """VDIs are spoken one at a time, so those for one unit that come close together are one."""
    orders: list[_Order] = []
    latest: dict[str, _Order] = {}
    for each in view.events(Vdi, start, end):
        vdi, day = each.event, clock.operating_day(each.event.at)
        if vdi.purpose != "capacity_test" or vdi.resource not in view.registry.on(day):
            continue
        name, registered = tested_as(view, str(vdi.resource), day), view.registry.on(day)
        open_order = latest.get(name)
        if (
            open_order
            and vdi.resource in open_order.unit
            and vdi.at - open_order.at <= view.rules(day)[p.TOGETHER_MINUTES] * MINUTE
            and not _cancelled_before(view, open_order, vdi.at)
        ):
            open_order.vdis.append(each)
        else:
            unit = {n: registered[n] for n in sorted(tested_with(view, str(vdi.resource), day))}
            latest[name] = _Order(name, vdi.at, unit, [each])
            orders.append(latest[name])
    return orders


def _cancellation(view: LedgerView, order: _Order) -> Recorded[TestCancelled] | None:
    def by_vdi() -> dict[str, list[Recorded[TestCancelled]]]:
        found = defaultdict(list)
        for each in view.events(TestCancelled):
            found[original(view, each.event.vdi)].append(each)
        return found

    held = view.memo("test cancellations", by_vdi)
    found = (each for vdi in order.vdis for each in held.get(original(view, vdi.id), ()))
    return min(found, key=lambda each: each.event.at, default=None)


def _cancelled_before(view: LedgerView, order: _Order, moment: datetime) -> bool:
    cancellation = _cancellation(view, order)
    return cancellation is not None and cancellation.event.at <= moment


def _observed(view: LedgerView, order: _Order) -> Observed:
    cancellation = _cancellation(view, order)
    cancelled_at = cancellation.event.at if cancellation else None
    nuclear = any(fuel_of(each.fuel) == "nuclear" for each in order.unit.values())
    return view.memo(
        ("capacity test", *(each.position for each in order.vdis)),
        lambda: observe(view, order.qse_of, order.at, nuclear, cancelled_at),
    )


def _test(view: LedgerView, order: _Order, earlier: list[_Order]) -> CapacityTest:
    observed = _observed(view, order)
    return CapacityTest(
        tested_as=order.tested_as,
        vdi_at=order.at,
        vdis=tuple(order.vdis),
        qse_of=order.qse_of,
        owners=tuple(sorted(order.owners)),
        retest=any(each.event.retest_request for each in order.vdis),
        cancellation=_cancellation(view, order)
        if observed.judgement.outcome == "cancelled"
        else None,
        observed=observed,
        violations_by_qse={
            qse: frozenset([*shown, *_ordered_wrongly(view, order, qse, earlier)])
            for qse, shown in observed.violations.items()
        },
    )


def _ordered_wrongly(view: LedgerView, order: _Order, qse: str, earlier: list[_Order]) -> list[str]:
    """The violations of paragraphs (3) and (4) that need no telemetry of this test."""
    rules = view.rules(clock.operating_day(order.at))
    vdis = [each.event for each in order.vdis if order.qse_of[str(each.event.resource)] == qse]
    under_way = {
        other.tested_as
        for other in earlier
        if other.at > order.at - LONGEST_TEST
        and qse in other.qse_of.values()
        and _observed(view, other).judgement.ends_at > order.at
    }
    requests = (
        view.require_event(vdi.retest_request, RetestRequested)
        for vdi in vdis
        if vdi.retest_request
    )

    def during(alerts: list[Window]) -> bool:
        return any(w.start <= vdi.at < followed(w).end for w in alerts for vdi in vdis)

    found = {
        "during_eea": during(eeas(view)),
        "during_watch": during(watches(view)),
        "third_simultaneous": len(under_way - {order.tested_as}) >= rules[p.SIMULTANEOUS],
        "exempt_fuel": any(
            exempt_fuel(r.fuel, r.kind == "irr", rules) for r in order.unit.values()
        ),
        "joint_owner_missing": order.owners != set(order.qse_of.values()),
        "third_retest": any(not retest_number(view, each)[1] for each in requests),
    }
    return [name for name, broken in found.items() if broken]
