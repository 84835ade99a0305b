"""Paragraph (5)."""

import pytest

T = "2024-06-03T10:00"
# Deviations of 2.499, 2.5, 5, 5.001 and 10.002 MW, which at 200 MW are half that in percent.
OUTPUT = [202.499, 202.5, 205, 205.001, 210.002]


def bands(row, letters, by):
    return [row[f"{letter}_by_{by}"] for letter in letters]


def test_2_5_and_5_0_both_fall_in_the_middle_band(market):
    market.register("GEN")
    status = ["ONREG", "ONREG", "ON", "ON", "ON", "ONTEST", "OFF"]
    market.steady("GEN", T, 35, [*OUTPUT, 0, 0], 200.0, status=lambda s: status[s // 300])
    (row,) = market.report("postings", "2024-06")
    assert (bands(row, "dfh", "mw"), bands(row, "dfh", "pct")) == ([20, 40, 40], [40, 40, 20])
    assert (bands(row, "jln", "mw"), bands(row, "jln", "pct")) == ([50, 50, 0], [100, 0, 0])
    assert row["a_released_pct"] == pytest.approx(500 / 8640, abs=1e-6)
    assert row["c_regulating_pct"] == pytest.approx(200 / 8640, abs=1e-6)
    assert {row["b_load_released_pct"], *bands(row, "egikmo", "mw")} == {None}


def test_a_load_has_the_other_items(market):
    market.register("LOAD", kind="clr")
    status = lambda s: "ONRGL" if s >= 900 else "ONRRCLR"  # noqa: E731
    market.steady("LOAD", T, 25, OUTPUT, status=status, scheduled_mw=200.0)
    (row,) = market.report("postings", "2024-06")
    assert (bands(row, "egi", "mw"), bands(row, "egi", "pct")) == ([20, 40, 40], [40, 40, 20])
    assert (bands(row, "kmo", "mw"), bands(row, "kmo", "pct")) == ([0, 0, 100], [0, 50, 50])
    assert row["b_load_released_pct"] == pytest.approx(500 / 8640, abs=1e-6)
    assert {row["a_released_pct"], *bands(row, "dfhjln", "pct")} == {None}


def test_an_uncurtailed_irr_is_posted_though_not_scored(market):
    market.register("WIND", kind="irr")
    market.steady("WIND", T, 5, 103.0, sced_hsl_mw=100.0)
    (row,) = market.report("postings", "2024-06")
    assert (bands(row, "dfh", "pct"), bands(row, "jln", "pct")) == ([0, 100, 0], [None] * 3)


def test_storage_is_posted_and_a_zero_denominator_is_in_the_top_band(market):
    market.register("ESR", kind="esr")
    market.steady("ESR", "2026-01-05T10:00", 10, [0, -1], 0.0, lsl_mw=-100.0)
    (row,) = market.report("postings", "2026-01")
    assert (bands(row, "dfh", "pct"), bands(row, "dfh", "mw")) == ([50, 0, 50], [100, 0, 0])
