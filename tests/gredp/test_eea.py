"""Paragraphs (7) to (9): no more than three failures in each EEA."""

import pytest

T = "2024-06-03T10:00"


@pytest.fixture(autouse=True)
def generator(market):
    market.register("GEN")


def alert(market, start, end):
    market.event("eea_declared", start, level=1)
    if end:
        market.event("eea_ended", end)


def rows(market, *columns, month="2024-06"):
    return [tuple(row[name] for name in columns) for row in market.report("eea", month)]


@pytest.mark.parametrize(
    ("end", "expected"), [("10:20:00", (3, 3, "pass")), ("10:20:01", (4, 4, "fail"))]
)
def test_three_failures_pass_and_four_fail(market, end, expected):
    market.steady("GEN", T, 30, 150.0)
    alert(market, "2024-06-03T10:09:59", f"2024-06-03T{end}")
    assert rows(market, "scored", "failed", "verdict") == [expected]


def test_a_change_of_level_is_one_eea_and_a_new_declaration_another(market):
    market.steady("GEN", T, 30, 150.0)
    market.event("eea_declared", "2024-06-03T10:05", level=2)
    alert(market, T, "2024-06-03T10:15")
    alert(market, "2024-06-03T10:15", "2024-06-03T10:30")
    assert rows(market, "failed", "verdict") == [(3, "pass"), (3, "pass")]


def test_an_eea_with_no_scored_interval_is_not_scored(market):
    market.steady("GEN", T, 30, 0.0, status="OFF")
    alert(market, T, "2024-06-03T10:30")
    assert rows(market, "verdict", "complete") == [("not_scored", True)]


@pytest.mark.parametrize(
    ("minutes", "measured_min", "expected"),
    [
        (15, 15, ("pass", "measured", False)),
        (20, 20, ("fail", "measured", True)),
        (20, 15, ("fail", "estimated", False)),
    ],
)
def test_four_measured_failures_stand_whatever_is_missing(market, minutes, measured_min, expected):
    market.steady("GEN", T, minutes, 150.0)
    market.frequency(T, measured_min)
    alert(market, T, "2024-06-03T20:00")
    assert rows(market, "verdict", "basis", "complete") == [expected]


def test_an_eea_over_two_months_is_reported_whole_under_the_first(market):
    market.steady("GEN", "2024-06-30T23:50", 10, 150.0)
    alert(market, "2024-06-30T23:50", "2024-07-02T00:00")
    assert rows(market, "failed", "verdict") == [(2, "pass")]
    # Far enough into July that only the EEA links it to June.
    market.steady("GEN", "2024-07-01T12:00", 10, 150.0)
    assert rows(market, "failed", "verdict") == [(4, "fail")]
    period = {"at": "2024-07-01T12:00", "until": "2024-07-01T12:05"}
    market.event("abnormal_period", reason="Storm", **period)
    assert rows(market, "failed", "verdict") == [(3, "pass")]
    assert rows(market, "failed", month="2024-07") == []


def test_an_open_eea_counts_so_far_and_is_incomplete(market):
    market.steady("GEN", T, 20, 150.0)
    alert(market, T, None)
    assert rows(market, "eea_end", "failed", "no_data", "complete") == [(None, 4, 0, False)]
    market.event("eea_ended", "2024-06-03T10:15")
    assert rows(market, "failed", "complete") == [(3, True)]


def test_a_forgotten_end_does_not_join_an_eea_to_a_later_one(market):
    market.steady("GEN", T, 30, 150.0)
    alert(market, "2024-02-10T10:00", None)
    alert(market, "2024-06-03T10:00", "2024-06-03T10:10")
    assert rows(market, "eea_end", "verdict", month="2024-02") == [(None, "not_scored")]
    assert rows(market, "failed", "verdict") == [(2, "pass")]


def test_units_that_move_or_appear_while_an_eea_runs_on_keep_their_verdicts(market):
    market.register("OTHER", qse="QB")
    market.register("GEN", "NEW", qse="QB", effective_from="2024-07-01")
    market.steady("GEN", "2024-06-30T23:50", 30, 150.0)
    market.steady("NEW", "2024-07-01T00:00", 20, 150.0)
    alert(market, "2024-06-30T23:50", "2024-07-01T00:20")
    expected = [("GEN", "QA;QB", 6), ("NEW", "QB", 4), ("OTHER", "QB", 0)]
    assert rows(market, "unit", "qse", "failed") == expected
    market.event("abnormal_period", T, until="2024-06-04", resource="OTHER", reason="Storm")
    assert rows(market, "unit", "qse", "failed") == expected
    for qse, failed in (("QA", 2), ("QB", 4)):
        (own,) = market.report("eea", "2024-06", "GEN", qse)
        assert (own["qse"], own["failed"], own["complete"]) == (qse, failed, False)
