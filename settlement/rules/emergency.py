"""6.6.9.1: the payment for energy above the Base Point held before an emergency or a test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from compliance.rules.clock import SETTLEMENT_INTERVAL, micros
from compliance.rules.money import ZERO, cents, six
from settlement.rules.curves import Curve
from settlement.rules.missing import Missing

# Keeps the weights of a resource that is dispatched to zero from summing to nothing.
LEAST_WEIGHT_MW = Fraction(1, 1000)


@dataclass(frozen=True)
class Dispatch:
    """A Base Point, unramped, and the time for which it was in force."""

    start: datetime
    end: datetime
    mw: Decimal
    emergency: bool = False


@dataclass(frozen=True)
class Episode:
    """An unbroken run of Emergency Base Points, or a capacity test."""

    start: datetime
    end: datetime
    vdi: str | None = None
    # Given when thin telemetry leaves a test's end in doubt: `end` is then the latest possible.
    sure_until: datetime | None = None


def emergency_episodes(dispatches: Iterable[Dispatch]) -> list[Episode]:
    episodes: list[Episode] = []
    for each in dispatches:
        if each.emergency:
            unbroken = episodes and episodes[-1].end == each.start
            episodes.append(Episode(episodes.pop().start if unbroken else each.start, each.end))
    return episodes


@dataclass(frozen=True)
class Offer:
    """What is known of a resource's curves in one hour."""

    curve: Curve | None = None
    cap: Curve | None = None
    none_made: bool = False


@dataclass(frozen=True)
class Pricing:
    """The curve that gives EBPPR, and how it is read."""

    curve: Curve
    # Given from the day that EBPPR became the capped height at EBP, in place of the mean height.
    ceiling: Curve | None = None

    def ebppr(self, bp_mw: Decimal, ebp_mw: Decimal) -> Decimal:
        bp, ebp = Fraction(bp_mw), Fraction(ebp_mw)
        return six(self.height(ebp) if self.ceiling else self.curve.mean_height(bp, ebp))

    def height(self, mw: Fraction) -> Fraction:
        return min(each.height(mw) for each in (self.curve, self.ceiling) if each)

    def caps(self, step: "Step") -> bool:
        ebp = Fraction(step.ebp_mw)
        return self.ceiling is not None and self.ceiling.height(ebp) <= self.curve.height(ebp)


def choose_pricing(
    offer: Offer, highest_mw: Decimal, *, in_test: bool, capped_height: bool
) -> Pricing | Missing:
    """6.6.9(2) and 6.6.9.1(2). A cap curve is missing only where the price depends on it."""
    if offer.curve is None and not (in_test and offer.none_made):
        return Missing.OFFER_CURVE
    if offer.curve and not capped_height and Fraction(highest_mw) <= offer.curve.last_mw:
        return Pricing(offer.curve)
    if offer.cap is None:
        return Missing.CAP_CURVE
    if capped_height:
        return Pricing(offer.curve or offer.cap, offer.cap)
    return Pricing(offer.curve.extended(offer.cap) if offer.curve else offer.cap)


@dataclass(frozen=True)
class Step:
    """One Base Point within the Settlement Interval: the Protocol's y."""

    start: datetime
    seconds: Fraction  # TLMP
    ebp_mw: Decimal
    ebppr: Decimal | None


def steps_of(
    interval_start: datetime,
    dispatches: Iterable[Dispatch],
    bp_mw: Decimal | None = None,
    pricing: Pricing | None = None,
) -> tuple[Step, ...]:
    steps = []
    for each in dispatches:
        start = max(each.start, interval_start)
        end = min(each.end, interval_start + SETTLEMENT_INTERVAL)
        if start < end:
            ebppr = pricing.ebppr(bp_mw, each.mw) if pricing and bp_mw is not None else None
            steps.append(Step(start, Fraction(micros(end) - micros(start), 10**6), each.mw, ebppr))
    return tuple(steps)


@dataclass(frozen=True)
class Leg:
    """Generation, or a battery's charging. A term is None where an input of it is missing."""

    aebp_mwh: Decimal
    ebpwapr: Decimal | None
    emre_mwh: Decimal | None
    emrepr: Decimal | None


def _weighted_price(steps: Sequence[Step], weights_mw: Sequence[Fraction]) -> Decimal | None:
    weights = [mw * step.seconds for step, mw in zip(steps, weights_mw, strict=True)]
    prices = [Fraction(step.ebppr) for step in steps if step.ebppr is not None]
    if len(prices) < len(steps) or not sum(weights):
        return None
    return six(sum(p * w for p, w in zip(prices, weights, strict=True)) / sum(weights))


def _energy_mwh(steps: Sequence[Step], levels_mw: Sequence[Fraction]) -> Fraction:
    return Fraction(sum(mw * step.seconds for step, mw in zip(steps, levels_mw, strict=True)), 3600)


def generation(
    steps: Sequence[Step],
    bp_mw: Decimal | None,
    metered_mwh: Decimal | None,
    price: Decimal | None,
    *,
    floored: bool,
) -> Leg:
    """EMRE = max(0, min(AEBP, RTMG) - BP / 4), at EMREPR = max(0, EBPWAPR - RTSPP).

    `floored` is the rtcb form, in which levels below zero count as zero.
    """
    levels = weights = [Fraction(step.ebp_mw) for step in steps]
    if floored:
        weights = [max(LEAST_WEIGHT_MW, mw) for mw in levels]
        levels = [max(Fraction(0), mw) for mw in levels]
    aebp, ebpwapr, emre = _energy_mwh(steps, levels), _weighted_price(steps, weights), None
    if bp_mw is not None and metered_mwh is not None:
        before = Fraction(max(bp_mw, ZERO) if floored else bp_mw) / 4
        emre = six(max(Fraction(0), min(aebp, Fraction(metered_mwh)) - before))
    emrepr = None if ebpwapr is None or price is None else six(max(ZERO, ebpwapr - price))
    return Leg(six(aebp), ebpwapr, emre, emrepr)


def charging(
    steps: Sequence[Step], bp_mw: Decimal | None, metered_mwh: Decimal | None, price: Decimal | None
) -> Leg:
    """Under rtcb, storage is paid for charging more than before, at a price above its curve.

    The energy is negative, like the meter's.
    """
    levels = [min(Fraction(0), Fraction(step.ebp_mw)) for step in steps]
    weighted = _weighted_price(steps, [min(-LEAST_WEIGHT_MW, mw) for mw in levels])
    aebp, emre = _energy_mwh(steps, levels), None
    if bp_mw is not None and metered_mwh is not None:
        charged = max(aebp, Fraction(min(ZERO, metered_mwh)))
        emre = six(min(Fraction(0), charged - Fraction(min(ZERO, bp_mw)) / 4))
    emrepr = None if weighted is None or price is None else six(max(ZERO, price - weighted))
    return Leg(six(aebp), weighted, emre, emrepr)


def emreamt(legs: Iterable[Leg]) -> Decimal:
    """The payment, once no input is missing. A leg dispatched to zero has no price and earns 0."""
    return cents(-sum(Fraction(leg.emrepr or 0) * abs(Fraction(leg.emre_mwh or 0)) for leg in legs))
