"""The deviation charge, from imported files and events to reports."""

from datetime import UTC, datetime

import pytest

from compliance.errors import Conflict, Forbidden, Refused, Unknown
from compliance.ledger.append import append
from compliance.ledger.event import parse
from compliance.rules.clock import Month
from compliance.runs.diff import diff
from compliance.runs.reconcile import Posted, reconcile
from compliance.runs.report import Query, report
from tests.settlement.hours import (
    MONTH,
    TEN,
    after,
    cells,
    dispatch,
    explained,
    frequency,
    loads,
    output,
    prices,
)


def straying(market, start=TEN, resources="G1", mw=109.0, **more):
    """An hour in which each resource is 1 MWh beyond its tolerance in every quarter."""
    market.table(
        output(resources, start, 60, mw, **more),
        dispatch(resources, start, 60, 100.0, hdl_mw=300.0),
        frequency(start, 60),
        prices([25.0] * 4, start=start),
    )


def minutes_charged(market, month=MONTH, **more):
    return [int(row["interval_start"][14:16]) for row in market.report("deviation", month, **more)]


def test_ten_mw_instructed_and_none_made_at_twenty_dollars_costs_25_dollars(market):
    market.register("G1", settlement_point="NODE")
    market.table(
        *(output("G1", TEN, 15, 0.0), dispatch("G1", TEN, 15, 10.0), frequency(TEN, 15)),
        *(prices([20.0]), loads(QA=1.0, QB=3.0)),
    )
    rows = market.report("deviation", MONTH)
    assert cells(rows, "volume_mwh", "price", "amount", "status") == [(1.25, "20", "25.00", "ok")]
    assert cells(market.report("statement", MONTH), "qse", "charge_type", "amount") == [
        ("QA", "BPDAMT", "25.00"),
        ("QA", "LABPDAMT", "-6.25"),
        ("QB", "LABPDAMT", "-18.75"),
    ]
    facts = explained(market.view, "G1", after(7))
    assert facts["Under"] == "max(0, (10 − max(5 % of 10, 5)) / 4 − 0) = 1.25 MWh"
    assert facts["BPDAMT"] == "1.25 × 20 = $25.00"
    assert "× 3 MWh / 4 MWh = -$18.75" in explained(market.view, "QB", after(7), "QB")["LABPDAMT"]
    assert explained(market.view, "G1", MONTH)["Deviation charges"].startswith("$25.00")
    assert explained(market.view, "QA", MONTH)["Net"] == "$18.75"


def test_each_exempting_event_clears_its_quarter_hours_and_explain_names_it(market):
    market.register("G1", settlement_point="NODE")
    market.register("G9", qse="QB")
    straying(market)
    for content, reason, left in [
        ({"type": "quick_start_deployed", "resource": "G1"}, "quick_start_deployed", [0, 30, 45]),
        (
            {"type": "qualification_test", "resource": "G1", "until": after(60)},
            "qualification_test",
            [0],
        ),
        (
            {"type": "constant_frequency_control", "qse": "QA", "until": after(31)},
            "constant_frequency_control",
            [0, 45],
        ),
        ({"type": "reserve_deployed", "service": "ecrs"}, "ecrs_deployed", [0]),
    ]:
        (recorded,) = market.events(content | {"at": after(15)})
        assert minutes_charged(market) == left, reason
        facts = explained(market.view, "G1", after(20))
        assert f"position {recorded.position}," in facts[f"Exempt: {reason}"]
        market.void(recorded)
    market.events(
        {"type": "constant_frequency_control", "qse": "QB", "at": TEN, "until": after(60)},
        {"type": "reserve_deployed", "service": "nonspin", "at": TEN},
        {"type": "reserve_deployed", "service": "rrs", "at": TEN, "resource": "G1"},
        {"type": "demonstration_test", "at": TEN, "until": after(60), "resource": "G1"},
        {"type": "abnormal_period", "at": TEN, "until": after(60), "reason": "Scores only"},
    )
    assert minutes_charged(market) == [0, 15, 30, 45]
    market.register("G1", settlement_point="NODE", deviation_exempt=True)
    assert minutes_charged(market) == []
    assert market.report("statement-gaps", MONTH, qse="QA") == []


def test_under_rtcb_the_charge_is_spdamt_and_only_a_manual_rrs_deployment_exempts(market):
    start = "2026-04-06T10:00"
    market.register("G1", settlement_point="NODE")
    straying(market, start, set_point_mw=100.0)
    market.events(
        {"type": "reserve_deployed", "service": "rrs", "at": after(1, start), "manual": False},
        {"type": "reserve_recalled", "service": "rrs", "at": after(5, start)},
        {"type": "reserve_deployed", "service": "rrs", "at": after(20, start)},
        {"type": "reserve_recalled", "service": "rrs", "at": after(30, start)},
    )
    assert minutes_charged(market, "2026-04") == [0, 30, 45]
    assert minutes_charged(market, "2026-04", edition="nodal") == [30, 45]
    assert set(cells(market.report("statement", "2026-04"), "charge_type")) == {
        "SPDAMT",
        "LASPDAMT",
    }


def test_a_groups_members_each_owe_a_rounded_share_and_a_train_owes_as_one(market):
    market.register("W1", "W2", "W3", kind="irr", group="RANCH", settlement_point="NODE")
    market.register("CT", "ST", train="CC1", settlement_point="NODE")
    market.table(
        *(output("W1 W2", TEN, 15, 110.0), output("W3", TEN, 15, 114.0), frequency(TEN, 15)),
        *(output("CT", TEN, 15, 130.0), output("ST", TEN, 15, 84.0), prices([25.0])),
        dispatch("W1 W2 W3 CT ST", TEN, 15, 100.0, hdl_mw=300.0),
    )
    assert cells(market.report("deviation", MONTH), "resource", "volume_mwh", "amount") == [
        ("CC1", 1.0, "25.00"),  # (214 - 210) / 4
        *((name, 0.333333, "8.33") for name in ("W1", "W2", "W3")),  # (334 - 330) / 4 / 3
    ]
    assert explained(market.view, "W2", TEN)["Charge"] == "$8.33 for each of 3 members"
    assert explained(market.view, "ST", TEN)["Charge"] == "$25.00"


def test_a_train_answers_to_its_own_name_but_not_to_another_qse(market):
    market.register("CT", "ST", train="CC1", settlement_point="NODE")
    market.register("G1", qse="QB", settlement_point="NODE")
    straying(market, resources="CT ST G1")
    rows = market.report("deviation", MONTH, "cc1", "QA")
    assert cells(rows, "resource", "amount") == [("CC1", "50.00")] * 4  # (218 - 210) / 4 * 25
    assert explained(market.view, "CC1", TEN, "QA")["Charge"] == "$50.00"
    assert explained(market.view, "CC1", MONTH)["Deviation charges"].startswith("$200.00")
    assert cells(market.report("monthly", MONTH, "CC1"), "unit") == ["CT", "ST"]
    assert set(cells(market.report("statement-gaps", MONTH, "ST"), "resource")) == {"CC1"}
    with pytest.raises(Unknown):
        market.report("deviation", MONTH, "CC1", "QB")
    with pytest.raises(Unknown):
        explained(market.view, "CC1", TEN, "QB")
    period = {"period_start": TEN, "period_end": after(15), "evidence": "Told to by phone"}
    with pytest.raises(Refused, match="name one of them: CT, ST"):
        market.event("dispute_filed", after(90), resource="CC1", **period)


def test_a_resource_that_changes_qse_is_charged_to_each_for_its_own_days(market):
    market.register("G1", settlement_point="NODE")
    market.register("G1", qse="QB", settlement_point="NODE", effective_from="2024-06-04")
    straying(market, "2024-06-03T23:30")
    assert cells(market.report("deviation", MONTH), "qse") == ["QA", "QA", "QB", "QB"]
    assert minutes_charged(market, qse="QB") == [0, 15]
    assert explained(market.view, "G1", MONTH, "QB")["Deviation charges"].startswith("$50.00")


def test_what_ifs_and_diff_cover_money(market):
    market.register("G1", settlement_point="NODE")
    straying(market)
    wider = market.report("deviation", MONTH, over_generation_pct=7)
    assert set(cells(wider, "amount")) == {"12.50"}
    before = market.view.position
    market.table(prices([90.0], "ELSEWHERE"))
    (summary,) = market.table(prices([31.0], start=after(15)))
    changes = diff(Query(market.view, Month(2024, 6)), before, only=[report("deviation")]).rows
    assert cells(changes, "column", "before", "after", "events") == [
        ("amount", "25.00", "31.00", str(summary.position)),
        ("price", "25", "31", str(summary.position)),
    ]


def filed(market, **more):
    period = {"period_start": after(15), "period_end": after(60), "evidence": "Told to by phone"}
    return market.event("dispute_filed", after(90), "qse-user", resource="G1", **period | more)


def decided(market, dispute, **fields):
    fields = {"granted": True, "reason": "The recording agrees"} | fields
    return market.event("dispute_decided", after(120), dispute=dispute.id, **fields)


def test_a_granted_dispute_exempts_its_period_or_resettles_it_at_the_instructed_level(market):
    market.register("G1", settlement_point="NODE")
    straying(market)
    decided(market, filed(market), granted=False)
    dispute = filed(market)
    assert minutes_charged(market) == [0, 15, 30, 45]
    grant = decided(market, dispute, period_end=after(45))
    assert minutes_charged(market) == [0, 45]
    assert "The recording agrees" in explained(market.view, "G1", after(20))["Exempt: dispute"]
    decided(market, dispute, remedy="resettle", instructed_mw=102, replaces=grant.id)
    # (109 - 1.05 * 102) / 4 = 0.475 MWh, at $25.
    assert cells(market.report("deviation", MONTH), "amount") == ["25.00", *["11.88"] * 3]
    assert "Resettled at 102 MW" in explained(market.view, "G1", after(20))


def test_a_dispute_is_closed_once_within_its_period_and_not_by_its_filer(market):
    market.register("G1")
    dispute = filed(market)
    with pytest.raises(Refused, match="within the period disputed"):
        decided(market, dispute, period_start=TEN)
    with pytest.raises(Refused, match="give the level"):
        decided(market, dispute, remedy="resettle")
    own = {"type": "dispute_decided", "at": TEN, "dispute": dispute.id, "granted": True}
    with pytest.raises(Forbidden):
        append([parse(own | {"reason": "Mine"})], "qse-user", live=True)
    market.event("dispute_withdrawn", datetime.now(UTC), "qse-user", dispute=dispute.id)
    with pytest.raises(Conflict, match="already withdrawn by qse-user"):
        decided(market, dispute)
    market.register("G1", qse="QB", effective_from="2024-06-04")
    with pytest.raises(Refused, match="changes QSE"):
        filed(market, period_end="2024-06-05")


def test_reconcile_lists_the_cents_that_differ_from_a_posted_statement(market, tmp_path):
    market.register("G1", settlement_point="NODE")
    straying(market)
    posted = tmp_path / "posted.csv"
    posted.write_text(
        "resource,interval_start,Charge\n"
        "G1,2024-06-03T10:00,$25.00\nG1,2024-06-03T10:15,$25.01\nG1,2024-06-03T11:00,$4.00\n"
    )
    query = Query(market.view, Month(2024, 6))
    table = reconcile(report("deviation"), query, Posted(posted, {"amount": "Charge"}))
    assert cells(table.rows, "ours", "difference", "remark") == [
        ("25.00", "-0.01", "ok measured"),
        ("", None, "no row of ours"),
    ]
