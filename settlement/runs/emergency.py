"""A QSE's emergency energy payments in a month: episodes, and each quarter hour of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

import numpy as np

from compliance.ledger.registry import Registration
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import DAY, HOUR, MINUTE, SETTLEMENT_INTERVAL
from compliance.rules.money import six
from compliance.runs import traces
from compliance.runs.columns import Row
from settlement.rules import emergency
from settlement.rules.curves import Curve
from settlement.rules.emergency import Dispatch, Episode, Leg, Offer, Pricing, Step
from settlement.rules.missing import Missing, status
from settlement.rules.parameters import EMERGENCY_PRICE
from settlement.runs import inputs
from settlement.runs.deviation import lacking_price, surveyed, written
from settlement.runs.exemptions import tests_of
from settlement.runs.parties import Fleet

_PAID_KINDS = ("generator", "irr", "esr")
# However little is known of a test, it lasts as long as its hold.
_SHORTEST_TEST = 30 * MINUTE


@dataclass(frozen=True)
class Payment:
    """One resource's quarter hour of an episode, with every term of 6.6.9.1."""

    resource: Registration
    start: datetime
    # The earliest that overlaps it, whose BP holds.
    episode: Episode
    before: Dispatch | None
    hour: datetime
    offer: Offer
    pricing: Pricing | None
    steps: tuple[Step, ...]
    metered_mwh: Decimal | None
    node_price: Decimal | None
    generation: Leg | None
    charging: Leg | None
    missing: tuple[Missing, ...]
    # Storage was capped at the day's highest price, and some of the day's prices are absent.
    estimated: bool

    @property
    def bp_mw(self) -> Decimal | None:
        return self.before.mw if self.before else None

    @property
    def legs(self) -> list[Leg]:
        return [leg for leg in (self.generation, self.charging) if leg]

    @property
    def amount(self) -> Decimal | None:
        return None if self.missing else emergency.emreamt(self.legs)

    def row(self) -> Row:
        def mwh(value: Decimal | None) -> float | None:
            return None if value is None else float(value)

        made, drawn = self.generation, self.charging
        return {
            "resource": self.resource.resource,
            "qse": self.resource.qse,
            "interval_start": clock.iso(self.start),
            "charge_type": "EMREAMT",
            "episode": "emergency" if self.episode.vdi is None else "capacity_test",
            "episode_start": clock.iso(self.episode.start),
            "bp_mw": mwh(self.bp_mw),
            "aebp_mwh": made and mwh(made.aebp_mwh),
            "metered_mwh": mwh(self.metered_mwh),
            "ebpwapr": made and written(made.ebpwapr),
            "emre_mwh": made and mwh(made.emre_mwh),
            "charging_price": drawn and written(drawn.ebpwapr),
            "charging_mwh": drawn and mwh(drawn.emre_mwh),
            "settlement_point": self.resource.settlement_point,
            "node_price": written(self.node_price),
            "amount": None if self.amount is None else str(self.amount),
            "basis": "estimated" if self.estimated else "measured",
            "status": status(self.missing),
        }


def _dispatches(view: LedgerView, resource: str, day: date) -> list[Dispatch]:
    """The day's Base Points, and earlier ones back to before any episode that is under way."""
    first, held = day, -1
    while True:
        points = traces.base_points(view, resource, clock.day_start(first), clock.day_end(day))
        ordered = points.flag("emergency")
        earlier = np.searchsorted(points.time, clock.micros(clock.day_start(day)))
        if not earlier or not ordered[:earlier].all() or len(ordered) == held:
            break
        first, held = first - DAY, len(ordered)
    rows = zip(points.time, points.until, points.mw.tolist(), ordered.tolist(), strict=True)
    return [
        Dispatch(clock.from_micros(start), clock.from_micros(end), six(mw), flag)
        for start, end, mw, flag in rows
    ]


def _before(dispatches: Sequence[Dispatch], episode: Episode) -> Dispatch | None:
    """The last Base Point strictly before it, whether or not that is still in force."""
    return next((each for each in reversed(dispatches) if each.start < episode.start), None)


def _settle(
    view: LedgerView,
    resource: Registration,
    start: datetime,
    episodes: Sequence[Episode],
    dispatches: Sequence[Dispatch],
) -> Payment:
    day, episode = clock.operating_day(start), min(episodes, key=lambda each: each.start)
    rules, prices, node = view.rules(day), inputs.Prices.on(view, day), resource.settlement_point
    capped, rtcb = rules[EMERGENCY_PRICE] == "capped_height", rules.edition == "rtcb"
    before, node_price = _before(dispatches, episode), prices.at(node, start)
    bp_mw = before.mw if before else None
    metered = inputs.metered_mwh(view, resource.resource, start)
    hour = clock.floor(episode.start if capped else start, HOUR)
    offer, whole_day = inputs.offer(view, resource.resource, hour), True
    if capped and resource.kind == "esr":
        highest, whole_day = prices.highest(node)
        offer = replace(offer, cap=None if highest is None else Curve.of([(0, highest)]))

    steps = emergency.steps_of(start, dispatches)
    highest_mw = max([bp_mw or Decimal(0), *(step.ebp_mw for step in steps)])
    in_test = any(each.vdi for each in episodes)
    chosen = emergency.choose_pricing(offer, highest_mw, in_test=in_test, capped_height=capped)
    pricing = chosen if isinstance(chosen, Pricing) else None
    steps = emergency.steps_of(start, dispatches, bp_mw, pricing)

    missing = lacking_price(node, node_price)
    # Storage's cap is a price, whose absence is already named.
    if isinstance(chosen, Missing) and not (chosen == Missing.CAP_CURVE and not whole_day):
        missing.append(chosen)
    if before is None or not steps:
        missing.append(Missing.BASE_POINT)
    if metered is None:
        missing.append(Missing.METER)
    if all(each.sure_until and each.sure_until <= start for each in episodes):
        missing.append(Missing.TELEMETRY)
    terms = steps, bp_mw, metered, node_price
    stores = rtcb and resource.kind == "esr"
    return Payment(
        *(resource, start, episode, before, hour, offer, pricing, steps, metered, node_price),
        generation=emergency.generation(*terms, floored=rtcb) if steps else None,
        charging=emergency.charging(*terms) if steps and stores else None,
        missing=tuple(missing),
        estimated=not whole_day and pricing is not None and any(map(pricing.caps, steps)),
    )


def _tests(fleet: Fleet, resource: str) -> list[Episode]:
    """8.1.1.2(8): a retest is not paid. By (3), a train's Off-Line members are not in its test."""
    return [
        Episode(t.vdi_at, t.ends_at, t.vdi, None if t.end_known else t.vdi_at + _SHORTEST_TEST)
        for t in tests_of(fleet.view, fleet.qse, fleet.month)
        if resource in t.observed.members_mw and not t.retest
    ]


def episode_days(fleet: Fleet) -> list[tuple[str, date]]:
    """Each resource and day that an episode may touch, while the resource was this QSE's."""
    ordered = surveyed(fleet, "emergency_days")
    found = {(name, date.fromisoformat(day)) for name, days in ordered.items() for day in days}
    for test in tests_of(fleet.view, fleet.qse, fleet.month):
        days = clock.days(clock.operating_day(test.vdi_at), clock.operating_day(test.ends_at))
        found |= {(name, day) for name in test.resources for day in days}
    return sorted((name, day) for name, day in found if fleet.party_of(name, day))


def payments(fleet: Fleet, name: str, day: date) -> Iterator[Payment]:
    resource = fleet.view.registry.on(day)[name]
    if resource.kind not in _PAID_KINDS:
        return
    dispatches = _dispatches(fleet.view, name, day)
    episodes = [*emergency.emergency_episodes(dispatches), *_tests(fleet, name)]
    start = clock.day_start(day)
    while start < clock.day_end(day):
        end = start + SETTLEMENT_INTERVAL
        if within := [each for each in episodes if max(each.start, start) < min(each.end, end)]:
            yield _settle(fleet.view, resource, start, within, dispatches)
        start = end


def payment_at(fleet: Fleet, name: str, start: datetime) -> Payment | None:
    day = clock.operating_day(start)
    held = payments(fleet, name, day) if (name, day) in episode_days(fleet) else ()
    return next((each for each in held if each.start == start), None)
