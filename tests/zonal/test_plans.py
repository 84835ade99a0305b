"""The Resource Plan measures, from imported files to the report."""

import pytest

from tests.market import at, series
from tests.zonal.zone import MONTH, START, by, on, plan, quarters, stepped, together


def output(resource, hourly_mw, start=START, status="ON"):
    mw = stepped(hourly_mw, 60)
    return series(start, 60 * len(hourly_mw), 60, resource=resource, mw=mw, status=status)


def counts(market, measure="status", month=MONTH, **values):
    rows = market.report("resource-plan", month, qse="QA", **values)
    return by(rows, "measure", "occurrences", "entries")[measure]


def test_the_score_is_occurrences_over_the_hours_that_have_telemetry(market):
    market.register("G1")
    statuses, planned = ["OFF", "OFF", "ON", "ON", "ON", "ON"], [0, 0, 50, 50, 0, 50]
    market.table(plan("G1", 6, statuses, planned), output("G1", [0.6, 0.5, 0.4, 0.5, 0]))
    row = market.report("resource-plan", MONTH)[0]
    assert (row["occurrences"], row["entries"], row["score_pct"], row["no_data"]) == (2, 5, 40, 1)
    assert by(market.report("resource-plan-occurrences", MONTH), "period_start", "highest_mw") == {
        "2006-05-01T10:00:00-05:00": 0.6,
        "2006-05-01T12:00:00-05:00": 0.4,
    }


def test_one_still_interval_clears_an_hour_planned_off_line(market):
    market.register("G1")
    mw = stepped([0] + [80] * 11, 5)
    market.table(plan("G1", 1, "OFF"), series(START, 60, 60, resource="G1", mw=mw))
    assert counts(market) == (0, 1)


def test_an_occurrence_in_a_partly_telemetered_hour_is_an_estimate(market):
    market.register("G1")
    market.table(plan("G1", 1, "OFF"), series(START, 30, 60, resource="G1", mw=80.0))
    row = market.report("resource-plan", MONTH)[0]
    assert (row["occurrences"], row["basis"]) == (1, "estimated")


def test_one_reading_each_five_minutes_makes_an_entry_and_one_carried_over_does_not(market):
    market.register("G1")
    readings = series(START, 120, 300, resource="G1", mw=stepped([80, 0], 60))
    last = series(on("11:59:59"), 1, 60, resource="G1", mw=80.0)
    market.table(plan("G1", 3, "OFF"), together(readings, last))
    row = market.report("resource-plan", MONTH)[0]
    assert (row["occurrences"], row["entries"], row["no_data"]) == (1, 2, 1)
    assert row["basis"] == "estimated"


def test_the_last_plan_before_the_hour_counts_and_a_later_one_does_not(market):
    market.register("G1")
    sent = {"08:00": "ON", "09:59": "OFF", "10:00": "ON"}
    plans = (plan("G1", 1, status, submitted_at=at(on(time))) for time, status in sent.items())
    market.table(together(*plans), output("G1", [80]))
    assert counts(market) == (1, 1)


@pytest.mark.parametrize("by_train", [True, False])
def test_an_aggregated_unit_is_one_entry_judged_on_its_sum(market, by_train):
    market.register("G1", "G2", train="CC" if by_train else None)
    plans = together(plan("G1", 2, ["ON", "OFF"]), plan("G2", 2, "OFF"))
    market.table(plans, together(output("G1", [0, 0.3]), output("G2", [90, 0.3])))
    if not by_train:
        assert counts(market) == (2, 4)
        market.event("units_aggregated", "2006-01-01", qse="QA", name="CC", resources="G1;G2")
    assert counts(market) == (1, 2)
    [row] = market.report("resource-plan-occurrences", MONTH)
    assert (row["unit"], row["resource"], row["lowest_mw"]) == ("CC", "G1;G2", 0.6)


def test_loads_and_renewables_are_left_out_and_hydro_is_not(market):
    market.register("LAAR", kind="load")
    market.register("WIND", kind="irr")
    market.register("DUMP", fuel="landfill_gas")
    market.register("DAM", fuel="hydro")
    names = ("LAAR", "WIND", "DUMP", "DAM")
    market.table(
        together(*(plan(name, 1, "OFF") for name in names)),
        together(*(output(name, [80]) for name in names)),
    )
    assert counts(market) == (1, 1)


def test_hours_under_any_kind_of_required_test_are_left_out(market):
    market.register("G1")
    status = lambda s: "ONTEST" if s == 3600 + 600 else "ON"  # noqa: E731
    telemetry = output("G1", [80] * 5, status=status).with_columns(hsl_mw=80.0, lsl_mw=10.0)
    market.table(plan("G1", 5, ["ONTEST", "OFF", "OFF", "OFF", "OFF"]), telemetry)
    market.event("qualification_test", on("12:10"), resource="G1", until=on("12:20"))
    market.event("vdi", on("13:10"), resource="G1", purpose="capacity_test")
    assert counts(market) == (1, 1)


def test_a_forced_outage_drops_its_resources_overlapping_hours_from_both_counts(market):
    market.register("G1", "G2")
    market.table(
        together(plan("G1", 4), plan("G2", 4)),
        together(output("G1", [50, 0, 0, 0]), output("G2", [50, 0, 50, 50])),
    )
    assert counts(market) == (4, 8)
    market.event("forced_outage", on("10:59"), resource="G1")
    assert counts(market) == (2, 5)
    assert counts(market, plan_outage_drops_only_occurrences="true") == (2, 6)


def up_as(market, energy_mw):
    """The plan holds 300 on-line, 40 for Non-Spin, 50 condensing and a LaaR's 10: 400 MW."""
    market.register("G1", "IDLE", "SPARE", "DAM")
    market.register("LAAR", kind="load")
    count = len(energy_mw) // 4
    services = {"balancing_up_mw": 5.0, "reg_up_mw": 20.0, "rrs_mw": 35.0, "nonspin_mw": 40.0}
    market.table(
        together(
            plan("G1", count),
            plan("IDLE", count, "OFF", hsl_mw=500.0),
            plan("SPARE", count, "OFF", hsl_mw=40.0, covers_nonspin=True),
            plan("DAM", count, "ONRR", hsl_mw=50.0),
            plan("LAAR", count, "ONRL", hsl_mw=10.0),
        ),
        quarters(START, 60 * count, qse="QA", energy_mw=energy_mw, reg_down_mw=70.0, **services),
    )


def test_up_obligations_may_pass_the_aggregated_hsl_by_one_megawatt(market):
    up_as(market, [300, 301, 301.01, 500.0])
    assert counts(market, "up_as") == (2, 4)


def test_only_intervals_with_up_services_and_a_plan_are_entries(market):
    market.register("G1")
    rrs_mw = [0, 0, 5, 5, 5.0]
    market.table(plan("G1", 1), quarters(START, 75, qse="QA", energy_mw=900.0, rrs_mw=rrs_mw))
    row = market.report("resource-plan", MONTH)[1]
    assert (row["occurrences"], row["entries"], row["no_data"]) == (2, 2, 1)


def test_a_generators_outage_drops_its_qses_intervals_and_a_loads_does_not(market):
    up_as(market, [300.0] * 4 + [400.0] * 8)
    market.event("forced_outage", on("10:50"), resource="LAAR")
    assert counts(market, "up_as") == (8, 12)
    market.event("forced_outage", on("10:20"), resource="G1")
    # 10:15 to 12:30 goes, leaving 10:00, 12:30 and 12:45.
    assert counts(market, "up_as") == (2, 3)
    assert counts(market, "up_as", plan_outage_drops_only_occurrences="true") == (2, 6)


def test_both_one_o_clock_hours_of_the_autumn_change_are_entries(market):
    market.register("G1")
    start = "2024-11-03T00:00"
    market.table(plan("G1", 4, "OFF", start=start), output("G1", [0, 0, 80, 0], start))
    [row] = market.report("resource-plan-occurrences", "2024-11")
    assert row["period_start"] == "2024-11-03T01:00:00-06:00"
    assert counts(market, month="2024-11") == (1, 4)


@pytest.mark.outside_data
def test_ercots_cop_snapshot_serves_as_a_plan_and_the_report_says_what_stands_in(market, shared):
    market.load(shared / "data/layouts/cop-2014.csv")
    market.table(output("DECKER_DPG1", [0, 60, 0], "2014-03-02T00:00"))
    table = market.run("resource-plan", "2014-03", qse="QAEN")
    assert by(table.rows, "measure", "occurrences", "entries")["status"] == (1, 3)
    assert any("its LSL stands in" in note for note in table.notes)
