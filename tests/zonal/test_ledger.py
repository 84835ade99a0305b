"""The zonal measures get what GREDP has: history, what-ifs, workers, the API and scoping."""

import json
import zipfile

import pytest
from django.core.management import call_command

from compliance.errors import Refused, Unknown
from compliance.evidence.archive import MANIFEST
from compliance.ledger import database
from compliance.ledger.events.records import ResultPublished
from compliance.review.accounts import add_account, issue_token
from compliance.rules.clock import Month
from compliance.runs.diff import diff
from compliance.runs.explanation import Question, explain
from compliance.runs.measure import MEASURES
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from compliance.runs.report import REPORTS
from compliance.zonal import measures
from compliance.zonal.reports import BACK_CAST, SCE_SCORES
from tests.processes import wait_for
from tests.zonal import zone
from tests.zonal.zone import MONTH, START, by, charged_quarter, on, quarter_share

ZONAL_MEASURES = [name for name, each in MEASURES.items() if each in vars(measures).values()]
ZONAL_REPORTS = [r for r in REPORTS.values() if r.build.__module__.startswith("compliance.zonal")]


def facts(market, subject, when, qse=None):
    """Each section's facts, under the first word of its title."""
    sections = explain(Question.parse(market.view, subject, when, qse))
    return {s.title.split()[0]: {fact.label: fact.text for fact in s.facts} for s in sections}


def test_an_exclusion_turns_a_verdict_and_history_diff_and_explain_show_it(market):
    quarter_share(market, zone.stepped([-50, 0], 10), 20)
    assert by(market.report("sce", MONTH), "qse", "verdict")["QA"] == "fail"
    before = database.head()
    event = market.event("ramp_rate_exceeded", START, qse="QA", until=on("10:10"), beyond="bid")
    assert by(market.report("sce", MONTH), "qse", "verdict")["QA"] == "pass"
    assert by(market.report("sce", MONTH, as_of=before), "qse", "verdict")["QA"] == "fail"

    changes = diff(SCE_SCORES.query(market.view, MONTH), before, only=[SCE_SCORES, BACK_CAST]).rows
    found = by(changes, "column", "before", "after", "events")
    assert found["verdict"] == ("fail", "pass", str(event.position))
    # max(0.4 * 25, 0.4 / 2 * 25 MW of Regulation)
    assert found["prr661_ers_mw"] == ("10", "0", str(event.position))

    period = facts(market, "QA", on("10:05"))["SCPS2"]
    assert period["State"] == "excluded"
    assert period["K * L10 * sqrt(PF)"].startswith("0.81 * 108.4875 * sqrt(0.25) = 43.93743")
    assert f"position {event.position}" in period["6.10.6(4), beyond_bid_ramp"]


def test_a_what_if_changes_dollars_and_records_nothing(market):
    charged_quarter(market)
    market.report("sce-proposals", MONTH)
    head = database.head()
    rows = market.report("sce-proposals", MONTH, prr586_cost_pct=100, prr656_trigger_mw=150)
    assert by(rows, "qse", "prr586_charge", "prr656_charge")["QA"] == ("3000.00", "0.00")
    assert database.head() == head


def test_a_parameter_applies_from_its_own_day_within_a_month(market):
    days = (START, "2006-05-02T10:00")
    market.table(
        zone.together(*(zone.sce("QA", 100.0, 10, day) for day in days)),
        zone.together(*(zone.schedule("QA", 15, day, reg_up_mw=9.0) for day in days)),
        zone.together(*(zone.system(10, day) for day in days)),
    )
    assert market.report("sce", MONTH)[0]["scps2_pct"] == 0
    market.event("parameter_set", "2006-05-02", name="scps2_k", value=1)
    assert market.report("sce", MONTH)[0]["scps2_pct"] == 50


def test_a_rivals_schedule_changes_a_score_and_a_fresh_run_agrees(market):
    quarter_share(market, 50.0, 10)
    assert by(market.report("sce", MONTH), "qse", "scps2_pct")["QA"] == 0
    market.table(zone.schedule("QB", 10, reg_up_mw=25.0))
    assert by(market.report("sce", MONTH), "qse", "scps2_pct")["QA"] == 100
    bring_up_to_date([Month(2006, 5)], ZONAL_MEASURES)
    assert bring_up_to_date([Month(2006, 5)], ZONAL_MEASURES, fresh=True) == []


def test_explain_puts_the_numbers_into_both_charges_and_the_credit(market):
    charged_quarter(market)
    found = facts(market, "QA", on("10:07"), "QA")
    assert found["PRR586"]["IECAS"] == "50 % * ($20 * 600 + $10 * 400) / 4 = $2000"
    assert found["PRR586"]["ASDF"].endswith("= 360000")
    assert found["PRR656"]["Charge"].endswith("= $600.00")
    assert "QC" not in str(found)
    credit = facts(market, "LA", on("10:07"))["PRR586"]["Credit"]
    assert credit == "-$2,000.00 * 100 / 300 MWh = -$666.67"


def test_explain_shows_a_plans_hour_a_ratchets_turn_and_a_buls_base_load(market):
    market.register("G1")
    market.register("BUL", kind="load")
    zone.scored_months(market, [2], first=5)
    bul = zone.quarters(START, 15, resource="BUL", bul_load_mwh=96.0, base_load_mwh=100.0)
    market.table(zone.plan("G1", 1, "OFF"), bul)
    market.telemetry("G1", START, 60, 80.0, every_s=60)
    market.event("bul_deployed", START, resource="BUL", until=on("10:15"), mw=20)
    assert facts(market, "G1", on("10:30"))["Resource"]["State"] == "an Occurrence"
    ratchet = facts(market, "QA", MONTH)["The"]["ERS next month"]
    assert ratchet == "max((0.9 - 0.8) * 25, (0.9 - 0.8) / 2 * 200): 10 MW"
    assert "80 % of the signal" in facts(market, "BUL", START)["Balancing"]["Outcome"]


def test_a_resource_named_like_a_rival_explains_nothing_of_the_rival(market):
    quarter_share(market, 0.0, 10)
    with pytest.raises(Unknown):
        facts(market, "QB", START, "QA")
    market.register("QB", qse="QA")
    assert not {"SCPS1", "SCPS2", "PRR586", "PRR656"} & set(facts(market, "QB", START, "QA"))


def test_the_api_gives_a_qse_only_its_own_rows_of_every_report(market, client):
    market.register("G1")
    market.register("RIVAL", qse="QC")
    market.register("RIVAL_BUL", qse="QC", kind="load")
    charged_quarter(market)
    market.table(zone.together(zone.plan("G1", 1, hsl_mw=5.0), zone.plan("RIVAL", 1, hsl_mw=5.0)))
    market.event("as_test_held", START, qse="QC", service="rrs", passed=True)
    market.event("bul_deployed", START, resource="RIVAL_BUL", until=on("11:00"), mw=5)
    market.event("forced_outage", on("20:00"), resource="RIVAL")
    bring_up_to_date([Month(2006, 5)], ZONAL_MEASURES)
    _, token = issue_token(add_account("tester", "qa", "qse", "QA"))
    answers = {
        each.name: client.get(
            f"/api/v1/reports/{each.name}/{MONTH}/", headers={"Authorization": f"Token {token}"}
        )
        for each in ZONAL_REPORTS
    }
    assert {each.status_code for each in answers.values()} == {200}
    assert by(answers["sce-proposals"].json()["results"], "qse", "prr586_charge") == {
        "QA": "1500.00"
    }
    for name in ("QB", "QC", "RIVAL", '"LA"'):
        assert not [report for report, each in answers.items() if name in each.text]


def test_a_bundle_holds_the_earlier_months_that_its_ratchet_needs(market, tmp_path):
    zone.scored_months(market, [2, 3])
    path = str(tmp_path / "february.zip")
    call_command("bundle", "2006-02", "--output", path)
    call_command("verify", "--bundle", path)
    with zipfile.ZipFile(path) as bundle:
        results = json.loads(bundle.read(MANIFEST))["results"]
    [ratchet] = [each for each in results if "prr661_ers_mw" in each["row"]]
    assert (ratchet["recomputable"], ratchet["row"]["prr661_ers_mw"]) == (True, 15)


def test_a_worker_rescores_when_an_exclusion_arrives(transactional_db, worker, market):
    def verdict():
        held = Published.objects.filter(measure="sce", subject="QA").first()
        return held and held.row["verdict"]

    quarter_share(market, zone.stepped([-50, 0], 10), 20)
    wait_for(lambda: verdict() == "fail")
    market.event("unusual_event", START)
    wait_for(lambda: verdict() == "pass")


def test_a_month_without_the_inputs_names_them_publishes_nothing_and_reads_no_file(
    market, monkeypatch
):
    market.register("WIND", kind="irr", fuel="wind")
    market.steady("WIND", START, 5, 100.0)
    market.event("forced_outage", START, resource="WIND")
    with monkeypatch.context() as patch:
        patch.setattr(type(market.view.source), "file", None)
        bring_up_to_date([Month(2006, 5)], ZONAL_MEASURES)
    assert market.view.events(ResultPublished) == []
    assert len(ZONAL_REPORTS) == 13
    assert all(each.lacks(each.query(market.view, MONTH)) for each in ZONAL_REPORTS)
    notes = {
        name: market.run(name, MONTH).notes for name in ("resource-plan", "sce", "sce-proposals")
    }
    assert notes == {
        "resource-plan": ["Not imported for 2006-05: resource_plan, schedules."],
        "sce": ["Not imported for 2006-05: sce, schedules, system, frequency."],
        "sce-proposals": [
            "Not imported for 2006-05: sce, schedules, system, regulation_market, load."
        ],
    }


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("sce_hours_exempted", {"qse": "QA", "hours_ending": "5;6;7;22"}, "at most 3"),
        ("sce_hours_exempted", {"qse": "QA", "hours_ending": [0]}, "hours_ending"),
        ("units_aggregated", {"qse": "QA", "name": "CC", "resources": "G1;g1"}, "at least 2"),
        ("units_aggregated", {"qse": "QA", "name": "CC", "resources": "G1;RIVAL"}, "RIVAL"),
        ("bul_deployed", {"resource": "G1", "until": "2006-06-01", "mw": 5}, "a day at most"),
        ("sce_adjusted", {"qse": "QX", "until": on("11:00")}, "unknown QSE"),
    ],
)
def test_an_impossible_event_is_refused_with_its_cause(market, kind, fields, cause):
    market.register("G1")
    market.register("RIVAL", qse="QB")
    with pytest.raises(Refused, match=cause):
        market.event(kind, START, **fields)
