"""What an import leaves in the ledger."""

import gzip
import hashlib
import io
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, date, datetime

import polars as pl
import pytest
import zstandard
from django.core.management import call_command
from django.db import connections

from compliance.errors import Refused, UsageError
from compliance.ingest import importer
from compliance.ledger import database, files
from compliance.ledger.events.grid import AbnormalPeriod
from compliance.ledger.events.records import FileImported, SeriesRecorded
from tests.ingest.test_as_people_save import workbook, zipped

DAY = date(2026, 4, 13)
RESOURCES = "resource,qse,kind\nSTEAM_1,QA,generator\nSTEAM_2,QB,generator\n"
ABNORMAL = {"type": "abnormal_period", "at": "2026-04-13T10:00", "until": "2026-04-13T11:00"}
ABNORMAL |= {"reason": "Failover"}


def telemetry(*rows):
    return "time,resource,mw,status\n" + "".join(f"2026-04-{row},ON\n" for row in rows)


def lines(*events):
    return "".join(json.dumps(event) + "\n" for event in events)


def void(event_id):
    return {"type": "event_voided", "at": "2026-05-01", "event": event_id, "reason": "A mistake"}


def mw(position=None):
    return database.as_of(position).series("telemetry", DAY, DAY)["mw"].to_list()


def standing(declared):
    return [each.event for each in database.current().events(declared)]


def test_parts_hold_one_qse_and_one_operating_day_with_the_rows_of_each_name(load):
    rows = ["13T23:59:58,STEAM_1,2", "14T00:00:00,STEAM_1,3", "13T12:00:00,STEAM_2,4"]
    load(telemetry(*rows, "13T00:00:00,STEAM_1,1"), RESOURCES)
    carried = {"STEAM_1": {"time": "2026-04-13T23:59:58-05:00", "mw": 2, "status": "ON"}}
    parts = sorted(standing(SeriesRecorded), key=lambda part: (part.day, part.qse))
    assert [(part.day.day, part.qse, part.names, part.carry) for part in parts] == [
        (13, "QA", (("STEAM_1", 2),), carried),
        (13, "QB", (("STEAM_2", 1),), {}),
        (14, "QA", (("STEAM_1", 1),), {}),
    ]
    assert pl.read_parquet(files.get(parts[0].sha256))["mw"].to_list() == [1, 2]


def test_a_large_qses_telemetry_is_stored_in_parts_of_32_resources(load):
    load(telemetry(*(f"13T12:00:00,R{n},{n}" for n in range(70))))
    parts = standing(SeriesRecorded)
    assert [len(part.names) for part in parts] == [32, 32, 6]
    for part in parts:
        held = pl.read_parquet(files.get(part.sha256))["resource"].to_list()
        assert held == sorted(held) == [name for name, _ in part.names]


def test_rows_follow_a_resource_to_its_new_qse(load):
    moves = "resource,qse,kind,effective_from\nA,QA,generator,\nA,QB,generator,4/14/2026\n"
    load(moves, telemetry("13T12:00:00,A,1", "14T12:00:00,A,1"))
    assert [part.qse for part in standing(SeriesRecorded)] == ["QA", "QB"]


def test_rows_of_an_unregistered_resource_are_kept_with_a_warning(load):
    _, summary = load(RESOURCES, telemetry("13T12:00:00,STEAM-1,7"))
    assert "STEAM-1 (did you mean STEAM_" in summary.warnings[0]
    assert mw() == [7]


def test_the_original_is_kept_and_hashed(load):
    plain = telemetry("13T12:00:00,A,1").encode()
    packed = gzip.compress(telemetry("13T12:00:04,A,1").encode())
    load(zipped(**{"a.csv": plain}), packed, simulated=True)
    first, second = standing(FileImported)
    assert first.name.endswith("/a.csv") and first.simulated
    assert (first.sha256, first.size) == (hashlib.sha256(plain).hexdigest(), len(plain))
    assert zstandard.open(io.BytesIO(files.get(first.stored))).read() == plain
    assert second.sha256 == hashlib.sha256(packed).hexdigest()
    assert files.get(second.stored) == packed


@pytest.mark.parametrize("small_bytes", [0, 1 << 20])
def test_the_same_bytes_twice_change_nothing(load, monkeypatch, small_bytes):
    monkeypatch.setattr(importer, "_SMALL_BYTES", small_bytes)
    first = telemetry("13T12:00:00,A,1")
    load(first)
    load(telemetry("13T12:00:00,A,2"))
    head = database.head()
    (summary,) = load(first)
    assert summary.headline().endswith("unchanged: the same bytes were recorded at position 1")
    assert (database.head(), mw()) == (head, [2])


def test_one_file_imported_four_times_at_once_is_recorded_once(transactional_db, write):
    path = write(telemetry("13T12:00:00,A,1"))

    def outcome(_):
        with closing(connections["default"]):
            return importer.import_paths([path], by="tester")[0].outcome

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(outcome, range(4))) == ["recorded"] + ["unchanged"] * 3
    assert database.head() == 2


def test_a_later_import_replaces_rows_and_the_earlier_stay_visible(load):
    load(telemetry("13T12:00:00,A,1", "13T12:00:04,A,1"))
    before = database.head()
    (summary,) = load(telemetry("13T12:00:04,A,2", "13T12:00:08,A,2"))
    assert (summary.series[0].replaced, summary.months) == (1, ["2026-04"])
    assert (mw(), mw(before)) == ([1, 2, 2], [1, 1])


@pytest.mark.parametrize(("order", "replaced", "outdated"), [((1, 2), 1, 0), ((2, 1), 0, 1)])
def test_the_later_publication_wins_in_either_order(load, order, replaced, outdated):
    for day in order:
        published = datetime(2026, 6, day, tzinfo=UTC)
        (summary,) = load(telemetry(f"13T12:00:00,A,{day}"), published=published)
    assert mw() == [2]
    assert (summary.series[0].replaced, summary.series[0].outdated) == (replaced, outdated)


def test_a_file_with_a_bad_row_leaves_nothing_and_does_not_stop_the_others(load):
    bad, good = load(telemetry("13T12:00:00,A,1", "13T12:00:04,A,x"), telemetry("13T13:00:00,A,5"))
    assert (bad.outcome, bad.bad_rows[0].row, good.outcome) == ("refused", 3, "recorded")
    assert (mw(), database.head()) == ([5], 2)


def test_a_failed_write_leaves_nothing(load, monkeypatch):
    def full(data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files, "put", full)
    with pytest.raises(OSError, match="No space"):
        load(telemetry("13T12:00:00,A,1"))
    assert database.head() == 0


def test_skipping_bad_rows_records_what_was_left_out(load):
    rows = ["13T12:00:00,A,1", "13T12:00:04,A,x", "13T12:00:08,A,3", "13T12:00:08,A,4"]
    load(telemetry(*rows, "13T12:00:12,A,5", "31T00:00:00,A,6"), skip_bad_rows=True)
    (imported,) = standing(FileImported)
    assert mw() == [1, 5]
    assert imported.summary["bad_row_numbers"] == "3-5, 7"
    assert imported.summary["bad_rows"][0]["column"] == "mw"


def test_a_point_of_a_curve_is_never_skipped(load):
    text = "hour_start,resource,curve,mw,price\n2026-04-13,A,offer,0,1\n2026-04-13,A,offer,9,x\n"
    assert "a curve less one point" in load(text, skip_bad_rows=True)[0].reason


def test_a_dry_run_checks_files_against_each_other_and_records_nothing(load, empty_storage):
    named = lines(ABNORMAL | {"resource": "STEAM_1"})
    misnamed = lines(ABNORMAL | {"id": "a"}, ABNORMAL | {"resource": "STEAM_3"})
    after = lines(ABNORMAL | {"id": "a", "reason": "Another"})
    rows = telemetry("13T12:00:00,STEAM_1,1")
    summaries = load(named, misnamed, after, rows, RESOURCES, dry_run=True)
    assert [each.outcome for each in summaries] == ["checked"] * 3 + ["refused", "checked"]
    assert summaries[3].bad_rows[0].row == 2 and "'STEAM_3'" in summaries[3].bad_rows[0].cause
    assert database.head() == 0 and not list(empty_storage.rglob("*/*/*"))


def test_a_group_that_breaks_the_rules_is_refused_by_row(load):
    (summary,) = load(
        "resource,qse,kind,settlement_point,group\nX,QA,irr,N,\nA,QA,irr,N1,G\nB,QA,irr,N2,G\n"
    )
    assert summary.faults() == [
        "row 4, column group: group G: its members must share one Resource Node, not N1 and N2"
    ]
    assert database.head() == 0


def test_only_changed_registrations_are_recorded_and_a_change_can_be_changed_back(load):
    load(RESOURCES)
    (summary,) = load(RESOURCES.replace("QB", "QC"))
    assert (summary.events, summary.known_events) == ({"resource_registered": 1}, 1)
    load(RESOURCES + "\n")
    assert database.current().registry.qse_of("STEAM_2", DAY) == "QB"


def test_corrections_and_voids_follow_their_targets_whichever_file_they_are_in(load):
    first = ABNORMAL | {"id": "first"}
    second = ABNORMAL | {"id": "second", "replaces": "first", "reason": "Second"}
    third = ABNORMAL | {"id": "third", "replaces": "second", "reason": "Third"}
    summaries = load(lines(void("third")), lines(third, second), lines(first))
    assert [each.outcome for each in summaries] == ["recorded"] * 3
    assert [event.reason for event in standing(AbnormalPeriod)] == ["Second"]


def test_an_event_with_no_id_is_a_harmless_retry_in_another_file(load):
    load(lines(ABNORMAL))
    head = database.head()
    (summary,) = load(
        "type,at,until,reason\nabnormal_period,4/13/26 10:00,4/13/26 11:00,Failover\n"
    )
    assert (summary.outcome, database.head()) == ("unchanged", head)


def test_the_same_id_with_other_content_is_refused(load):
    load(lines(ABNORMAL | {"id": "a"}))
    (summary,) = load(lines(ABNORMAL | {"id": "a", "reason": "Another"}))
    assert summary.faults()[0].startswith("row 1, column id: 'a' already names an event")


def test_a_voided_import_can_be_made_again_but_a_voided_event_stays_voided(load):
    load(lines(ABNORMAL))
    load(lines(void(standing(FileImported)[0].id)))
    assert standing(AbnormalPeriod) == []
    load(lines(ABNORMAL))
    (again,) = standing(AbnormalPeriod)
    load(lines(void(again.id)))
    (summary,) = load(lines(ABNORMAL) + "\n")
    assert standing(AbnormalPeriod) == [] and "stay so" in summary.warnings[0]


def test_a_workbook_of_several_kinds_is_one_import(load):
    (summary,) = load(
        workbook(
            Events=[[*ABNORMAL, "resource"], [*ABNORMAL.values(), "A"]],
            Telemetry=[["time", "resource", "mw", "status"], ["2026-04-13 12:00", "A", 1, "ON"]],
            Resources=[["resource", "qse", "kind"], ["A", "QA", "generator"]],
        )
    )
    assert (summary.outcome, summary.warnings) == ("recorded", [])
    assert [part.qse for part in standing(SeriesRecorded)] == ["QA"]


def test_a_folder_skips_what_is_not_ours_but_refuses_a_table_one_column_short(load, write):
    write("Read me first.\n", "README.txt")
    write("x", ".DS_Store")
    write(RESOURCES, "deep/down/anything.dat")
    folder = write("time,resource,status\n2026-04-13,A,ON\n", "short.csv").parent
    assert {each.name: each.outcome for each in load(folder)} == {
        "deep/down/anything.dat": "recorded",
        "README.txt": "skipped",
        "short.csv": "refused",
    }


def test_the_command_says_what_it_read_and_which_months_changed(db, write, capsys):
    rows = telemetry("13T12:00:00,STEAM_1,1", "13T12:00:00,STEAM_1,1", "13T12:00:04,STEAM_1,")
    call_command("import", write(rows, "t.csv"), write(RESOURCES, "r.csv"))
    assert capsys.readouterr().out.splitlines() == [
        "r.csv: recorded 2 rows of resources",
        "  events: 2 resource_registered",
        "t.csv: recorded 3 rows of telemetry",
        "  telemetry: 1 row for 1 resource, 2026-04-13T12:00:00-05:00 to 2026-04-13T12:00:00-05:00",
        "  dropped 1 exact duplicate row",
        "  1 missing sample, not taken as zero",
        "2 files recorded. Months changed: 2026-04. Registrations or rules bear on every month.",
    ]


def test_the_command_tells_many_alike_files_as_one(db, write, capsys):
    paths = [write(f"time,frequency_hz\n2026-04-{n},60\n", f"{n}.csv") for n in range(11, 17)]
    call_command("import", *paths)
    assert capsys.readouterr().out.splitlines()[:2] == [
        "6 files, 11.csv to 16.csv: recorded 6 rows of frequency",
        "  frequency: 6 rows, 2026-04-11T00:00:00-05:00 to 2026-04-16T00:00:00-05:00",
    ]


def test_the_command_fails_on_a_refusal_and_names_the_place(db, write, capsys):
    path = write(telemetry("13T12:00:00,A,x"), "t.csv")
    with pytest.raises(Refused, match="2 files refused"):
        call_command("import", path, "absent.csv", format="json")
    printed = capsys.readouterr()
    assert "absent.csv: refused: no such file or folder" in printed.err
    assert "t.csv: refused: 1 bad row" in printed.err and "row 2, column mw: 'x'" in printed.err
    assert json.loads(printed.out)[1]["bad_rows"][0]["row"] == 2
    with pytest.raises(UsageError, match="--published"):
        call_command("import", path, published="soon")
