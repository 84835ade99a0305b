import json

import pytest
from django.core.management import call_command

from compliance.errors import Unknown
from compliance.runs.explanation import Question, explain
from tests.market import series

T = "2024-06-03T10:00"


def facts(market, unit, when, qse=None):
    found = {}
    for section in explain(Question.parse(market.view, unit, when, qse)):
        for fact in section.facts:
            found.setdefault(fact.label, []).append(fact.text)
    return {label: " / ".join(texts) for label, texts in found.items()}


@pytest.fixture
def ramping(market):
    market.register("GEN", deadband_hz=0.017)
    market.register("RIVAL", qse="QB")
    market.telemetry("GEN", T, 10, 130.0)
    market.base_points("GEN", "2024-06-03T09:55", 10, [100.0, 130.0])
    market.frequency(T, 10, 59.95)
    return market


def test_an_interval_shows_its_terms_formula_parameters_and_imports(ramping):
    said = facts(ramping, "gen", "2024-06-03T10:03:20")
    assert (said["ABP"], said["AEPFR"]) == ("114.8 MW", "3.318807 MW")
    assert said["Delivered"] == "ATG − AEPFR = 130 − 3.318807 = 126.681193 MW"
    assert said["GREDP (MW)"] == "|126.681193 − 114.8| = 11.881193 MW"
    assert said["Criterion (7)"].endswith("neither is below")
    assert "January 2011" in said["x_pct"] and "0.017 Hz (registered)" in said["Governor"]
    assert "table-1.parquet" in said["telemetry"] and "imported by tester" in said["telemetry"]


def test_an_exclusion_shows_the_event_and_the_person_but_no_rival(ramping):
    ramping.event("forced_outage", T, by="operator", resource="RIVAL", frequency_deviation_hz=-0.1)
    set_by = ramping.event("parameter_set", T, name="x_pct", value=6)
    said = facts(ramping, "GEN", T)
    assert "(6)(a)" in said["frequency_event"] and "10:20 CDT" in said["Window"]
    assert "forced_outage RIVAL" in said["Event"] and "recorded by operator" in said["Event"]
    assert said["x_pct"] == f"6 % (set from 2024-06-03 by the event at position {set_by.position})"

    own = facts(ramping, "GEN", T, "QA")
    assert "frequency_event (-0.1 Hz) at" in own["Event"]
    assert "RIVAL" not in str(own) and ".parquet" not in str(own)
    with pytest.raises(Unknown, match="unknown unit"):
        facts(ramping, "RIVAL", T, "QA")


def test_a_missing_input_is_named(ramping):
    assert facts(ramping, "GEN", "2024-06-03T12:00")["Missing"].startswith("telemetry")


def test_a_month_shows_its_counts_and_the_failures_it_can_afford(market, capsys):
    market.register("GEN")
    market.steady("GEN", T, 200, [150] + [100] * 39)
    call_command("explain", "GEN", "2024-06", "--format", "json")
    said = {f["label"]: f["text"] for f in json.loads(capsys.readouterr().out)[0]["facts"]}
    assert said["Score"].startswith("39 of 40 scored intervals passed: 97.5 %, against 85 %")
    assert said["Failures"] == "1; it can afford 5 more"


def test_each_kind_of_unit_shows_its_own_formula(market):
    market.register("W1", "W2", kind="irr", group="RANCH", settlement_point="RN")
    market.register("LOAD", kind="clr")
    market.register("D1")
    for name in ("W1", "W2"):
        market.steady(name, T, 5, 90.0)
    market.telemetry("LOAD", T, 5, 40.0, status="ONRGL", scheduled_mw=50.0, regulation_mw=4.0)
    market.steady("D1", T, 5, 120.0, status="ONDSR", output_schedule_mw=90.0)
    market.table(series(T, 5, 4, qse="QA", dsr_load_mw=105.0))
    assert "ATG 180 MW against the expected 200 MW" in facts(market, "W2", T)["Criterion (8)"]
    assert facts(market, "LOAD", T)["Instructed"].endswith("= 50 − 0 − 0 − 4 = 46 MW")
    assert facts(market, "DSR:QA", T)["Delivered"].endswith("120 − 10 + 0 − 0 − 0 − 0 − 0 = 110 MW")
