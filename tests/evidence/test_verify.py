"""Each way to tamper, done as the database's owner with the triggers off."""

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import storages

from compliance.ledger import database, files
from compliance.ledger.models import Entry
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from tests.small_month import JUNE, START, digests

REWRITE = (
    "UPDATE compliance_event SET body = convert_to(replace(convert_from(body, 'UTF8'), %s, %s),"
    " 'UTF8') WHERE position = %s"
)
REHASH = "UPDATE compliance_event SET leaf_hash = sha256('\\x00'::bytea || body)"


@pytest.fixture
def keep(command, tmp_path):
    def keep():
        path = tmp_path / f"checkpoint-{database.head()}"
        path.write_text(command("checkpoint"))
        return path

    return keep


@pytest.fixture
def noted(june):
    """The position of an event that changes no result, with others after it."""
    event = june.event("watch_declared", "2024-01-05", note="as first written")
    june.event("watch_ended", "2024-01-06")
    return event.position


def faults(command, *options):
    return command("verify", *options, fails=True).splitlines()[:-1]


def test_an_empty_ledger_verifies_against_its_own_checkpoint(db, command, keep):
    assert "Verified 0 events" in command("verify", "--checkpoint", keep())


def test_an_honest_ledger_verifies_as_it_grows_and_its_key_changes(june, command, keep):
    first = keep()
    june.event("abnormal_period", START, until="2024-06-03T10:30", reason="Test", qse="QRIVAL")
    assert "Verified" in command("verify"), "results that wait to be recomputed are no fault"
    bring_up_to_date([JUNE])
    assert command("checkpoint", "--rotate-key").count("\u2014") == 2
    said = command("verify", "--checkpoint", first, "--checkpoint", keep())
    count = Published.objects.count()
    assert f"{count} published results ({count} recomputed)" in said
    assert said.count("extends the checkpoint") == 2


def test_an_edited_event_is_named(noted, owner, command):
    owner(REWRITE, "as first written", "as wished", noted)
    assert faults(command) == [f"position {noted}: edited: the event no longer has its hash"]


@pytest.mark.parametrize("change", ["starts = starts + '1 hour'", "qse = 'QRIVAL'", "target = 'x'"])
def test_an_edit_to_a_column_that_is_only_searched_is_named(noted, owner, command, change):
    owner(f"UPDATE compliance_event SET {change} WHERE position = %s", noted)
    column = change.split()[0]
    assert faults(command) == [f"position {noted}: edited: column {column} differs from the event"]


def test_an_event_replaced_by_rubbish_with_its_hash_is_named(noted, owner, command):
    owner("UPDATE compliance_event SET body = '[1]' WHERE position = %s", noted)
    owner(REHASH)
    assert faults(command)[0].startswith(f"position {noted}: the event cannot be read")


def test_removed_events_are_named_and_no_checkpoint_is_signed(june, owner, command):
    owner("DELETE FROM compliance_event WHERE position IN (1, 4, 5)")
    assert faults(command) == [
        "position 1: removed from the ledger",
        "positions 4 to 5: removed from the ledger",
    ]
    assert "events are missing" in command("checkpoint", fails=True)


def test_swapped_events_are_both_named(june, owner, command):
    for old, new in ((1, 10**6), (2, 1), (10**6, 2)):
        owner("UPDATE compliance_event SET position = %s WHERE position = %s", new, old)
    assert faults(command) == [
        "position 1: swapped or moved: this event was recorded at position 2",
        "position 2: swapped or moved: this event was recorded at position 1",
    ]


@pytest.mark.parametrize("kind", ["series_recorded", "file_imported"])
def test_an_edited_or_missing_file_is_named_by_its_event(june, command, empty_storage, kind):
    entry = Entry.objects.filter(type=kind).latest("position")
    name = files.name_of(entry.recorded.event.files()[0])
    path = empty_storage / "files" / name
    path.write_bytes(path.read_bytes() + b" ")
    assert faults(command) == [f"position {entry.position}: its stored file {name} was edited"]
    path.unlink()
    assert faults(command) == [f"position {entry.position}: its stored file {name} is missing"]


@pytest.mark.parametrize("change", [{"verdict": "pass"}, {"pass_pct": 99.0}, None])
def test_an_edited_or_removed_result_is_named(june, command, change):
    result = Published.objects.get(kind="monthly", subject="RIVAL_1")
    if change:
        result.row |= change
        result.save()
    else:
        result.delete()
    (fault,) = faults(command)
    assert fault.startswith(
        f"position {result.position}: the monthly result of RIVAL_1 for 2024-06"
    )


def test_a_verdict_changed_in_its_row_and_its_event_fails_when_recomputed(june, owner, command):
    result = Published.objects.get(kind="monthly", subject="RIVAL_1")
    result.row["verdict"] = "pass"
    result.save()
    owner(REWRITE, '"verdict":"fail"', '"verdict":"pass"', result.position)
    owner(REHASH)
    command("verify", "--quick")
    (fault,) = faults(command)
    assert fault.startswith(f"position {result.position}: ")
    assert fault.endswith("verdict was published as pass, and comes out as fail")


def test_a_cut_off_tail_shows_only_against_a_checkpoint(noted, owner, command, keep):
    kept = keep()
    owner("DELETE FROM compliance_event WHERE position >= %s", noted)
    command("verify", "--quick")
    (fault,) = faults(command, "--checkpoint", kept)
    assert fault.startswith(f"positions {noted} to {noted + 1}: cut off")


def test_a_history_rewritten_with_every_hash_shows_against_a_checkpoint(june, owner, command, keep):
    earlier, before = keep(), database.head()
    noted = june.event("watch_declared", "2024-01-05", note="as first written").position
    june.event("watch_ended", "2024-01-06")
    kept = keep()
    owner(REWRITE, "as first written", "as wished", noted)
    owner(REHASH)
    command("verify", "--quick")
    (fault,) = faults(command, "--checkpoint", kept)
    assert fault == f"position {noted}: rewritten: it is not the event that the checkpoint signed"

    storages["cache"].delete("tree/0")
    (fault,) = faults(command, "--checkpoint", kept, "--checkpoint", earlier)
    assert fault.startswith(f"positions {before + 1} to {before + 2}: rewritten")


def test_a_checkpoint_saved_by_powershell_is_read_and_an_altered_one_refused(db, command, keep):
    kept = keep()
    note = kept.read_text()
    kept.write_text(note, encoding="utf-16", newline="\r\n")
    command("verify", "--checkpoint", kept)
    kept.write_text(note.replace("\n0\n", "\n1\n"))
    assert "changed after it was signed" in command("verify", "--checkpoint", kept, fails=True)


def test_a_rebuild_mends_all_derived_data_and_adds_no_event(june, command, empty_storage):
    before = digests(), database.head()
    Published.objects.update(digest="0" * 64, row={})
    stray = empty_storage / "cache" / storages["cache"].save("terms/stray", ContentFile(b""))
    command("rebuild")
    assert (digests(), database.head()) == before
    assert not stray.exists()
    command("verify")
