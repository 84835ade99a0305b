"""Each formula, worked by hand on both sides of its boundary."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from compliance.rules.parameters import Rules
from compliance.rules.zonal import bul, criteria, plans, prr586, prr656, prr661, system
from compliance.rules.zonal.averages import means
from compliance.rules.zonal.prr661 import Enforcement
from compliance.rules.zonal.qualification import meets_criteria, months_after
from tests.market import at

RULES = Rules.on(date(2006, 5, 1))
NAN = float("nan")


def one(*values):
    return [np.array([value]) for value in values]


@pytest.mark.parametrize(
    ("online", "planned", "lowest", "highest", "occurs"),
    [
        (False, 0, 0.5, 90, False),
        (False, 0, 0.500001, 90, True),
        (False, 0, 0, 90, False),
        (True, 50, 0, 0.5, False),
        (True, 50, 0, 0.499999, True),
        (True, 0, 0, 0, False),
    ],
)
def test_a_status_occurrence_needs_the_whole_hour_beyond_half_a_megawatt(
    online, planned, lowest, highest, occurs
):
    assert plans.status_occurs(*one(online, planned, lowest, highest), RULES)[0] == occurs


def test_an_obligation_may_exceed_the_hsl_by_one_megawatt_and_no_more():
    obligations = np.array([300.1 + 1, 301.100001])
    assert plans.up_as_occurs(obligations, np.array(300.1), RULES).tolist() == [False, True]


def test_a_falling_schedule_counts_as_change_beside_both_regulation_schedules():
    change = criteria.schedule_change_mw(np.array([500.0, 470, NAN, 400]), 10, 5)
    np.testing.assert_array_equal(change, [45, NAN, 15])


def test_the_participation_factor_is_at_least_one_percent_even_when_nobody_moves():
    own, total = np.array([250, 10, 9, 0, NAN]), np.array([1000, 1000, 1000, 0, 0])
    shares = criteria.participation_factor(own, total, RULES)
    np.testing.assert_array_equal(shares, [0.25, 0.01, 0.01, 0.01, NAN])


def test_generation_of_exactly_one_megawatt_is_scored():
    assert criteria.is_idle(np.array([0.999999, 1, NAN]), RULES).tolist() == [True, False, False]


def test_ten_minutes_need_eight_of_their_minutes():
    minutes = np.array([4.0] * 8 + [NAN] * 2 + [4.0] * 7 + [NAN] * 3)
    np.testing.assert_array_equal(means(minutes, 10), [4, NAN])


@pytest.mark.parametrize(
    ("scps1", "passed", "verdict"),
    [
        (100, 90, "pass"),
        (99.999999, 100, "fail"),
        (200, 89, "fail"),
        (None, 89, "fail"),
        (None, 90, "not_scored"),
    ],
)
def test_a_pass_needs_both_criteria(scps1, passed, verdict):
    assert criteria.verdict(scps1, passed, 100, RULES) == verdict


def test_regulation_need_counts_from_100_megawatts_of_total_sce_either_way():
    totals = np.array([-100, -99.999999, 99.999999, 100])
    assert prr586.regulation_need_mw(150, -50, totals, RULES).tolist() == [200, 0, 0, 200]


def test_helpful_minutes_do_not_offset_harmful_ones():
    sce_mw = np.array([-10.0] * 5 + [30.0] * 10)
    assert prr586.demand_factor(sce_mw, np.full(15, 200.0)).tolist() == [10 * 200 * 5]


def test_with_no_positive_factor_nobody_pays():
    assert prr586.reallocation(Fraction(2000), {"QA": 0.0, "QB": 0.0}) == {}


def test_the_deadband_is_two_percent_between_12_and_60_megawatts():
    schedules = np.array([0, 599, 600, 650, 2950, 3000, 3001.0])
    assert prr656.deadband_mw(schedules, RULES).tolist() == [12, 12, 12, 13, 59, 60, 60]


@pytest.mark.parametrize(
    ("regulation", "sce", "band", "charged"),
    [
        (100, -50, 12, 0),
        (100.000001, -50, 12, 50),
        (-100, 50, 12, 0),
        (-100.000001, 50, 12, 50),
        (150, -12, 12, 0),
        (150, -12.000001, 12, 30),
        (-150, 12.000001, 12, 40),
        (-150, 60, 60, 0),
        (-150, 60.5, 60, 60.5),
        (150, 500, NAN, 0),
        (50, NAN, 12, 0),
        (150, -500, NAN, NAN),
        (NAN, -500, 12, NAN),
    ],
)
def test_prr656_charges_the_greater_of_obligation_and_sce(regulation, sce, band, charged):
    way = prr656.direction(np.array([regulation]), RULES)
    np.testing.assert_array_equal(prr656.charged_mw(*one(sce), way, *one(band, 30, 40)), [charged])


def test_a_quarter_hours_charge_is_rounded_once():
    # Each third is 1.00 * 13 / 12 = 1.0833; rounded one by one they would make 3.24.
    assert prr656.charge([(Decimal(1), 13.0)] * 3) == Decimal("3.25")


@pytest.mark.parametrize(("average_mw", "ers_mw"), [(200, 10), (50, 2.5), (0, 2.5)])
def test_ers_at_80_percent_is_the_greater_of_its_two_terms(average_mw, ers_mw):
    assert prr661.ratchet(None, 80, 100, average_mw, RULES) == Enforcement(ers_mw, average_mw)


@pytest.mark.parametrize(
    ("current", "passed", "scored", "following"),
    [
        (None, 90, 100, None),
        (Enforcement(49, 200), 89, 100, Enforcement(54, 200)),
        (Enforcement(60, 200), 89, 100, Enforcement(66, 200)),
        (Enforcement(5, 200, True), 89, 100, Enforcement(10, 200)),
        (Enforcement(10, 200), 0, 0, Enforcement(10, 200, True)),
        (Enforcement(10, 200, True), 0, 0, None),
    ],
)
def test_the_ratchet_turns_by_ten_percent_or_five_megawatts(current, passed, scored, following):
    assert prr661.ratchet(current, passed, scored, 999, RULES) == following


@pytest.mark.parametrize(
    ("record", "meets"),
    [
        ("FPPPPP", True),
        ("FFPPPP", False),
        ("FFPPPPP", True),
        ("PPPPP", True),
        ("-FPPPP", None),
        ("FF", False),
        ("", None),
    ],
)
def test_five_of_six_is_unknown_only_while_the_gaps_could_decide(record, meets):
    assert meets_criteria([{"P": True, "F": False}.get(each) for each in record], RULES) is meets


def test_five_years_from_a_leap_day_end_on_the_last_of_february():
    assert months_after(at("2008-02-29T15:00"), 60) == at("2013-02-28T00:00")


@pytest.mark.parametrize(
    ("lost_mw", "settled_hz", "response", "required", "verdict"),
    [
        (420, 59.9, 420, 420, "pass"),
        (419, 59.9, 419, 420, "fail"),
        (172.866, 59.9387, 282, 282, "pass"),
        (173.148, 59.9386, 282, 420, "fail"),
        (-85, 60.05, 170, 282, "fail"),
        (5, 59.983, None, 282, "not_scored"),
        (420, 60.1, None, 420, "not_scored"),
    ],
)
def test_a_small_disturbance_needs_282_and_a_large_one_420(
    lost_mw, settled_hz, response, required, verdict
):
    found = system.frequency_response(lost_mw, 60, settled_hz, RULES)
    assert (found.mw_per_tenth_hz, found.required, found.verdict) == (response, required, verdict)


def test_a_flat_stretch_is_not_a_reversal():
    assert system.reversals(np.array([0, 5, 5, 9, 9, 4, 1, 1, 2.0])) == 2


def test_like_days_keep_the_clock_time_across_a_clock_change_and_skip_a_lost_hour():
    def first_two(start):
        found = bul.like_intervals(at(start), lambda day: day.weekday() < 5)
        return [next(found), next(found)]

    assert first_two("2024-03-11T16:00") == [at("2024-03-08T16:00"), at("2024-03-07T16:00")]
    assert first_two("2024-03-16T02:15") == [at("2024-03-09T02:15"), at("2024-03-03T02:15")]
