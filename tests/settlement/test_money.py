from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from compliance.rules.money import allocate, cents, dollars, load_weights, six


@pytest.mark.parametrize(
    ("factors", "over", "expected"),
    [
        (("1.005",), 1, "1.01"),
        (("-1.005",), 1, "-1.01"),
        (("1.004999",), 1, "1.00"),
        (("-0.004",), 1, "0.00"),
        (("0.25025", "20"), 1, "5.01"),
        (("1", "20.01"), 2, "10.01"),
    ],
)
def test_amounts_round_to_the_cent_half_away_from_zero(factors, over, expected):
    assert str(cents(*map(Decimal, factors), over=over)) == expected


def test_binary_noise_does_not_break_a_tie_in_the_sixth_decimal():
    assert Fraction(0.0000035) < Fraction("0.0000035")
    assert six(0.0000035) == Decimal("0.000004")
    assert six(-0.0000035) == Decimal("-0.000004")


def test_spare_cents_go_to_the_largest_remainders_and_then_by_name():
    assert allocate(Decimal("0.10"), {"A": 1, "B": 2, "C": 4}) == {
        "A": Decimal("0.01"),  # 1.43 cents
        "B": Decimal("0.03"),  # 2.86
        "C": Decimal("0.06"),  # 5.71
    }
    assert allocate(Decimal("-1.00"), {"C": 1, "B": 1, "A": 1}) == {
        "A": Decimal("-0.34"),
        "B": Decimal("-0.33"),
        "C": Decimal("-0.33"),
    }


def test_negative_load_has_no_share_and_the_rest_of_the_system_is_others():
    assert load_weights({"A": 30.0, "B": -5.0}, 100.0) == {"A": 30, "B": 0, "OTHERS": 70}
    assert load_weights({"A": 30.0}, 20.0) == {"A": 30}
    assert load_weights({"A": 0.0, "B": -5.0}) == {}


@given(
    st.decimals(-(10**9), 10**9, places=2),
    st.dictionaries(st.sampled_from("ABCDEFG"), st.decimals("0.001", 10**5, places=3), min_size=1),
)
def test_parts_sum_to_the_whole_and_each_is_within_a_cent_of_its_share(amount, weights):
    parts = allocate(amount, weights)
    assert sum(parts.values()) == amount
    for name, part in parts.items():
        share = Fraction(amount) * Fraction(weights[name]) / Fraction(sum(weights.values()))
        assert abs(Fraction(part) - share) < Fraction(1, 100)


def test_dollars_read_as_people_write_them():
    assert dollars(Decimal("-1234.50")) == "-$1,234.50"
