"""6.6.9.1, worked by hand."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.rules import emergency
from settlement.rules.curves import Curve
from settlement.rules.emergency import Dispatch, Episode, Offer, choose_pricing
from settlement.rules.missing import Missing

START = datetime(2024, 6, 3, 15, tzinfo=UTC)
CURVE, CAP = Curve.of([(50, 20), (150, 40)]), Curve.of([(0, 100)])


def dispatched(first_s, last_s, mw, ordered=True):
    span = (START + timedelta(seconds=each) for each in (first_s, last_s))
    return Dispatch(*span, Decimal(mw), ordered)


def priced(offer=None, highest=200, in_test=False, capped=False):
    offer = offer or Offer(CURVE, CAP)
    return choose_pricing(offer, Decimal(highest), in_test=in_test, capped_height=capped)


@pytest.mark.parametrize(
    ("bp", "ebp", "expected"),
    [(100, 200, "67.5"), (100, 150, "35"), (100, 100, "30"), (150, 150, "40"), (100, 50, "25"),
     (0, 50, "20"), (0, 100, "22.5"), (160, 200, "100")],
)  # fmt: skip
def test_ebppr_is_the_mean_height_of_the_extended_curve(bp, ebp, expected):
    assert priced().ebppr(Decimal(bp), Decimal(ebp)) == Decimal(expected)


def test_the_extension_is_flat_at_the_cap_for_the_last_points_mw():
    sloping = Curve.of([(100, 80), (200, 120)])
    assert priced(Offer(CURVE, sloping)).ebppr(Decimal(180), Decimal(200)) == 100


def test_a_cap_curve_is_needed_only_past_the_offers_last_point():
    assert priced(Offer(CURVE), highest=150).curve == CURVE
    assert priced(Offer(CURVE), highest=151) == Missing.CAP_CURVE
    assert priced(Offer(CURVE), highest=100, capped=True) == Missing.CAP_CURVE


def test_only_a_test_of_a_resource_known_to_have_made_no_offer_uses_the_cap_curve():
    assert priced(Offer(cap=CAP, none_made=True), in_test=True).curve == CAP
    assert priced(Offer(cap=CAP), in_test=True) == Missing.OFFER_CURVE
    assert priced(Offer(cap=CAP, none_made=True)) == Missing.OFFER_CURVE


def test_the_later_method_takes_the_height_at_ebp_under_the_cap():
    assert priced(capped=True).ebppr(Decimal(100), Decimal(200)) == 40
    assert priced(Offer(CURVE, Curve.of([(0, 33)])), capped=True).ebppr(0, Decimal(140)) == 33


@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(-50, 500)), min_size=1, max_size=6),
    st.integers(-5, 20),
    st.integers(1, 20),
)
def test_the_mean_height_is_that_of_a_sum_over_each_mw(points, low, width):
    curve = Curve.of(points)
    heights = [curve.height(Fraction(2 * mw + 1, 2)) for mw in range(low, low + width)]
    assert curve.mean_height(Fraction(low + width), Fraction(low)) == sum(heights) / width


def test_base_points_are_weighted_by_their_mw_and_exact_seconds():
    held = [dispatched(-60, 300, 100, False), dispatched(300, 2000, 150)]
    steps = emergency.steps_of(START, held, Decimal(100), priced())
    leg = emergency.generation(steps, Decimal(100), Decimal(40), Decimal(10), floored=False)
    assert leg.ebpwapr == Decimal("33.75")  # (30 * 30000 + 35 * 90000) / 120000
    assert leg.emre_mwh == Decimal("8.333333")  # 120000 / 3600 - 25
    assert emergency.emreamt([leg]) == Decimal("-197.92")


@pytest.mark.parametrize(("metered", "price"), [(24, 30), (45, 70)])
def test_nothing_is_paid_without_extra_energy_or_when_the_market_paid_more(metered, price):
    steps = emergency.steps_of(START, [dispatched(0, 900, 200)], Decimal(100), priced())
    leg = emergency.generation(steps, Decimal(100), Decimal(metered), Decimal(price), floored=False)
    assert str(emergency.emreamt([leg])) == "0.00"


def test_an_order_to_zero_has_no_weighted_price_and_earns_nothing():
    steps = emergency.steps_of(START, [dispatched(0, 900, 0)], Decimal(100), priced())
    leg = emergency.generation(steps, Decimal(100), Decimal(5), Decimal(30), floored=False)
    assert (leg.ebpwapr, emergency.emreamt([leg])) == (None, 0)


def test_storage_is_paid_for_charging_beyond_its_earlier_base_point():
    pricing = priced(Offer(Curve.of([(-100, 10), (100, 50)]), CAP), capped=True)
    steps = emergency.steps_of(START, [dispatched(0, 900, -80)], Decimal(-20), pricing)
    terms = steps, Decimal(-20), Decimal(-18), Decimal(64)
    made, drawn = emergency.generation(*terms, floored=True), emergency.charging(*terms)
    assert (made.emre_mwh, drawn.ebpwapr, drawn.emre_mwh) == (0, 14, -13)
    assert emergency.emreamt([made, drawn]) == Decimal("-650.00")  # (64 - 14) * -13


def test_an_episode_is_broken_by_an_ordinary_base_point_or_a_lapse():
    held = [
        *(dispatched(0, 300, 1), dispatched(300, 600, 2), dispatched(600, 900, 3, False)),
        *(dispatched(900, 2700, 4), dispatched(2701, 3000, 5)),
    ]
    assert emergency.emergency_episodes(held) == [
        Episode(held[0].start, held[1].end),
        *(Episode(each.start, each.end) for each in held[3:]),
    ]
