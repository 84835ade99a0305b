"""One quarter hour at a time, worked by hand from 6.6.5."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest

from compliance.rules import flags, statuses
from compliance.rules.base_points import BasePoints
from compliance.rules.clock import micros
from compliance.rules.parameters import Rules, Setting
from compliance.rules.scans import Grid
from compliance.rules.terms import Terms
from compliance.rules.windows import Window
from settlement.rules.deviation import Dispatched, FrequencyRange, Member, Outcome, assess
from settlement.rules.missing import Missing
from settlement.rules.tolerances import applied_price, band_of

START = datetime(2024, 6, 3, 15, tzinfo=UTC)
NODAL, BASE, RTCB = Rules("nodal"), Rules("nodal-base"), Rules("rtcb")


def ruled(edition, **values):
    return Rules(edition, tuple(Setting(*each, date.min, None) for each in values.items()))


def member(s, mw, status="ON", *, covered=75, noted=0, points=None, rules=NODAL, **terms):
    """`points` are (seconds from the start, MW, other columns); by default one, below HDL."""
    terms = {"atg_mw": mw, "abp_mw": s, "ari_mw": 0, "aepfr_mw": 0, "lsl_mw": -500} | terms
    if rules.edition == "rtcb":
        terms["asp_mw"] = s
    points = [(0, 0, {"below_hdl": 1})] if points is None else points
    rows = {
        "time": np.array([micros(START) + second * 10**6 for second, _, _ in points], np.int64),
        "base_point_mw": np.array([level for _, level, _ in points], float),
    } | {
        name: np.array([more.get(name, np.nan) for _, _, more in points], float)
        for name in ("below_hdl", "hdl_mw", "not_to_exceed")
    }
    return Member(
        Terms.of(
            3,
            covered=np.full(3, covered, np.uint8),
            status=np.array([statuses.bit(s) for s in np.broadcast_to(status, 3)], np.uint32),
            flags=np.full(3, noted, np.uint32),
            **{name: np.full(3, value, float) for name, value in terms.items()},
        ),
        Dispatched.of(BasePoints(rows, 1800 * 10**6), Grid(micros(START), 3), rules),
    )


def assessed(*members, kind="generator", rules=NODAL, windows=(), hz=(60, 60)):
    frequency = FrequencyRange(*np.array([hz], float).T)
    return assess(members, kind, band_of(kind, rules), rules, START, windows, frequency)


def volume(*members, **more):
    """Over is positive and under negative; None if it is not charged."""
    held = assessed(*members, **more)
    charged = held.outcome[0] == Outcome.CHARGED
    return round(held.over_mwh[0] - held.under_mwh[0], 6) if charged else None


def reasons(*members, **more):
    return [name for name, where in assessed(*members, **more).exempt.items() if where[0]]


@pytest.mark.parametrize(
    ("kind", "rules", "s", "mw", "expected"),
    [
        ("generator", NODAL, 10, 0, -1.25),
        ("generator", NODAL, 200, 210, None),
        ("generator", NODAL, 200, 210.004, 0.001),
        ("generator", NODAL, 200, 190, None),
        ("generator", NODAL, 200, 186, -1),
        ("generator", NODAL, 40, 45, None),
        ("generator", NODAL, 40, 49, 1),
        ("irr", NODAL, 100, 110, None),
        ("irr", NODAL, 100, 114, 1),
        ("irr", NODAL, 100, 0, None),
        ("irr", RTCB, 100, 105, None),
        ("irr", RTCB, 100, 109, 1),
        ("esr", RTCB, 50, 53, None),
        ("esr", RTCB, 50, 57, 1),
        ("esr", RTCB, -200, -194, None),
        ("esr", RTCB, -200, -190, 1),
        ("esr", RTCB, -200, -210, -1),
        ("esr", NODAL, -200, -191, 1),
        ("esr", NODAL, -200, -209, -1),
    ],
)
def test_only_what_lies_beyond_the_tolerance_is_charged(kind, rules, s, mw, expected):
    assert volume(member(s, mw, rules=rules), kind=kind, rules=rules) == expected


@pytest.mark.parametrize(
    ("node", "long", "short"), [("35", "35", "20"), ("5", "20", "20"), ("-45.5", "20", "45.5")]
)
def test_the_price_is_never_below_twenty_dollars(node, long, short):
    assert applied_price(Decimal(node), NODAL, long=True) == Decimal(long)
    assert applied_price(Decimal(node), NODAL, long=False) == Decimal(short)


def test_regulation_moves_s_and_frequency_response_does_not():
    assert volume(member(100, 130, ari_mw=20, aepfr_mw=10)) == 1  # (130 - 126) / 4


def test_nodal_base_averages_each_base_point_with_the_one_before_by_its_seconds():
    points = [(-400, 60, {}), (-100, 100, {}), (300, 160, {})]
    held = assessed(member(0, 0, points=points, rules=BASE, ari_mw=2), rules=BASE)
    assert held.s_mw[0] == pytest.approx((80 * 300 + 130 * 600) / 900 + 2)


def test_nodal_base_takes_a_first_base_point_as_its_own_previous_one():
    points = [(-3600, 500, {}), (0, 100, {})]
    assert assessed(member(0, 0, points=points, rules=BASE), rules=BASE).s_mw[0] == 100


def test_a_load_is_charged_only_under_rtcb_once_its_tolerances_are_set():
    assert band_of("clr", NODAL) is None
    assert band_of("load", RTCB) is None
    assert (band_of("clr", RTCB).over, band_of("clr", RTCB).under) == (None, None)
    rules = ruled("rtcb", over_consumption_pct=10.0, over_consumption_mw=2.0)
    over, under = (member(50, mw, "ONL", rules=rules) for mw in (59, 10))
    assert volume(over, kind="clr", rules=rules) == 1
    assert volume(under, kind="clr", rules=rules) is None
    assert volume(over, kind="clr", rules=rules, hz=(59.9, 60)) == 1
    assert reasons(over, kind="clr", rules=rules, hz=(60, 60.1)) == ["high_frequency"]


@pytest.mark.parametrize(
    ("rules", "second", "outcome"),
    [
        (NODAL, {"below_hdl": 1}, Outcome.CHARGED),
        (NODAL, {"hdl_mw": 100.1}, Outcome.CHARGED),
        (NODAL, {"hdl_mw": 100}, Outcome.NOT_BELOW_HDL),
        (NODAL, {"hdl_mw": 150, "below_hdl": 0}, Outcome.NOT_BELOW_HDL),
        (NODAL, {"below_hdl": 0, "not_to_exceed": 1}, Outcome.NOT_BELOW_HDL),
        (RTCB, {"below_hdl": 0, "not_to_exceed": 1}, Outcome.CHARGED),
        (NODAL, {}, Outcome.NOT_ASSESSED),
    ],
)
def test_an_irr_is_charged_only_if_every_base_point_was_below_hdl(rules, second, outcome):
    points = [(-10, 100, {"below_hdl": 1}), (899, 100, second)]
    held = assessed(member(100, 150, points=points, rules=rules), kind="irr", rules=rules)
    assert held.outcome[0] == outcome
    assert held.missing[Missing.HDL][0] == (outcome == Outcome.NOT_ASSESSED)


def test_a_group_is_charged_on_its_sums_if_one_member_was_flagged_throughout():
    free = [(0, 50, {"below_hdl": 0})]
    assert volume(member(50, 40), member(50, 74, points=free), kind="irr") == 1
    assert volume(member(50, 40, points=free), member(50, 74, points=free), kind="irr") is None
    idle = member(0, 4, "OFF", noted=flags.NO_BASE_POINT, points=[])
    assert volume(member(100, 110), idle, kind="irr") == 1


def test_one_members_exemption_is_the_groups_and_their_lsls_are_summed():
    assert reasons(member(50, 90), member(50, 90, "ONTEST"), kind="irr") == ["ontest"]
    assert volume(member(10, 57, lsl_mw=30), member(90, 57, lsl_mw=30), kind="irr") == 1
    assert reasons(member(10, 57, lsl_mw=30), member(40, 57, lsl_mw=30)) == ["below_lsl"]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"status": ["ON", "ON", "ONTEST"]}, ["ontest"]),
        ({"status": ["STARTUP", "ON", "ON"]}, ["startup"]),
        ({"status": "ONDSRREG"}, ["dsr"]),
        ({"noted": [0, flags.EMERGENCY, 0]}, ["emergency_base_point"]),
        ({"lsl_mw": 100.000001}, ["below_lsl"]),
        ({"lsl_mw": 100}, []),
    ],
)
def test_what_touches_any_part_of_the_quarter_hour_exempts_it(more, expected):
    assert reasons(member(100, 150, **more)) == expected
    assert (volume(member(100, 150, **more)) is None) == bool(expected)


@pytest.mark.parametrize(
    ("hz", "over", "under"),
    [
        ((59.95, 60.05), 1, -1),
        ((59.949, 60), None, -1),
        ((60, 60.051), 1, None),
        ((59.9, 60.1), None, None),
        ((np.nan, np.nan), 1, -1),
    ],
)
def test_frequency_exempts_only_the_deviation_that_helps(hz, over, under):
    assert (volume(member(100, 109), hz=hz), volume(member(100, 91), hz=hz)) == (over, under)


def test_a_window_exempts_from_its_first_instant_but_not_at_its_end():
    second = timedelta(seconds=1)
    before = Window(START - 60 * second, START, "dispute")
    last = Window(START + 899 * second, START + 960 * second, "dispute")
    assert volume(member(100, 109), windows=[before]) == 1
    assert volume(member(100, 109), windows=[last]) is None


def test_switching_the_list_of_exemptions_off_leaves_granted_disputes():
    rules, whole = ruled("nodal", deviation_exemptions=False), (START, START + timedelta(hours=1))
    assert volume(member(100, 109), rules=rules, windows=[Window(*whole, "rrs_deployed")]) == 1
    assert volume(member(100, 109), rules=rules, windows=[Window(*whole, "dispute")]) is None


@pytest.mark.parametrize(
    ("more", "outcome", "missing"),
    [
        ({"covered": [75, 60, 75]}, Outcome.CHARGED, []),
        ({"covered": [75, 59, 75]}, Outcome.NOT_ASSESSED, [Missing.TELEMETRY]),
        ({"status": ["ON", "", "ON"]}, Outcome.NOT_ASSESSED, [Missing.STATUS]),
        ({"noted": [0, 0, flags.NO_BASE_POINT]}, Outcome.NOT_ASSESSED, [Missing.BASE_POINT]),
        ({"status": ["OFF", "ON", "ON"], "covered": [75, 0, 75]}, Outcome.OFFLINE, []),
    ],
)
def test_all_three_intervals_need_data_a_base_point_and_a_released_status(more, outcome, missing):
    held = assessed(member(100, 150, **more))
    assert held.outcome[0] == outcome
    assert [name for name, where in held.missing.items() if where[0]] == missing


def test_no_charge_on_an_estimate_is_not_called_a_measurement():
    held = assessed(member(100, 100, noted=[0, flags.NO_FREQUENCY, 0]))
    assert held.missing[Missing.MEASUREMENT][0]
    assert not assessed(member(100, 100)).missing[Missing.MEASUREMENT][0]
