"""What follows from a test: retests, the Season's HSL and the yearly report."""

import polars as pl
import pytest

from compliance.errors import Conflict, Refused
from compliance.ledger.append import append
from compliance.ledger.event import parse
from tests.capacity.conftest import output, picked


def ask(at, resource="G", live=True, **fields):
    event = parse({"type": "retest_requested", "at": at, "resource": resource} | fields)
    return append([event], "qse", live=live).events[0]


def test_a_live_request_for_a_third_retest_in_a_month_is_refused(market):
    market.register("G", "H")
    first, second = ask("2024-07-01T00:00"), ask("2024-07-15T09:00")
    with pytest.raises(Conflict, match=r"2 retest requests for 2024-07.*2024-08-01"):
        ask("2024-07-31T23:59:59")
    ask("2024-08-01T00:00"), ask("2024-07-20T09:00", "H")
    ask("2024-07-16T09:00", replaces=second.id)
    market.void(first)
    ask("2024-07-31T23:59:59")
    found = market.report("retests", "2024-07")
    assert picked(found, "resource", "number") == [("G", 1), ("H", 1), ("G", 2)]


def test_a_train_has_two_retests_between_its_members(market):
    market.register("CT", "ST", train="CC")
    ask("2024-07-01T09:00", "CT"), ask("2024-07-02T09:00", "ST")
    with pytest.raises(Conflict):
        ask("2024-07-03T09:00", "CT")


def test_an_imported_third_request_is_kept_and_flagged_even_into_the_next_month(market, vdi):
    market.register("G")
    market.table(output("G", {0: 200}, "2024-08-02T14:00"))
    first, _, third = (ask(f"2024-07-{day}T09:00", live=False) for day in (10, 20, 31))
    vdi("G", "2024-08-02T14:00", retest_request=third.id)
    assert picked(market.report("retests", "2024-07"), "violations", "due_at") == [
        ("", "2024-07-16T00:00:00-05:00"),
        ("", "2024-07-25T00:00:00-05:00"),
        ("third_retest", None),
    ]
    tests = market.report("capacity-tests", "2024-08")
    assert picked(tests, "retest", "violations") == [(True, "third_retest")]
    market.void(first)
    assert picked(market.report("capacity-tests", "2024-08"), "violations") == [("",)]


def test_a_retest_names_an_earlier_request_for_its_own_resource(market, vdi):
    market.register("G", "H")
    request = ask("2024-07-10T15:00")
    for resource, named, message in [
        ("G", "nothing", "no retest_requested has the id"),
        ("H", request.id, "it is for G, not H"),
        ("G", request.id, "made only at"),
    ]:
        with pytest.raises(Refused, match=message):
            vdi(resource, retest_request=named)
    retest = {"type": "vdi", "purpose": "capacity_test", "retest_request": "asked"}
    market.events(
        retest | {"at": "2024-07-12T09:00", "resource": "H"},
        {"type": "retest_requested", "at": "2024-07-11T09:00", "resource": "H", "id": "asked"},
    )
    assert picked(market.report("capacity-tests", "2024-07"), "retest") == [(True,)]


def test_only_a_retest_or_a_demonstration_raises_a_tested_hsl(market, vdi):
    market.register("G")
    days = {"07-10": 170, "07-12": 185, "08-05": 192}
    market.table(pl.concat(output("G", {0: mw}, f"2024-{day}T14:00") for day, mw in days.items()))

    def submit(day, mw, **fields):
        market.event("seasonal_hsl_submitted", day, resource="G", hsl_mw=mw, **fields)

    def demonstrate(day):
        market.event("demonstration_test", f"{day}T14:00", resource="G", until=f"{day}T14:30")

    submit("2024-05-28", 200, season="2024-Summer")
    vdi("G")
    vdi("G", "2024-07-12T14:00", retest_request=ask("2024-07-11T09:00").id)
    submit("2024-07-20", 185.1)
    demonstrate("2024-08-05"), demonstrate("2024-08-06")
    submit("2024-08-20", 192)

    def hsls(month):
        return picked(market.report("seasonal-hsl", month), "source", "hsl_mw", "state")

    assert hsls("2024-06") == [("submitted", 200, "in_force")]
    assert hsls("2024-07") == [
        ("submitted", 200, "superseded"),
        ("test", 170, "superseded"),
        ("retest", 185, "in_force"),
        ("submitted", 185.1, "above_tested"),
    ]
    assert hsls("2024-08")[4:] == [
        ("demonstration", 192, "superseded"),
        ("demonstration", None, "no_data"),
        ("submitted", 192, "in_force"),
    ]
    assert hsls("2024-05") == hsls("2024-09") == []


def test_the_yearly_report_leaves_out_retests_and_other_years(market, vdi):
    market.register("G")
    market.register("H", qse="QB")
    tests = [("G", "2024-01-01", 170), ("H", "2024-06-03", 210), ("G", "2024-12-31", 205)]
    others = [("G", "2024-01-03", 200), ("G", "2025-01-01", 100)]
    market.table(pl.concat(output(r, {0: mw}, f"{day}T00:00") for r, day, mw in tests + others))
    for resource, day, _ in tests:
        vdi(resource, day)
    vdi("G", "2024-01-03", retest_request=ask("2024-01-02").id)
    vdi("G", "2025-01-01"), vdi("H", "2024-09-09")

    table = market.run("capacity-year", "2024")
    assert picked(table.rows, "tests", "resources", "tested_mw", "shortfall_mw") == [
        (3, 2, 600, 30)
    ]
    shares = picked(table.rows, "passed_pct", "failed_pct", "demonstrated_pct", "retests")
    assert shares == [(66.666667, 33.333333, 97.5, 1)]
    assert table.notes == ["Tests left out for lack of telemetry: 1."]
    own = market.report("capacity-year", "2024", qse="QB")
    assert picked(own, "tests", "shortfall_mw") == [(1, 0)]
