"""PRR586, PRR656 and PRR661, side by side."""

from collections import defaultdict
from decimal import Decimal

import pytest

from compliance.rules.clock import Month
from compliance.simulator import tables
from compliance.simulator.market import Market
from compliance.simulator.zonal import write_zonal
from tests.zonal import zone
from tests.zonal.zone import MONTH, START, by, charged_quarter, on, scored_months


def amounts(market, proposal, month=MONTH, **values):
    rows = market.report("sce-proposals", month, **values)
    return by(rows, "qse", f"{proposal}_charge", f"{proposal}_credit")


def test_prr586_shares_half_the_cost_by_demand_factor_and_pays_it_to_load(market):
    charged_quarter(market)
    # IECAS = 0.5 * 16,000 / 4 = 2,000, split 120 to 40. QB's SCE helped.
    assert amounts(market, "prr586") == {
        "LA": ("0.00", "-666.67"),
        "LB": ("0.00", "-1333.33"),
        "QA": ("1500.00", "0.00"),
        "QB": ("0.00", "0.00"),
        "QC": ("500.00", "0.00"),
    }


def test_prr656_charges_the_greater_of_obligation_and_sce_and_pays_it_to_load(market):
    charged_quarter(market)
    # Three times 20 * max(25, 120) / 12, and three times 20 * max(60, 40) / 12.
    assert amounts(market, "prr656") == {
        "LA": ("0.00", "-300.00"),
        "LB": ("0.00", "-600.00"),
        "QA": ("600.00", "0.00"),
        "QB": ("0.00", "0.00"),
        "QC": ("300.00", "0.00"),
    }


def test_over_generation_against_regulation_down_is_charged_at_its_price(market):
    charged_quarter(market)
    market.table(zone.sce("QB", 300.0, 15), zone.system(15, ace_mw=50.0, regulation_mw=-150.0))
    assert amounts(market, "prr586")["QB"][0] == "2000.00"
    assert amounts(market, "prr656")["QB"][0] == "750.00"
    assert amounts(market, "prr656")["QA"][0] == "0.00"


def test_an_adjustment_takes_ercots_instruction_out_of_isce(market):
    charged_quarter(market)
    adjusted = market.event("sce_adjusted", START, qse="QA", until=on("10:15"), mw=-40)
    # -80 + 10 - 40 = -110: still beyond 100 MW, and split 80 to 40.
    assert [amounts(market, "prr586")[qse][0] for qse in ("QA", "QC")] == ["1333.33", "666.67"]
    market.event("sce_adjusted", START, qse="QA", until=on("10:15"), mw=-51, replaces=adjusted.id)
    assert set(amounts(market, "prr586").values()) == {("0.00", "0.00")}


def test_an_instruction_that_cannot_be_adjusted_for_zeroes_the_whole_interval(market):
    charged_quarter(market)
    market.event("sce_adjusted", on("10:03"), qse="QA", until=on("10:04"))
    assert [amounts(market, "prr586")[qse][0] for qse in ("QA", "QC")] == ["0.00", "2000.00"]


def test_the_exclusions_lift_prr656s_charge_and_not_prr586s(market):
    charged_quarter(market)
    market.event("ramp_rate_exceeded", START, qse="QA", until=on("10:05"), beyond="bid")
    assert amounts(market, "prr656")["QA"][0] == "400.00"
    assert amounts(market, "prr586")["QA"][0] == "1500.00"


@pytest.mark.parametrize(
    ("without", "charge", "status"),
    [
        ("market", None, "no_regulation_market"),
        ("system", None, "no_system"),
        ("load", "600.00", "no_load"),
    ],
)
def test_a_missing_input_gives_no_amount_and_never_zero(market, without, charge, status):
    charged_quarter(market, without=[without])
    assert amounts(market, "prr656")["QA"] == (charge, None)
    rows = market.report("sce-charges", MONTH, qse="QA")
    assert by(rows, "proposal", "status") == {"prr586": status, "prr656": status}


def test_a_quarter_hour_with_minutes_missing_is_charged_for_the_rest_as_an_estimate(market):
    charged_quarter(market, without=["sce"])
    market.table(zone.sce("QA", -120.0, 5))
    rows = market.report("sce-charges", MONTH, qse="QA")
    assert by(rows, "proposal", "charge", "basis") == {
        "prr586": ("2000.00", "estimated"),
        "prr656": ("200.00", "estimated"),
    }


def test_load_that_was_not_imported_is_a_line_for_others(market):
    charged_quarter(market, without=["load"])
    market.table(zone.quarters(START, 15, qse="LA", load_mwh=100.0, system_load_mwh=1000.0))
    found = amounts(market, "prr656")
    assert (found["LA"][1], found["OTHERS"][1]) == ("-90.00", "-810.00")


@pytest.mark.outside_data
def test_capacity_prices_come_from_ercots_file(market, shared):
    start = "2024-01-01T02:00"
    market.load(shared / "data/prices/DAM_CapPrices2024.csv")
    market.table(
        zone.sce("QA", -120.0, 15, start),
        zone.schedule("QA", 15, start, reg_up_mw=100.0, reg_down_mw=80.0),
        zone.system(15, start, regulation_mw=150.0),
    )
    # Hour ending 03:00 has REGUP 1.80 and REGDN 1.25. The file has no MW, so schedules stand in.
    [row] = market.report("sce-proposals", "2024-01")
    assert (row["prr586_charge"], row["prr656_charge"]) == ("35.00", "54.00")
    assert row["basis"] == "estimated"


def test_charges_and_credits_sum_to_zero_in_every_interval_of_four_simulated_days(market):
    simulated, days = Market(), Month(2024, 11).days[1:5]
    market.table(zone.together(*(tables.load(simulated.grid(d), simulated.plants) for d in days)))
    paths = write_zonal(market.folder / "zonal", simulated, days)
    market.load(*(path for path in paths if path.suffix == ".parquet"))
    nets = defaultdict(Decimal)
    for row in market.report("sce-charges", "2024-11"):
        nets[row["proposal"], row["interval_start"]] += sum(
            Decimal(row[side]) for side in ("charge", "credit")
        )
    assert min(sum(name == each for name, _ in nets) for each in ("prr586", "prr656")) > 10
    assert set(nets.values()) == {0}
    for proposal in ("prr586", "prr656"):
        totals = amounts(market, proposal, "2024-11").values()
        assert sum(Decimal(amount) for pair in totals for amount in pair) == 0


def ers(market, month, *columns):
    row = market.report("sce-proposals", f"2006-{month:02}")[0]
    return tuple(row[f"prr661_{name}_mw"] for name in columns)


def test_a_ratchet_over_five_months_fails_fails_passes_passes_and_is_free(market):
    scored_months(market, [2, 3, 1, 0, 0])
    columns = ("ers_in_force", "limit_in_force", "ers", "limit")
    assert [ers(market, month, *columns) for month in range(1, 6)] == [
        (0, None, 10, 200),
        (10, 200, 15, 200),
        (15, 200, 7.5, 200),
        (7.5, 200, 0, None),
        (0, None, 0, None),
    ]


def test_excusing_the_first_failure_carries_through_every_later_month(market):
    scored_months(market, [2, 3, 3, 3])
    assert ers(market, 4, "ers") == (25,)
    market.event("unusual_event", "2006-01-10T10:00")
    # February is now the first: max(0.2 * 25, 0.2 / 2 * 200) = 20, then 25 and 30.
    assert ers(market, 4, "ers") == (30,)


def test_the_ratchet_outlasts_one_month_without_sce(market):
    scored_months(market, [2, None, 2])
    assert ers(market, 3, "ers_in_force", "ers") == (10, 15)


def test_load_is_relieved_of_the_ers_in_force_and_sales_above_the_limit_are_counted(market):
    scored_months(market, [2, 0])
    dawn, noon = "2006-02-10T04:00", "2006-02-10T12:00"
    loads = [("LA", dawn, 100.0), ("LB", dawn, 300.0), ("LA", noon, 900.0)]
    market.table(
        zone.together(*(zone.quarters(t, 15, qse=qse, load_mwh=mwh) for qse, t, mwh in loads)),
        zone.quarters(noon, 15, qse="QA", energy_mw=1000.0, reg_up_mw=200.5),
    )
    rows = market.report("sce-proposals", "2006-02")
    assert by(rows, "qse", "prr661_load_cut_mw") == {"LA": 2.5, "LB": 7.5, "QA": 0}
    assert by(rows, "qse", "prr661_over_limit")["QA"] == 1


def test_exempted_hours_leave_prr661s_score_and_cost_rsme(market):
    scored_months(market, [3])
    market.event("sce_hours_exempted", "2006-01-01", qse="QA", hours_ending="11")
    # Three periods, each (100 - 87.874875) / 6 MWh outside, in the one exempted hour; halved.
    assert ers(market, 1, "ers", "rsme") == (0, 3.031281)
    assert market.report("sce", "2006-01")[0]["scps2_pct"] == 70
