"""Past one machine: two workers that share only the database, the broker and a bucket."""

import re

import pytest
from django.core.management import call_command

from compliance.runs import staleness
from compliance.runs.publishing import close_month
from config.broker import live_workers
from config.celery import app
from tests.processes import Basepoint, database_url, local_s3, wait_for
from tests.small_month import JUNE, digests


@pytest.fixture
def s3(settings, monkeypatch):
    with local_s3("ledger") as env:
        for name, value in env.items():
            monkeypatch.setenv(name, value)
        settings.STORAGES = settings.STORAGES | {
            name: {
                "BACKEND": "storages.backends.s3.S3Storage",
                "OPTIONS": {"bucket_name": "ledger", "location": name},
            }
            for name in ("files", "cache")
        }
        yield env


def test_two_workers_with_separate_folders_share_a_month_and_agree_with_one(
    transactional_db, s3, broker, market, settings, tmp_path
):
    env = s3 | {"DATABASE_URL": database_url(), "REDIS_URL": broker, "BASEPOINT_LOG_LEVEL": "INFO"}
    homes = [tmp_path / "one", tmp_path / "two"]
    logs = [home.with_suffix(".log") for home in homes]
    with Basepoint(homes[0], **env) as one, Basepoint(homes[1], **env) as two:
        for basepoint, log in zip((one, two), logs, strict=True):
            with log.open("w") as file:
                basepoint.start("worker", stderr=file)
        settings.BROKER_URL = None
        market.register("UNIT_A", qse="QA")
        market.register("UNIT_B", qse="QB")
        for unit, mw in (("UNIT_A", 100.0), ("UNIT_B", 120.0)):
            market.steady(unit, "2024-06-03T23:00", 7 * 1440, mw, every_s=60)
        close_month(JUNE)
        settings.BROKER_URL = broker
        wait_for(lambda: live_workers() == 2)
        app.send_task("basepoint.sweep")
        wait_for(lambda: not staleness.backlog().waiting)

    pieces = [len(re.findall(r"compute_piece\S+ succeeded", log.read_text())) for log in logs]
    assert min(pieces) > 0 and sum(pieces) >= 8, pieces
    assert {each.name for home in homes for each in home.iterdir()} == {"secret_key"}
    shared_out = digests()
    assert {"UNIT_A", "UNIT_B"} <= {each[3] for each in shared_out}
    call_command("rebuild")
    assert digests() == shared_out
    call_command("verify", "--quick")
