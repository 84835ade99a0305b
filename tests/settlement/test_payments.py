"""Emergency energy, from imported files and events to reports."""

import polars as pl
import pytest

from tests.settlement.hours import (
    CAP,
    MONTH,
    OFFER,
    TEN,
    after,
    cells,
    curves,
    dispatch,
    explained,
    frequency,
    output,
    prices,
    quarters,
    worked_emergency,
)


def test_the_worked_emergency_pays_750_dollars_and_load_is_charged_for_it(market):
    market.register("G1", settlement_point="NODE")
    market.table(*worked_emergency().values())
    rows = market.report("emergency", MONTH)
    assert cells(rows, "ebpwapr", "emre_mwh", "amount") == [("67.5", 20.0, "-750.00")]
    assert cells(market.report("statement", MONTH), "qse", "charge_type", "amount") == [
        ("QA", "EMREAMT", "-750.00"),
        ("QA", "LAEMREAMT", "250.00"),
        ("QB", "LAEMREAMT", "500.00"),
    ]
    facts = explained(market.view, "G1", TEN)
    assert facts["EMRE"] == "max(0, min(50, 45 metered) − 100 / 4) = 20 MWh"
    assert facts["EMREAMT"] == "−(37.5 × 20) = -$750.00"
    later = market.report("emergency", MONTH, emergency_price_method="capped_height")
    assert cells(later, "amount") == ["-200.00"]  # (40 - 30) * 20


@pytest.mark.parametrize("absent", ["price", "meter", "offer_curve", "cap_curve", "load_share"])
def test_a_missing_input_is_named_gives_no_amount_and_leaves_the_statement_incomplete(
    market, absent
):
    market.register("G1", settlement_point="NODE")
    inputs, status = worked_emergency(), f"missing_{absent}"
    late = inputs.pop(absent)
    market.table(*inputs.values())
    own = ("-750.00", "ok") if absent == "load_share" else (None, status)
    assert cells(market.report("emergency", MONTH), "amount", "status") == [own]
    table = market.run("statement", MONTH)
    lines = [row for row in table.rows if row["charge_type"] == "LAEMREAMT"]
    assert set(cells(lines, "amount", "status", "complete")) == {(None, status, False)}
    assert absent.replace("_", " ") in next(note for note in table.notes if "incomplete" in note)
    market.table(late)
    assert set(cells(market.report("statement", MONTH), "status")) == {"ok"}


def test_a_long_episode_keeps_the_bp_of_two_days_and_a_month_before(market):
    market.register("G1", settlement_point="NODE")
    began, june = "2024-05-30T10:00", "2024-06-01T00:00"
    inputs = worked_emergency(june)
    inputs["base_points"] = dispatch("G1", began, 38 * 60 + 15, 200.0, emergency=True)
    market.table(*inputs.values())
    assert market.report("emergency", MONTH)[0]["status"] == "missing_base_point"
    market.table(dispatch("G1", after(-5, began), 5, 100.0))
    rows = market.report("emergency", MONTH)
    assert cells(rows, "bp_mw", "amount")[0] == (100.0, "-750.00")
    assert len(rows) == 3  # The last, of 00:10, is in force until 00:40.
    assert market.report("statement-totals", MONTH)[0]["emreamt"] == "-750.00"


def test_bp_is_the_last_base_point_before_the_episode_though_it_lapsed_hours_ago(market):
    market.register("G1", settlement_point="NODE")
    inputs = worked_emergency()
    inputs["base_points"] = inputs["base_points"][1:]
    market.table(*inputs.values(), dispatch("G1", after(-9 * 60), 5, 100.0))
    assert cells(market.report("emergency", MONTH), "bp_mw", "amount") == [(100.0, "-750.00")]


def test_a_trains_member_is_paid_at_its_own_node_and_again_when_that_is_corrected(market):
    market.register("CT", "G1", train="CC1", settlement_point="NODE")
    market.table(*worked_emergency().values(), prices([60.0], "EAST"))
    assert cells(market.report("emergency", MONTH, "CC1"), "amount") == ["-750.00"]
    market.register("G1", train="CC1", settlement_point="EAST")
    assert cells(market.report("emergency", MONTH), "amount") == ["-150.00"]  # (67.5 - 60) * 20


def test_of_two_episodes_in_a_quarter_hour_the_earlier_ones_bp_holds(market):
    market.register("G1", settlement_point="NODE")
    levels, ordered = [100.0, 200.0, 150.0, 200.0, 100.0], [False, True, False, True, False]
    inputs = worked_emergency() | {
        "base_points": dispatch("G1", after(-5), 25, levels, emergency=ordered)
    }
    market.table(*inputs.values())
    # EBPPR is 67.5 for 400 MW of weight, and 35 for 150.
    assert cells(market.report("emergency", MONTH), "bp_mw", "ebpwapr") == [(100.0, "58.636364")]


def test_a_capacity_test_is_paid_and_exempt_but_a_retest_is_only_exempt(market):
    market.register("G1", settlement_point="NODE")
    market.table(
        *(output("G1", TEN, 60, 200.0, hsl_mw=200.0), frequency(TEN, 60), prices([30.0] * 4)),
        dispatch("G1", after(-5), 65, [100.0, *[160.0] * 12]),
        quarters(TEN, resource="G1", metered_mwh=[50.0] * 4),
        curves("G1", cap=CAP, no_offer=[(None, None)]),
    )
    test = {"resource": "G1", "purpose": "capacity_test"}
    first = market.event("vdi", TEN, **test)
    # At its target at once, so the test is its 30-minute hold: (100 - 30) * (40 - 25).
    assert cells(market.report("emergency", MONTH), "amount") == ["-1050.00"] * 2
    assert len(market.report("deviation", MONTH)) == 2
    market.event("test_cancelled", after(15), vdi=first.id)
    assert len(market.report("emergency", MONTH)) == 1
    market.void(first)
    request = market.event("retest_requested", after(-60), resource="G1")
    market.event("vdi", TEN, retest_request=request.id, **test)
    assert market.report("emergency", MONTH) == []
    assert len(market.report("deviation", MONTH)) == 2
    assert "retest" in explained(market.view, "G1", TEN)["Payment"]


def test_a_trains_off_line_member_is_not_in_its_test_and_needs_no_curve(market):
    market.register("G1", "IDLE", train="CC1", settlement_point="NODE")
    market.table(
        *(output("G1", TEN, 30, 150.0, hsl_mw=150.0), output("IDLE", TEN, 30, 0.0, status="OFF")),
        *(dispatch("G1", after(-5), 35, [100.0, *[150.0] * 6]), prices([30.0] * 2)),
        *(quarters(TEN, resource="G1", metered_mwh=[37.5] * 2), curves("G1", offer=OFFER)),
    )
    market.event("vdi", TEN, resource="G1", purpose="capacity_test")
    rows = market.report("emergency", MONTH)
    assert cells(rows, "resource", "amount") == [("G1", "-62.50")] * 2  # (35 - 30) * (37.5 - 25)


def test_a_test_with_no_telemetry_is_paid_only_while_it_surely_lasted(market):
    market.register("G1", settlement_point="NODE")
    market.table(
        *(dispatch("G1", after(-5), 65, [100.0, *[150.0] * 12]), prices([30.0] * 4)),
        *(quarters(TEN, resource="G1", metered_mwh=[50.0] * 4), curves("G1", offer=OFFER)),
    )
    market.event("vdi", TEN, resource="G1", purpose="capacity_test")
    assert cells(market.report("emergency", MONTH), "amount", "status")[:3] == [
        *[("-62.50", "ok")] * 2,  # (35 - 30) * (37.5 - 25)
        (None, "missing_telemetry"),
    ]


def test_under_rtcb_storage_is_capped_at_the_days_highest_price_on_the_first_hours_curve(market):
    start, month = "2026-04-06T10:45", "2026-04"
    market.register("G1", kind="esr", settlement_point="NODE")
    ordered = [False, *[True] * 6, False]
    market.table(
        dispatch("G1", after(-5, start), 40, [-20.0, *[80.0] * 6, 0.0], emergency=ordered),
        quarters(start, resource="G1", metered_mwh=[20.0, 20.0]),
        pl.concat(
            [
                curves("G1", "2026-04-06T10:00", offer=[(-100.0, 500.0)]),
                curves("G1", "2026-04-06T11:00", offer=[(-100.0, 1.0)]),
            ]
        ),
        prices([30.0, 30.0, 70.0], start=start),
    )
    assert (
        cells(market.report("emergency", month), "amount", "basis")
        == [
            ("-800.00", "estimated")  # (70 - 30) * (20 - 0)
        ]
        * 2
    )
    market.table(prices([30.0] * 95 + [90.0], start="2026-04-06T00:00"))
    assert (
        cells(market.report("emergency", month), "amount", "basis")
        == [("-1200.00", "measured")] * 2
    )
