"""Which events put which QSE on which ground of 6.10.6."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

import polars as pl

from compliance.capacity.events import Vdi
from compliance.ledger.events.grid import (
    AbnormalPeriod,
    ForcedOutage,
    ReserveDeployed,
    ReserveRecalled,
)
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import DAY, HOUR, Month
from compliance.rules.windows import Window
from compliance.rules.zonal import exclusions, plans
from compliance.zonal.events import (
    NonspinNotified,
    RampRateExceeded,
    SceExclusionRequested,
    UnusualEvent,
)

EVENT_TYPES = (
    *(ForcedOutage, UnusualEvent, Vdi, RampRateExceeded, ReserveDeployed, ReserveRecalled),
    *(NonspinNotified, SceExclusionRequested, AbnormalPeriod),
)


class Cause(NamedTuple):
    ground: str
    # None for every QSE.
    qse: str | None
    at: datetime
    until: datetime | None
    position: int


def causes(view: LedgerView, month: Month) -> list[Cause]:
    """The events that may exclude part of the month, whichever text of 6.10.6 applies."""

    def build() -> Iterator[Cause]:
        for declared in EVENT_TYPES:
            for each in view.events(declared, month.start - DAY, month.end):
                if ground := _ground(each):
                    until = vars(each.event).get("until")
                    yield Cause(ground, _whose(view, each), each.event.at, until, each.position)

    return view.memo(("sce causes", month), lambda: list(build()))


def _ground(recorded: Recorded[Any]) -> str | None:
    match recorded.event:
        case ForcedOutage():
            return "forced_outage"
        case UnusualEvent():
            return "unusual_event"
        case Vdi():
            return "verbal_instruction"
        case RampRateExceeded(beyond=beyond):
            return "beyond_bid_ramp" if beyond == "bid" else "beyond_capability"
        case ReserveDeployed(service="rrs"):
            return "rrs_ramp"
        case ReserveDeployed(service="nonspin") | NonspinNotified():
            return "nonspin_ramp_in"
        case ReserveRecalled(service="nonspin"):
            return "nonspin_ramp_out"
        case SceExclusionRequested(ground=ground):
            return str(ground)
        case AbnormalPeriod():
            return "abnormal_period"
    return None


def _whose(view: LedgerView, recorded: Recorded[Any]) -> str | None:
    scope = recorded.scope
    if scope.public:
        return None
    day = clock.operating_day(recorded.event.at)
    return scope.qse or view.registry.qse_of(scope.subject, day) or ""


def windows(view: LedgerView, day: date, qses: Sequence[str]) -> dict[str, list[Window]]:
    """Each QSE's windows that touch the day, under that day's text of 6.10.6."""
    rules, month = view.rules(day), Month.of(day)
    found: dict[str, list[Window]] = defaultdict(list)
    for ground, whose, at, until, position in causes(view, month):
        if exclusions.item(ground, rules):
            window = Window(*exclusions.extent(ground, at, until, rules), ground, (position,))
            for qse in qses if whose is None else [whose]:
                found[qse].append(window)
    if exclusions.item("renewables_only", rules):
        for qse, hour in _renewables_only(view, day):
            found[qse].append(Window(hour, hour + HOUR, "renewables_only"))
    start, end = clock.day_start(day), clock.day_end(day)
    standing = {}
    for qse in qses:
        tests = [each for each in found[qse] if each.reason == "testing"]
        allowed = [each for each in found[qse] if each.reason != "testing"]
        allowed += exclusions.within_allowance(tests, month.start, rules)
        standing[qse] = [each for each in allowed if each.overlaps(start, end)]
    return standing


def _renewables_only(view: LedgerView, day: date) -> list[tuple[str, datetime]]:
    """The hours in which a QSE's plan has something on-line, and all of it is uncontrollable."""
    registered = view.registry.on(day)
    owners = {name: each.qse for name, each in registered.items() if each.qse}
    weather = [
        name for name, each in registered.items() if plans.is_uncontrollable(each.kind, each.fuel)
    ]
    return (
        plans.standing_plans(view.series("resource_plan", day, day))
        .filter("online", pl.col("resource").is_in(list(owners)))
        .group_by(
            pl.col("resource").replace_strict(owners, return_dtype=pl.String).alias("qse"),
            "hour_start",
        )
        .agg(only=pl.col("resource").is_in(weather).all())
        .filter("only")
        .select("qse", "hour_start")
        .sort("qse", "hour_start")
        .rows()
    )
