"""Seeded properties of the engine as a whole."""

import random
import shutil
import sys
from datetime import timedelta

import polars as pl
import pytest
from django.db import transaction

from compliance.ledger import database
from compliance.ledger.events.records import FileImported
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.intervals import STATES
from compliance.runs import helpers, samples, terms
from compliance.runs.measure import MEASURES
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from tests.market import at, series

RESOURCES = {"GEN": "QA", "DSR": "QA", "W1": "QB", "W2": "QB"}
STATUSES = ["ON"] * 6 + ["ONREG", "ONTEST", "STARTUP", "OFF", "ONDSR", None]


def register(market):
    market.register("GEN", "DSR")
    market.register("W1", "W2", qse="QB", kind="irr", group="RANCH", settlement_point="RN")


def tables(rng, start, minutes, resources=RESOURCES):
    """Telemetry, Base Points, frequency and DSR Load, each with something of everything."""

    def output(name):
        held = [rng.choice(["ONDSR"] if name == "DSR" else STATUSES) for _ in range(minutes)]
        varied = {"mw": lambda s: rng.uniform(80, 135), "status": lambda s: held[s // 900]}
        limits = {"hsl_mw": 200.0, "lsl_mw": 92.0, "output_schedule_mw": 100.0}
        frame = series(start, minutes, 50, resource=name, **varied, **limits)
        return frame.cast({"status": pl.String})

    def instructed(name):
        varied = {
            "base_point_mw": lambda s: rng.uniform(85, 110),
            "hsl_mw": lambda s: rng.uniform(90, 130),
            "emergency": lambda s: rng.random() < 0.03,
        }
        return series(start, minutes, 280, resource=name, **varied)

    return [
        pl.concat(map(output, resources)),
        pl.concat(map(instructed, resources)),
        series(start, minutes, 30, frequency_hz=lambda s: rng.gauss(60, 0.02)),
        series(start, minutes, 50, qse="QA", dsr_load_mw=lambda s: rng.uniform(90, 110)),
    ]


def digests(view, months):
    return {
        (str(month), name, result.kind, result.subject): result.digest
        for month in months
        for name, measure in MEASURES.items()
        if measure.applies(view, month)
        for result in measure.compute(view, month, None)
    }


@pytest.mark.parametrize(
    ("start", "intervals"), [("2024-11-02T23:00", 8652), ("2024-03-09T23:00", 8916)]
)
def test_the_states_add_up_to_the_months_intervals(market, start, intervals):
    register(market)
    market.register("LATE", effective_from=f"{start[:8]}20")
    market.table(*tables(random.Random(start), start, 300))
    rows = market.report("monthly", start[:7])
    assert {"GEN", "DSR", "DSR:QA", "RANCH", "LATE"} <= {row["unit"] for row in rows}
    for row in rows:
        others = [state for state in STATES if state not in ("pass", "fail")]
        assert row["passed"] + row["failed"] + sum(row[state] for state in others) == intervals
    listed = market.report("intervals", start[:7], "RANCH")
    assert len({row["interval_start"] for row in listed}) == len(listed) == intervals


def test_the_order_of_imports_does_not_matter_where_keys_do_not_overlap(market):
    rng, months = random.Random(3), [Month(2024, 6), Month(2024, 7)]
    pieces = []
    for frame in tables(rng, "2024-06-30T23:00", 120):
        mixed = frame.sample(fraction=1, shuffle=True, seed=3)
        pieces += [mixed[: len(mixed) // 2], mixed[len(mixed) // 2 :]]
    steps = [lambda: register(market), *(lambda each=each: market.table(each) for each in pieces)]
    outcomes = []
    for _ in range(3):
        with transaction.atomic():
            for step in rng.sample(steps, len(steps)):
                step()
            outcomes.append(digests(market.view, months))
            transaction.set_rollback(True)
    assert outcomes[0] and outcomes[0] == outcomes[1] == outcomes[2]


@pytest.mark.parametrize("lost", [False, True])
def test_helper_processes_give_the_digests_that_one_process_does(market, monkeypatch, caplog, lost):
    months = [Month(2024, 6), Month(2024, 7)]
    register(market)
    market.table(*tables(random.Random(5), "2024-06-30T23:00", 120))
    alone = digests(database.current(fresh=True), months)

    read, original = [], samples.read
    monkeypatch.setattr(
        samples, "read", lambda parts, *a, **k: read.extend(parts) or original(parts, *a, **k)
    )
    monkeypatch.setattr(helpers, "cores", lambda: 2)
    monkeypatch.setattr(terms, "_WORTH_HELPERS", 1)
    monkeypatch.setenv("DJANGO_SETTINGS_MODULE", "config.settings")
    if lost:
        monkeypatch.setattr(sys, "executable", shutil.which("false"))
    view = database.current(fresh=True)
    shared = {
        (str(m), "gredp", r.kind, r.subject): r.digest for m in months for r in gredp(view, m)
    }
    assert shared == {key: digest for key, digest in alone.items() if key[1] == "gredp"}
    assert any(part.series == "telemetry" for part in read) == lost
    assert ("a helper process was lost" in caplog.text) == lost


def gredp(view, month):
    return MEASURES["gredp"].compute(view, month, None)


def random_event(rng, starts):
    moment = at(rng.choice(starts)) + timedelta(seconds=rng.randrange(7200))
    resource, until = rng.choice(list(RESOURCES)), moment + timedelta(minutes=rng.choice([7, 1500]))
    lasting = {"resource": resource, "until": rng.choice([until, None])}
    scope = rng.choice([{}, {"qse": "QA"}, {"resource": resource}])
    day = clock.operating_day(moment)
    kind, fields = rng.choice(
        [
            ("abnormal_period", {"until": until, "reason": "Storm", **scope}),
            ("eea_declared", {"level": 1}),
            ("eea_ended", {}),
            ("forced_outage", {"resource": resource}),
            ("forced_derate", {"documented": True, **lasting}),
            ("status_changed", {"status": rng.choice(["ON", "OFF"]), "override": True, **lasting}),
            (
                "parameter_set",
                {"name": rng.choice(["x_pct", "curtailed_mw"]), "value": rng.randrange(20)},
            ),
            ("edition_set", {"edition": rng.choice(["nodal-base", "rtcb"])}),
            ("vdi", {"resource": "GEN", "purpose": "capacity_test"}),
            (
                "resource_registered",
                {"resource": "GEN", "kind": "generator", "qse": "QB", "effective_from": day},
            ),
        ]
    )
    return {"type": kind, "at": moment, **fields}


@pytest.mark.parametrize("seed", range(2))
def test_an_incremental_recompute_equals_a_full_one(market, seed):
    rng, months = random.Random(seed), [Month(2024, 6), Month(2024, 7)]
    starts = ["2024-06-30T23:00", "2024-07-01T15:00"]
    register(market)
    market.table(*(frame for start in starts for frame in tables(rng, start, 120)))
    recorded = []
    for step in range(12):
        bring_up_to_date(months)
        standing = [each for each in recorded if market.view.stands(each)]
        choice = rng.random()
        if choice < 0.2 and standing:
            market.void(rng.choice(standing))
        elif choice < 0.35 and standing and (old := rng.choice(standing)).event.roles:
            moved = {"at": old.event.at - timedelta(minutes=40), "id": None, "replaces": old.id}
            recorded += market.events(old.event.content() | moved)
        elif choice < 0.5:
            market.table(rng.choice(tables(rng, rng.choice(starts), 70, ["W1", "GEN"])))
            recorded.append(max(market.view.events(FileImported), key=lambda each: each.position))
        else:
            recorded += market.events(random_event(rng, starts))
        if step % 4 == 3:
            bring_up_to_date(months)
            held = Published.objects.values_list("month", "measure", "kind", "subject", "digest")
            assert {row[:4]: row[4] for row in held} == digests(
                database.current(fresh=True), months
            )
    assert bring_up_to_date(months, fresh=True) == []
