"""Tasks that come twice or always fail, and storage that cannot be written."""

from django.core.files.storage import storages
from django.db import connection

from compliance.ledger import database, files
from compliance.ledger.models import Entry
from compliance.runs import staleness
from compliance.runs.models import Owed
from compliance.runs.publishing import bring_up_to_date, close_month
from config.celery import app
from tests.market import series
from tests.processes import on_test_database, wait_for
from tests.small_month import JUNE, START, verdict


def test_a_task_that_two_workers_have_at_once_publishes_once(
    transactional_db, empty_storage, market, broker, settings
):
    settings.BROKER_URL = None
    market.register("UNIT_1")
    market.steady("UNIT_1", START, 60, 100.0)
    close_month(JUNE)
    staleness.collect()
    settings.BROKER_URL = broker

    def waiting():
        cursor.execute(
            "SELECT count(*) FROM pg_locks WHERE NOT granted"
            " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
        )
        return cursor.fetchone()[0]

    with on_test_database() as basepoint, connection.cursor() as cursor:
        cursor.execute("BEGIN; LOCK compliance_published IN SHARE MODE")
        for busy in (1, 2):
            basepoint.start("worker")
            app.send_task("basepoint.recompute", ["2024-06", "gredp"])
            wait_for(lambda: waiting() == busy)  # noqa: B023
        cursor.execute("COMMIT")
        wait_for(lambda: verdict("UNIT_1"))
    # Both workers have now finished their task and stopped.
    published = [each.recorded.event for each in Entry.objects.filter(type="result_published")]
    assert [each.subject for each in published if each.measure == "gredp"] == ["UNIT_1"]


def test_a_task_that_always_fails_is_given_up_and_shown_until_it_is_mended(
    empty_storage, worker, market, client, settings, broker
):
    settings.BROKER_URL = None
    market.register("UNIT_1")
    market.steady("UNIT_1", START, 60, 101.25)
    name = files.name_of(Entry.objects.filter(type="series_recorded")[0].recorded.event.sha256)
    lost = (empty_storage / "files" / name).rename(empty_storage / "lost")
    settings.BROKER_URL = broker

    def swept_until_given_up():
        app.send_task("basepoint.sweep")
        backlog = staleness.backlog()
        return not backlog.waiting and backlog.given_up

    given_up = {each.measure: each for each in wait_for(swept_until_given_up)}
    assert given_up["gredp"].failures == staleness.MAX_FAILURES
    assert "is missing" in given_up["gredp"].error
    health = client.get("/healthz").json()
    assert (health["status"], health["failed_jobs"]) == ("degraded", len(given_up))

    lost.rename(storages["files"].path(name))
    bring_up_to_date([JUNE])
    assert (verdict("UNIT_1"), Owed.objects.count()) == ("pass", 0)


def test_an_import_whose_files_cannot_be_stored_records_nothing(
    empty_storage, basepoint_here, tmp_path
):
    path = tmp_path / "frequency.csv"
    series("2024-06-03T23:50", 20, 4, frequency_hz=60.0).write_csv(path)
    # A file stands where each folder should be.
    folder = empty_storage / "files"
    folder.mkdir(parents=True)
    blocks = [folder / f"{n:02x}" for n in range(256)]
    for block in blocks:
        block.touch()
    failed = basepoint_here("import", path, code=1)
    assert "Traceback" not in failed.stderr
    assert database.head() == 0

    for block in blocks:
        block.unlink()
    basepoint_here("import", path)
    assert Entry.objects.filter(type="series_recorded").count() == 2
