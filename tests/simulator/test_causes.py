"""The likely cause: on shapes drawn by hand, and on faults that the simulator injects."""

from datetime import date

import numpy as np
import pytest

from benchmarks.causes import RIGHT, confusion, faulty_market
from compliance.rules.causes import Trace, likely_cause, runs_of
from compliance.runs.explanation import Question, explain

# Fifteen minutes of lead-in, and then thirty that fail.
MINUTES = np.arange(45 * 15) / 15
FAILED = MINUTES >= 15
JITTER = 0.2 * np.sin(MINUTES * 40)
CLIMB = 100 + 4 * np.clip(MINUTES - 10, 0, None)
SWING = 30 * np.sin(MINUTES / 3)
NONE = np.zeros_like(MINUTES)


def hint(reading, expected, regulation=NONE, available=None):
    return likely_cause(Trace(reading, expected, regulation, available, FAILED))


def test_a_unit_that_climbs_at_a_quarter_of_the_pace_is_slow():
    found = hint(100 + (CLIMB - 100) / 4 + JITTER, CLIMB)
    assert found.cause == "slow_ramp"
    assert "at 1.0 MW a minute, while the instruction moved at 4.0" in found.evidence


@pytest.mark.parametrize(("offset", "words"), [(25, "25.0 MW above"), (-25, "25.0 MW below")])
def test_a_unit_that_keeps_pace_at_a_distance_has_an_offset(offset, words):
    found = hint(CLIMB + offset * FAILED + JITTER, CLIMB)
    assert found.cause == "steady_offset" and words in found.evidence


def test_a_reading_that_stands_while_the_instruction_moves_is_frozen():
    found = hint(np.where(FAILED, 120, CLIMB + JITTER), CLIMB)
    assert found.cause == "frozen_telemetry"
    assert "120.00 MW for 30 minutes" in found.evidence


def test_a_steady_reading_under_a_steady_instruction_is_not_called_frozen():
    assert hint(NONE + 120, NONE + 100).cause == "steady_offset"


def test_a_unit_that_has_stopped_is_not_called_frozen():
    assert hint(np.where(FAILED, 0, CLIMB), CLIMB).cause == "none_found"


def test_a_unit_on_its_base_point_alone_is_not_following_regulation():
    found = hint(CLIMB + JITTER, CLIMB + SWING, regulation=SWING)
    assert found.cause == "regulation_not_followed" and "100%" in found.evidence


def test_wind_at_its_hsl_ignores_curtailment_but_a_little_over_does_not():
    available = 150 + SWING
    assert hint(available + JITTER, NONE + 80, available=available).cause == "curtailment_ignored"
    assert hint(92 + JITTER, NONE + 80, available=available).cause == "steady_offset"


def test_wandering_has_no_cause_and_gaps_in_the_data_change_no_hint():
    assert hint(CLIMB + SWING, CLIMB).cause == "none_found"
    holed = np.where((MINUTES > 20) & (MINUTES < 26), np.nan, CLIMB + 25 * FAILED + JITTER)
    assert hint(holed, CLIMB).cause == "steady_offset"
    assert hint(NONE + np.nan, CLIMB).cause == "none_found"


def test_failures_with_two_intervals_between_them_are_one_run_and_with_three_are_two():
    assert runs_of(np.array([0, 1, 0, 0, 1, 0, 0, 0, 1], bool)) == [range(1, 5), range(8, 9)]
    assert runs_of(np.zeros(5, bool)) == []


def test_the_report_and_explain_give_a_run_across_midnight_to_its_own_qse_only(market):
    market.register("G")
    market.register("OTHER", qse="QB")
    market.steady("G", "2024-06-03T23:30", 60, [100] * 4 + [130] * 5 + [100] * 3)
    (row,) = market.report("causes", "2024-06")
    assert (row["run_start"], row["run_end"], row["failed"], row["cause"]) == (
        "2024-06-03T23:50:00-05:00",
        "2024-06-04T00:15:00-05:00",
        5,
        "steady_offset",
    )
    assert market.report("causes", "2024-06", qse="QB") == []

    def hinted(when):
        sections = explain(Question.parse(market.view, "G", when))
        return [fact.label for each in sections if "Likely" in each.title for fact in each.facts]

    assert hinted("2024-06-04T00:10") == hinted("2024-06") == ["Steady offset"]
    assert hinted("2024-06-04T00:15") == []


def test_most_injected_faults_of_each_kind_are_named(db):
    day = date(2026, 2, 25)
    found = confusion(faulty_market(seed=11), day, day)
    for fault in ("slow_ramp", "steady_offset", "frozen_telemetry", "regulation_not_followed"):
        runs = sum(count for (injected, _), count in found.items() if injected == fault)
        assert found[fault, fault] >= 0.7 * runs > 0, found
    assert found["curtailment_ignored", "curtailment_ignored"] > 0
    assert sum(found[pair] for pair in RIGHT.items()) >= 0.85 * found.total()
