"""Paragraphs (7) to (9), on both sides of each boundary."""

import pytest

from tests.market import series

T = "2024-06-03T10:00"
RTCB = "2026-01-05T10:00"


def monthly(market, unit="GEN", month="2024-06", **what_if):
    (row,) = market.report("monthly", month, unit, **what_if)
    return row


def test_exactly_x_percent_fails_where_it_is_more_than_y(market):
    market.register("GEN")
    market.steady("GEN", T, 20, [215.999, 216, 184.001, 184], base_point_mw=200.0)
    assert market.states("GEN", T, 4) == ["pass", "fail", "pass", "fail"]


def test_exactly_y_megawatts_fails_where_it_is_more_than_x(market):
    # In floats, 58.1 - 50.1 is a little over or under 8 according to how it is averaged.
    market.register("GEN")
    market.steady("GEN", T, 20, [58.099, 58.1, 42.101, 42.1], base_point_mw=50.1)
    assert market.states("GEN", T, 4) == ["pass", "fail", "pass", "fail"]


@pytest.mark.parametrize(
    ("kind", "passes", "failures", "verdict", "left"),
    [
        ("generator", 17, 3, "pass", 0),
        ("generator", 16, 3, "fail", -1),
        ("generator", 39, 1, "pass", 5),
        ("irr", 19, 1, "pass", 0),
        ("irr", 18, 1, "fail", -1),
    ],
)
def test_exactly_85_or_95_percent_passes_the_month(market, kind, passes, failures, verdict, left):
    market.register("GEN", kind=kind)
    market.steady("GEN", T, 5 * (passes + failures), [100] * passes + [150] * failures)
    row = monthly(market)
    assert (row["passed"], row["verdict"], row["failures_left"]) == (passes, verdict, left)


def test_a_unit_with_nothing_scored_has_no_verdict_and_no_score(market):
    market.register("GEN", "SILENT")
    market.steady("GEN", T, 5, 0.0, status="OFF")
    rows = market.report("monthly", "2024-06")
    assert [(r["verdict"], r["pass_pct"], r["offline"]) for r in rows] == [
        ("not_scored", None, 1),
        ("not_scored", None, 0),
    ]


@pytest.mark.parametrize(("estimates", "basis"), [(3, "measured"), (4, "estimated")])
def test_a_verdict_is_measured_if_its_estimates_cannot_turn_it(market, estimates, basis):
    market.register("GEN")
    market.steady("GEN", T, 100, 100.0)
    market.table(series(T, 100, 4, frequency_hz=60.0)[75 * estimates :])
    row = monthly(market)
    assert (row["estimated"], row["verdict"], row["basis"]) == (estimates, "pass", basis)


@pytest.mark.parametrize(("absent", "complete"), [(432, True), (433, False)])
def test_a_month_is_complete_with_five_percent_missing(market, absent, complete):
    market.register("GEN")
    market.telemetry("GEN", "2024-06-01T00:00", 5 * (8640 - absent), 0.0, 60, status="OFF")
    row = monthly(market)
    assert (row["no_data"], row["complete"]) == (absent, complete)


def test_an_irr_passes_below_z_or_anywhere_below_its_expected_output(market):
    market.register("WIND", kind="irr")
    market.steady("WIND", T, 15, [109.999, 110, 20])
    assert market.states("WIND", T, 3) == ["pass", "fail", "pass"]
    assert monthly(market, "WIND")["unconfirmed"] == "z_pct"
    market.event("parameter_set", "2024-01-01", name="z_pct", value=10)
    assert monthly(market, "WIND")["unconfirmed"] == ""


def test_an_irr_is_scored_only_when_held_two_megawatts_below_its_hsl(market):
    market.register("WIND", kind="irr")
    market.telemetry("WIND", T, 20, 150.0)
    market.base_points("WIND", T, 15, 100.1, hsl_mw=[102.099, None, 102.1])
    # The last interval receives none, so the one in force decides.
    assert market.states("WIND", T, 4) == ["not_curtailed", "no_data", "fail", "fail"]


def test_a_base_point_received_in_the_interval_outranks_the_one_in_force(market):
    market.register("WIND", kind="irr")
    market.telemetry("WIND", T, 5, 150.0)
    market.base_points("WIND", "2024-06-03T09:57", 10, 100.0, hsl_mw=[200.0, 100.0])
    assert market.states("WIND", T, 1) == ["not_curtailed"]


@pytest.fixture
def ranch(market):
    market.register("W1", "W2", kind="irr", group="RANCH", settlement_point="RN")
    return market


def test_a_group_is_scored_on_its_sums_when_one_member_is_curtailed(ranch):
    ranch.steady("W1", T, 10, [150, 150])
    ranch.steady("W2", T, 10, [69.9, 70], sced_hsl_mw=100.0)
    rows = ranch.intervals("RANCH", T, 2)
    assert [(r["deviation_pct"], r["state"]) for r in rows] == [(9.95, "pass"), (10, "fail")]
    assert [row["unit"] for row in ranch.report("monthly", "2024-06")] == ["RANCH"]


def test_an_idle_member_needs_no_base_point_and_adds_no_response(ranch):
    ranch.steady("W1", T, 15, 100.0, status=lambda s: "ON" if s < 600 else "OFF")
    ranch.telemetry("W2", T, 15, 1.0, status=lambda s: "ON" if 300 <= s < 600 else "OUT")
    ranch.frequency(T, 15, 59.95)
    first, second, third = ranch.intervals("RANCH", T, 3)
    assert (first["actual_mw"], first["instructed_mw"], first["aepfr_mw"]) == (101, 100, 3.318807)
    assert (second["state"], third["state"]) == ("no_data", "offline")


def test_a_member_without_telemetry_leaves_the_group_without_data(ranch):
    ranch.steady("W1", T, 5, 100.0)
    assert ranch.states("RANCH", T, 1) == ["no_data"]


def test_solar_is_scored_in_a_group_only_under_the_later_rule(market):
    market.register("S1", "S2", kind="irr", fuel="solar", group="FARM", settlement_point="RN")
    rows = market.report("monthly", "2024-06")
    assert {row["unit"]: row["unconfirmed"] for row in rows} == dict.fromkeys(
        ["S1", "S2"], "irr_groups;z_pct"
    )
    assert [row["unit"] for row in market.report("monthly", "2026-01")] == ["FARM"]


def test_under_rtcb_the_set_point_is_the_instruction(market):
    market.register("GEN")
    set_point = lambda s: 150.0 if s < 300 else None  # noqa: E731
    market.steady("GEN", RTCB, 10, 150.0, status="ONREG", regulation_mw=5.0, set_point_mw=set_point)
    market.frequency(RTCB, 10)
    rows = market.intervals("GEN", RTCB, 2)
    assert [(r["instructed_mw"], r["state"], r["basis"]) for r in rows] == [
        (150, "pass", "measured"),
        (105, "fail", "estimated"),
    ]


def test_under_rtcb_an_irr_told_not_to_exceed_is_curtailed(market):
    market.register("WIND", kind="irr")
    market.telemetry("WIND", RTCB, 5, 150.0)
    market.base_points("WIND", RTCB, 5, 100.0, hsl_mw=100.0, not_to_exceed=True)
    assert market.states("WIND", RTCB, 1) == ["fail"]
    assert market.states("WIND", RTCB, 1, edition="nodal") == ["not_curtailed"]


def test_storage_is_scored_on_signed_flow_against_v_and_w(market):
    market.register("ESR", kind="esr")
    limits = {"hsl_mw": 200.0, "lsl_mw": -100.0, "set_point_mw": -150.0}
    # 3 % of 150 is 4.5. At 59.95 Hz it should charge 3.318807 MW less, over a range of 300.
    market.steady("ESR", RTCB, 15, [-145.501, -145.5, -146.681193], -150.0, **limits)
    market.frequency(RTCB, 15, lambda s: 60.0 if s < 600 else 59.95)
    rows = market.intervals("ESR", RTCB, 3)
    assert [(row["deviation_mw"], row["state"]) for row in rows] == [
        (4.499, "pass"),
        (4.5, "fail"),
        (0, "pass"),
    ]
    assert market.states("ESR", RTCB, 1, edition="nodal") == ["below_lsl"]


def test_storage_scoring_has_a_date_of_its_own(market):
    market.register("ESR", kind="esr")
    market.steady("ESR", T, 5, 105.0)
    row = monthly(market, "ESR")
    assert (row["verdict"], row["unconfirmed"]) == ("pass", "storage_scoring")
    market.event("parameter_set", "2021-01-01", name="storage_scoring", value="esredp")
    row = monthly(market, "ESR")
    assert (row["verdict"], row["unconfirmed"]) == ("fail", "v_pct;w_mw")


def test_a_parameter_or_an_edition_changes_from_its_operating_day(market):
    market.register("GEN")
    market.steady(
        "GEN",
        "2024-06-14T23:50",
        20,
        [90, 207, 207, 207],
        200.0,
        lsl_mw=[250.0] * 75 + [0.0] * 150 + [250.0] * 75,
    )
    start = "2024-06-14T23:50"
    assert market.states("GEN", start, 4) == ["below_lsl", "pass", "pass", "below_lsl"]
    market.event("parameter_set", "2024-06-15T16:00", name="x_pct", value=3)
    market.event("parameter_set", "2024-06-15T16:00", name="y_mw", value=3)
    market.event("edition_set", "2024-06-15T16:00", edition="nodal-base")
    assert market.states("GEN", start, 4) == ["below_lsl", "pass", "fail", "fail"]
    assert monthly(market)["edition"] == "nodal;nodal-base"


def test_december_2025_holds_two_editions(market):
    market.register("GEN")
    market.steady("GEN", "2025-12-04T23:55", 10, 150.0, set_point_mw=150.0)
    assert market.states("GEN", "2025-12-04T23:55", 2) == ["fail", "pass"]


@pytest.mark.parametrize(
    ("outputs", "remaining", "left", "passing"),
    [
        # 20 intervals in all, so 3 may fail.
        ([100] * 16, 4, 3, "open"),
        ([100] * 17, 3, 3, "certain"),
        ([150] * 3, 17, 0, "open"),
        ([150] * 4, 16, -1, "impossible"),
    ],
)
def test_a_month_in_progress_says_what_is_left_to_spend(market, outputs, remaining, left, passing):
    market.register("GEN")
    market.telemetry("GEN", "2090-06-01T00:00", 5 * 8620, 0.0, 60, status="OFF")
    market.steady("GEN", "2090-06-30T22:20", 5 * len(outputs), outputs)
    row = monthly(market, month="2090-06")
    assert (row["remaining"], row["failures_left"], row["passing"]) == (remaining, left, passing)
    assert row["complete"] is False


def test_nothing_is_settled_while_an_earlier_gap_could_change_it(market):
    market.register("GEN")
    market.steady("GEN", "2090-06-30T22:20", 20, 150.0)
    row = monthly(market, month="2090-06")
    assert (row["failures_left"], row["passing"]) == (-1, "open")
