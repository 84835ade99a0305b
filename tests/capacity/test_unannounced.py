"""8.1.1.2(2) to (4), worked by hand for a unit with HSL 200 and LSL 50."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from compliance.rules import statuses
from compliance.rules.capacity import violations
from compliance.rules.capacity.trace import Trace, on_line, total
from compliance.rules.capacity.unannounced import judge
from compliance.rules.capacity.year import add_up
from compliance.rules.clock import MINUTE, micros, parse_time
from compliance.rules.parameters import Rules, Setting

VDI = parse_time("2024-07-10T14:00")
NODAL, RTCB = Rules("nodal"), Rules("rtcb")
SCAN = timedelta(seconds=4)
GAP = np.nan


def trace(steps, hsl=200.0, lsl=50.0, status="ONTEST"):
    """`steps` gives the output from each second on."""
    seconds = np.arange(0, 270 * 60, 4)
    mw = np.array(list(steps.values()), float)[np.searchsorted(list(steps), seconds, "right") - 1]
    size = len(seconds)
    return Trace(
        micros(VDI) + seconds * 10**6,
        mw,
        np.full(size, hsl),
        np.full(size, lsl),
        np.full(size, statuses.bit(status), np.uint32),
        np.zeros(size, bool),
        np.zeros(size, bool),
    )


def judged(steps, **options):
    return judge(trace(steps), VDI, NODAL, **options)


@pytest.mark.parametrize(
    ("mw", "start"),
    [
        (20, "at_lsl"),
        (51, "at_lsl"),
        (51.000001, "below_half"),
        (99.999999, "below_half"),
        (100, "half_or_more"),
    ],
)
def test_the_output_at_the_first_scan_picks_the_deadline(mw, start):
    assert judged({0: mw}).start == start


def test_at_lsl_comes_first_even_above_half_the_target():
    assert judge(trace({0: 150}, lsl=150), VDI, NODAL).start == "at_lsl"


@pytest.mark.parametrize(
    ("steps", "outcome"),
    [
        ({0: 100, 1800: 200}, "pass"),
        ({0: 100, 1804: 201}, "fail"),
        ({0: 99, 3600: 200}, "pass"),
        ({0: 99, 3604: 201}, "fail"),
        ({0: 50, 3600: 180, 4800: 200}, "pass"),
        ({0: 50, 3604: 180, 4800: 200}, "fail"),
        ({0: 50, 3600: 179.999999, 4000: 200}, "fail"),
        ({0: 50, 3600: 180, 4804: 201}, "fail"),
    ],
)
def test_a_mark_may_be_met_at_its_deadline_but_not_a_scan_later(steps, outcome):
    result = judged(steps)
    assert (result.outcome, result.reached) == (outcome, outcome == "pass")
    assert (result.sustained, result.basis) == (True, "measured")


def test_the_clock_runs_from_the_vdi_and_not_from_the_first_scan():
    early = VDI - timedelta(seconds=3)
    assert judge(trace({0: 100, 1796: 200}), early, NODAL).reached
    late = judge(trace({0: 100, 1800: 200}), early, NODAL)
    assert (late.reached, late.ends_at) == (False, early + 60 * MINUTE)


def test_the_target_is_the_hsl_at_the_first_scan_whatever_it_is_later():
    lowered = trace({0: 150})
    lowered.hsl_mw[1:] = 150
    result = judge(lowered, VDI, NODAL)
    assert (result.target_mw, result.outcome, result.shortfall_mw) == (200, "fail", 50)


def test_the_hold_is_the_thirty_minutes_from_the_first_scan_at_the_target():
    result = judged({0: 120, 600: 204, 1500: 198, 2400: 0})
    assert (result.hold.start, result.ends_at) == (VDI + 10 * MINUTE, VDI + 40 * MINUTE)
    assert (result.hold.scans, result.demonstrated_mw, result.outcome) == (450, 201, "pass")


def test_a_unit_already_at_its_target_holds_from_the_vdi():
    assert judged({0: 200}).ends_at == VDI + 30 * MINUTE


def test_a_unit_that_never_arrives_is_measured_from_its_last_deadline():
    result = judged({0: 50, 4800: 170, 5700: 190})
    assert (result.reached, result.sustained, result.demonstrated_mw) == (False, False, 180)
    assert result.ends_at == VDI + 110 * MINUTE


@pytest.mark.parametrize(("tolerance", "outcome"), [(0, "fail"), (0.99, "fail"), (1, "pass")])
def test_a_hold_that_sags_fails_unless_the_tolerance_covers_it(tolerance, outcome):
    rules = Rules("nodal", (Setting("test_tolerance_mw", tolerance, date.min, None),))
    result = judge(trace({0: 200, 900: 198}), VDI, rules)
    assert (result.reached, result.demonstrated_mw, result.outcome) == (True, 199, outcome)


def test_a_nuclear_unit_at_lsl_has_no_deadline():
    result = judged({0: 50, 3 * 3600: 200}, nuclear=True)
    assert (result.outcome, result.ends_at) == ("pass", VDI + 210 * MINUTE)
    assert judged({0: 50, 3 * 3600: 200}).outcome == "fail"


def test_a_nuclear_hold_starts_after_four_hours_at_the_latest():
    result = judged({0: 50, 3600: 190}, nuclear=True)
    assert (result.outcome, result.reached, result.demonstrated_mw) == ("fail", False, 190)
    assert result.ends_at == VDI + 270 * MINUTE


def test_a_nuclear_unit_above_lsl_keeps_the_other_deadlines():
    assert judged({0: 150, 1804: 201}, nuclear=True).outcome == "fail"


@pytest.mark.parametrize(("resumes", "outcome", "mw"), [(364, "pass", 200), (368, "no_data", None)])
def test_the_hold_needs_360_of_its_450_scans(resumes, outcome, mw):
    result = judged({0: 200, 4: GAP, resumes: 200})
    assert (result.outcome, result.demonstrated_mw, result.end_known) == (outcome, mw, True)


def test_with_nothing_at_the_vdi_there_is_no_target_and_the_end_is_the_latest_possible():
    result = judged({0: GAP, 4: 200})
    assert (result.outcome, result.target_mw, result.end_known) == ("no_data", None, False)
    assert (result.ends_at, result.missing) == (VDI + 110 * MINUTE, ("telemetry at the VDI",))
    assert judge(trace({0: 200}, hsl=GAP), VDI, NODAL).missing == ("hsl_mw at the VDI",)


def test_a_test_whose_telemetry_has_not_all_arrived_accuses_nobody():
    result = judged({0: 120, 600: GAP})
    assert (result.outcome, result.reached, result.end_known) == ("no_data", None, False)


def test_a_failure_that_a_gap_could_explain_is_only_an_estimate():
    result = judged({0: 120, 1700: GAP, 1804: 200})
    assert (result.outcome, result.basis) == ("fail", "estimated")
    assert result.missing == ("telemetry before a deadline",)


def test_a_missing_lsl_matters_only_if_it_could_change_the_outcome():
    slow = judge(trace({0: 120, 2400: 200}, lsl=GAP), VDI, NODAL)
    assert (slow.outcome, slow.basis, slow.missing) == ("fail", "estimated", ("lsl_mw",))
    assert judge(trace({0: 120, 600: 200}, lsl=GAP), VDI, NODAL).basis == "measured"


def test_snapshots_make_an_estimate():
    sparse = trace({0: 200})
    sparse.estimated[100] = True
    assert judge(sparse, VDI, NODAL).basis == "estimated"


@pytest.mark.parametrize(
    ("steps", "minutes", "reached"),
    [({0: 120, 600: 200}, 9, None), ({0: 120, 600: 200}, 11, True), ({0: 120}, 31, False)],
)
def test_a_cancellation_ends_the_test_and_demonstrates_nothing(steps, minutes, reached):
    result = judged(steps, cancelled_at=VDI + minutes * MINUTE)
    assert (result.outcome, result.ends_at) == ("cancelled", VDI + minutes * MINUTE)
    assert (result.reached, result.demonstrated_mw) == (reached, None)


def test_a_cancellation_at_the_end_of_the_hold_is_too_late():
    end = VDI + 30 * MINUTE
    assert judged({0: 200}, cancelled_at=end).outcome == "pass"
    assert judged({0: 200}, cancelled_at=end - SCAN).outcome == "cancelled"


def test_one_member_of_a_train_can_make_up_for_another():
    members = {"CT": trace({0: 190}), "ST": trace({0: 110}, hsl=100)}
    members["IDLE"] = trace({0: 0}, status="OFF")
    result = judge(total(list(on_line(members).values())), VDI, NODAL)
    assert (result.target_mw, result.outcome) == (300, "pass")


def test_a_member_with_no_telemetry_is_not_taken_for_zero():
    summed = total([trace({0: 200}), trace({0: GAP}, status="")])
    assert judge(summed, VDI, NODAL).outcome == "no_data"


@pytest.mark.parametrize(
    ("fuel", "irr", "nodal", "rtcb"),
    [
        ("hydro", False, True, True),
        ("wind", True, True, True),
        (None, True, True, True),
        ("solar", True, False, True),
        ("gas", False, False, False),
        (None, False, False, False),
    ],
)
def test_hydro_and_wind_are_exempt_and_later_solar(fuel, irr, nodal, rtcb):
    assert violations.exempt_fuel(fuel, irr, NODAL) == nodal
    assert violations.exempt_fuel(fuel, irr, RTCB) == rtcb


def test_one_scan_of_ontest_within_the_test_is_enough():
    end, plain = VDI + 30 * MINUTE, trace({0: 200}, status="ON")
    plain.status[450] = statuses.ONTEST
    assert violations.no_ontest([plain], VDI, end)
    plain.status[449] = statuses.ONTEST
    assert not violations.no_ontest([plain], VDI, end)
    assert not violations.no_ontest([trace({0: 200}, status="")], VDI, end)


@pytest.mark.parametrize(("scans", "kept"), [(75, False), (76, True)])
def test_services_must_be_gone_five_minutes_after_the_vdi(scans, kept):
    end, serving = VDI + 30 * MINUTE, trace({0: 200})
    by_status = replace(serving, status=serving.status.copy(), serving=serving.serving.copy())
    serving.serving[:scans] = True
    by_status.status[:scans] = statuses.bit("ONREG")
    for each in (serving, by_status):
        assert violations.services_not_released(each, VDI, end, NODAL) == kept
        assert not violations.services_not_released(each, VDI, end, RTCB)


def test_the_year_adds_up_only_tests_that_were_judged():
    totals = add_up(
        [
            judged({0: 210}),
            judged({0: 170}),
            judged({0: 120, 1804: 200}),  # late: 449 scans of 200 and one of 120
            judged({0: 200}),
            judged({0: GAP}),
            judged({0: 120}, cancelled_at=VDI + MINUTE),
        ]
    )
    assert (totals.tests, totals.tested_mw, totals.cancelled, totals.no_data) == (4, 800, 1, 1)
    assert (totals.passed_pct, totals.failed_pct) == (50, 50)
    assert totals.shortfall_mw == pytest.approx(30 + 80 / 450)
    assert totals.demonstrated_pct == pytest.approx((780 - 80 / 450) / 8)


def test_a_year_with_no_tests_has_no_shares():
    assert (add_up([]).passed_pct, add_up([]).demonstrated_pct) == (None, None)
