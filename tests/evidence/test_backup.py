import subprocess
import threading
import zipfile

from django.db import connection

from compliance.ledger import database
from compliance.review.accounts import add_account
from tests.evidence.test_bundle import altered, members
from tests.small_month import START


def test_a_backup_taken_during_writes_restores_whole_or_not_at_all(
    transactional_db, june, command, basepoint, tmp_path, monkeypatch
):
    add_account("tester", "monitor", "monitor")
    kept, path, before = tmp_path / "checkpoint", tmp_path / "backup.zip", database.head()
    kept.write_text(command("checkpoint"))
    report = command("report", "monthly", "2024-06", "--format", "csv")

    def write():
        june.event("abnormal_period", START, until="2024-06-03T11:00", reason="Meanwhile")
        june.report("monthly", "2024-06")
        connection.close()

    def write_before_each_table(self, name, *args, opening=zipfile.ZipFile.open, **options):
        if name in ("tables/compliance_event", "tables/compliance_published"):
            writer = threading.Thread(target=write)
            writer.start()
            writer.join()
        return opening(self, name, *args, **options)

    with monkeypatch.context() as patch:
        patch.setattr(zipfile.ZipFile, "open", write_before_each_table)
        command("backup", path)
    assert database.head() > before
    assert "in use" in command("restore", path, fails=True)

    ledger = members(path)["tables/compliance_event"].splitlines(keepends=True)
    cut = altered(path, {"tables/compliance_event": b"".join(ledger[:-1])})
    assert f"position {before}: cut off" in basepoint("restore", cut, code=1).stderr
    assert f"Restored {before} events" in basepoint("restore", path).stderr
    assert f"Verified {before} events" in basepoint("verify", "--checkpoint", kept).stdout
    assert basepoint("report", "monthly", "2024-06", "--format", "csv").stdout == report
    # The accounts came too, and a new one does not take the first one's number.
    basepoint("user", "add", "second", "--role", "admin", stdin=subprocess.DEVNULL)
    assert basepoint("token", "monitor").stdout.strip()


def test_a_ledger_with_a_lost_file_is_still_backed_up_and_the_loss_named(
    june, command, empty_storage, tmp_path
):
    next(each for each in (empty_storage / "files").rglob("*") if each.is_file()).unlink()
    assert "stored file is missing" in command("backup", tmp_path / "backup.zip", fails=True)
    assert "tables/compliance_event" in members(tmp_path / "backup.zip")


def test_a_file_that_is_not_a_backup_is_refused(db, command):
    assert "is not a backup" in command("restore", __file__, fails=True)
