"""As-of, diff, what-ifs and what gets published."""

import json
import struct

import pytest
from django.core.management import call_command

from compliance.errors import Refused, UsageError
from compliance.evidence.rebuild import discard_derived
from compliance.ledger import database
from compliance.ledger.events.records import MonthClosed, ResultPublished
from compliance.ledger.models import Entry
from compliance.rules.clock import Month
from compliance.runs import publishing, samples, staleness
from compliance.runs.day import Day
from compliance.runs.diff import diff
from compliance.runs.measure import MEASURES
from compliance.runs.models import Owed
from compliance.runs.reports import INTERVALS, MONTHLY

T = "2024-06-03T10:00"
JUNE = Month(2024, 6)
STORM = {"at": "2024-06-03T10:10", "until": "2024-06-03T10:20", "reason": "Storm"}


@pytest.fixture
def failing(market):
    market.register("GEN")
    market.register("RIVAL", qse="QB")
    market.steady("GEN", T, 20, [100, 100, 150, 150])
    market.steady("RIVAL", T, 20, 107.0)
    return market


@pytest.fixture
def command(capsys):
    def run(*args):
        call_command(*map(str, args))
        return capsys.readouterr()

    return run


def verdict(market, **options):
    return market.report("monthly", "2024-06", "GEN", **options)[0]["verdict"]


def published(market):
    said = [each.event for each in market.view.events(ResultPublished)]
    return [(e.subject, e.headline.get("verdict")) for e in said if e.kind in ("monthly", "eea")]


def test_an_annotation_turns_a_verdict_and_voiding_it_turns_it_back(failing):
    assert verdict(failing) == "fail"
    before = database.head()
    path = failing.folder / "storm.jsonl"
    path.write_text(json.dumps({"type": "abnormal_period", "id": "storm", "qse": "QA", **STORM}))
    failing.load(path)
    assert (verdict(failing), verdict(failing, as_of=before)) == ("pass", "fail")
    annotated = database.head()
    failing.void(failing.view.require_event("storm"))
    assert (verdict(failing), verdict(failing, as_of=annotated)) == ("fail", "pass")
    assert published(failing) == [
        ("GEN", "fail"),
        ("RIVAL", "pass"),
        ("GEN", "pass"),
        ("GEN", "fail"),
    ]


def test_a_second_look_records_nothing_and_a_month_closes_once(failing, command):
    verdict(failing)
    command("recompute", "2024-06")
    head = database.head()
    verdict(failing)
    assert "No result changed" in command("recompute", "2024", "--all").err
    assert (database.head(), len(failing.view.events(MonthClosed))) == (head, 1)


def test_a_result_that_no_longer_exists_is_withdrawn_in_the_ledger(failing):
    declared = failing.event("eea_declared", T, level=1)
    assert len(failing.report("eea", "2024-06")) == 2
    failing.void(declared)
    assert failing.report("eea", "2024-06") == []
    assert ("GEN 2024-06-03T10:00:00-05:00", None) in published(failing)


def test_voiding_an_import_takes_its_rows_away(failing):
    failing.telemetry("GEN", T, 20, 100.0)
    assert verdict(failing) == "pass"
    last = failing.view.parts("telemetry", JUNE.days[2], ["GEN"])[-1]
    failing.void(failing.view.at(last.via))
    assert verdict(failing) == "fail"


def test_an_event_makes_only_its_own_qse_and_month_stale(failing):
    failing.steady("GEN", "2024-07-15T10:00", 5, 100.0)
    for month in ("2024-06", "2024-07"):
        failing.report("monthly", month)
    failing.event("abnormal_period", resource="GEN", **STORM)
    staleness.collect()
    assert list(Owed.objects.filter(measure="gredp").values_list("month", "qse")) == [
        ("2024-06", "QA")
    ]


def test_an_annotation_reads_no_telemetry_and_a_correction_only_its_own_day(failing, monkeypatch):
    for day in (9, 10, 11):
        failing.steady("GEN", f"2024-06-{day:02}T23:50", 15, 100.0)
    verdict(failing)
    read, original = [], samples.read
    monkeypatch.setattr(
        samples, "read", lambda parts, *a, **k: read.extend(parts) or original(parts, *a, **k)
    )
    monkeypatch.setattr("compliance.runs.terms._RECENT._size", 0)
    failing.event("abnormal_period", **STORM)
    failing.event("parameter_set", "2024-06-01", name="x_pct", value=5)
    assert (verdict(failing), read) == ("pass", [])
    failing.telemetry("GEN", "2024-06-10T23:50", 5, 150.0)
    verdict(failing)
    assert {part.day.day for part in read if part.series == "telemetry"} == {10}


DAMAGE = {
    "cut": lambda data: data[100:],
    "empty": lambda data: b"",
    "zeroed": lambda data: data.replace(struct.pack("<d", 163), bytes(8)),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_worked_out_again(empty_storage, market, monkeypatch, damage):
    market.register("GEN")
    market.steady("GEN", "2024-06-04T10:00", 5, 163.0)
    monkeypatch.setattr("compliance.runs.terms._RECENT._size", 0)
    assert verdict(market) == "fail"
    (cached,) = (empty_storage / "cache" / "terms" / "2024-06").iterdir()
    damaged = DAMAGE[damage](cached.read_bytes())
    assert damaged != cached.read_bytes()
    cached.write_bytes(damaged)
    assert market.intervals("GEN", "2024-06-04T10:00", 1)[0]["actual_mw"] == 163


def test_damaged_json_in_the_cache_is_worked_out_again(empty_storage, market):
    assert market.view.cached("slot", "key", lambda: [1, 2]) == [1, 2]
    (cached,) = (empty_storage / "cache" / "json").iterdir()
    cached.write_bytes(cached.read_bytes().replace(b"2", b"\0"))
    assert market.view.cached("slot", "key", lambda: [1, 2]) == [1, 2]


def test_a_rebuild_while_a_run_waits_for_the_ledger_repeats_no_result(failing, monkeypatch):
    verdict(failing)
    published = Entry.objects.filter(type="result_published")
    before, locked = published.count(), publishing.locked
    monkeypatch.setattr(publishing, "locked", lambda: discard_derived() or locked())
    publishing.run(JUNE, MEASURES["gredp"], set())
    assert before and published.count() == before


def test_recomputing_all_trusts_no_cache(failing, command, monkeypatch):
    verdict(failing)
    days, original = [], Day.terms
    monkeypatch.setattr(Day, "terms", lambda self, r: days.append(self.day) or original(self, r))
    command("recompute", "2024-06", "--all")
    assert days.count(JUNE.days[2]) == 2


def changes(market, start, qse=None):
    table = diff(MONTHLY.query(market.view, "2024-06", qse=qse), start, only=[MONTHLY, INTERVALS])
    keyed = {(r["subject"], r["at"] and r["at"][11:16], r["column"]): r for r in table.rows}
    return {key: (r["before"], r["after"], r["events"]) for key, r in keyed.items()}, table.notes


def test_diff_names_only_the_events_that_changed_each_row(failing):
    start = database.head()
    failing.event("forced_derate", T, resource="GEN")
    storm = failing.event("abnormal_period", resource="GEN", by="admin", **STORM)
    failing.event("abnormal_period", "2024-06-20T10:00", until="2024-06-21", reason="No data then")
    failing.telemetry("RIVAL", T, 5, 150.0)
    imported = failing.view.parts("telemetry", JUNE.days[2], ["RIVAL"])[-1].via
    found, notes = changes(failing, start)
    assert found["GEN", None, "verdict"] == ("fail", "pass", str(storm.position))
    assert found["GEN", "10:15", "state"] == ("fail", "excluded", str(storm.position))
    assert found["RIVAL", "10:00", "actual_mw"] == ("107", "150", str(imported))
    assert ("GEN", "10:05", "state") not in found
    assert "“Storm”" in notes[0] and "recorded by admin" in notes[0] and len(notes) == 2

    own, notes = changes(failing, start, "QB")
    assert {subject for subject, _, _ in own} == {"RIVAL"}
    assert "Storm" not in str(notes)


def test_the_diff_command_says_when_nothing_changed(failing, command):
    head = database.head()
    assert "Nothing changed" in command("diff", "2024-06", "--from", head).err
    with pytest.raises(UsageError, match="comes after"):
        command("diff", "2024-06", "--from", head, "--to", 1)


@pytest.mark.parametrize("name", ["monthly", "intervals"])
def test_a_what_if_stands_beside_the_result_and_records_nothing(failing, command, name):
    head = database.head()
    what_if = "--set", "x_pct=6", "--set", "y_mw=6", "--edition", "nodal-base"
    out, err = command("report", name, "2024-06", "--unit", "rival", "--format", "json", *what_if)
    column = "verdict" if name == "monthly" else "state"
    pairs = {(row[column], row[f"standing_{column}"]) for row in json.loads(out)}
    assert pairs - {("no_data", "no_data")} == {("fail", "pass")}
    assert "nothing was recorded" in err
    assert database.head() == head


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["monthly", "2024-06", "--unit", "RIVL"], "unknown unit 'RIVL'; did you mean RIVAL?"),
        (["monthly", "2024-06", "--set", "x_pc=6"], "unknown parameter 'x_pc'; did you mean x_pct"),
        (["monthly", "2024-06", "--edition", "rtbc"], "unknown edition 'rtbc'; did you mean rtcb?"),
        (["monthly", "2024-06", "--set", "x_pct=-1"], "x_pct must be a number from 0"),
        (["monthly", "2024-06", "--qse", "QB", "--unit", "GEN"], "unknown unit 'GEN'; choose from"),
        (["montly", "2024-06"], "did you mean monthly"),
        (["monthly", "2024-13"], "'2024-13' is not a month"),
    ],
)
def test_an_unknown_name_gets_its_near_matches(failing, command, args, message):
    with pytest.raises(Refused) as refused:
        command("report", *args)
    assert message in str(refused.value)


def write_events(market, name, *events):
    path = market.folder / name
    path.write_text("\n".join(map(json.dumps, events)))
    market.load(path)


def test_diff_tells_apart_the_events_of_one_file(failing):
    start = database.head()
    new = {"type": "resource_registered", "at": T, "resource": "NEW", "kind": "irr", "qse": "QB"}
    write_events(failing, "a.jsonl", new, {"type": "abnormal_period", "id": "storm", **STORM})
    storm = failing.view.require_event("storm")
    assert changes(failing, start)[0]["GEN", None, "verdict"][2] == str(storm.position)


def test_what_came_with_a_voided_file_does_not_come_back(failing):
    storm = {"type": "abnormal_period", **STORM}
    write_events(failing, "a.jsonl", storm | {"id": "a"})
    write_events(failing, "b.jsonl", storm | {"id": "b", "replaces": "a"})
    for name in "ab":
        failing.void(failing.view.at(failing.view.require_event(name).via))
    assert verdict(failing) == "fail"


def test_a_damaged_stored_file_is_named(empty_storage, market):
    market.register("GEN")
    market.steady("GEN", T, 5, 171.0)
    (part,) = market.view.parts("telemetry", JUNE.days[2])
    stored = next(empty_storage.rglob(part.event.sha256))
    stored.write_bytes(stored.read_bytes()[:-20])
    with pytest.raises(Refused, match=r"telemetry of 2024-06-03.*basepoint verify"):
        verdict(market)
