"""Fixtures for every test: the servers, the stored files, outside data and real processes."""

import os
from contextlib import nullcontext
from pathlib import Path

import hypothesis
import pytest
from django.conf import settings as django_settings
from django.db.backends.postgresql.operations import DatabaseOperations

from config import servers
from tests.processes import Basepoint, on_test_database

pytest_plugins = ["tests.market"]

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--kills", type=int, default=4, help="how many the fault test deals out")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "broker" in item.fixturenames:
            item.add_marker("worker")


@pytest.fixture(scope="session")
def django_db_modify_db_settings(django_db_modify_db_settings):
    """Runs before the test database is made: start its server, and let it be emptied."""
    flush = DatabaseOperations.execute_sql_flush

    def flush_past_triggers(self, statements):
        with self.connection.cursor() as cursor:
            cursor.execute(
                "SELECT tgrelid::regclass::text, quote_ident(tgname), tgenabled = 'A'"
                " FROM pg_trigger WHERE NOT tgisinternal"
            )
            triggers = cursor.fetchall()
        off = [f"ALTER TABLE {table} DISABLE TRIGGER {name}" for table, name, _ in triggers]
        on = [
            f"ALTER TABLE {table} ENABLE {'ALWAYS' * always} TRIGGER {name}"
            for table, name, always in triggers
        ]
        flush(self, [*off, *statements, *on])

    embedded = django_settings.EMBEDDED_DATABASE
    with (
        servers.postgres(django_settings.HOME) if embedded else nullcontext(),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(DatabaseOperations, "execute_sql_flush", flush_past_triggers)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of ERCOT's files and the worked cases, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"needs ERCOT's files and the worked cases in {folder}")
    return folder


@pytest.fixture
def empty_storage(settings, tmp_path):
    """Stored files and a cache of this test's own. Otherwise the whole run shares them."""
    folder = tmp_path / "storage"
    settings.STORAGES = settings.STORAGES | {
        name: {"BACKEND": "config.storage.AtomicStorage", "OPTIONS": {"location": folder / name}}
        for name in ("files", "cache")
    }
    return folder


@pytest.fixture
def basepoint(tmp_path):
    """The real command in a new home, with that home's embedded database."""
    with Basepoint(tmp_path / "home") as command:
        yield command


@pytest.fixture
def basepoint_here(transactional_db):
    """The real command on the test's own database and files. Quicker than a new home."""
    with on_test_database() as command:
        yield command


@pytest.fixture
def broker(settings):
    """A real broker, to which this process now sends tasks."""
    from config.celery import app

    with servers.valkey(settings.HOME) if settings.EMBEDDED_BROKER else nullcontext():
        settings.BROKER_URL = settings.BROKER_ADDRESS
        yield settings.BROKER_URL
        with app.connection_for_write() as connection:
            client = connection.default_channel.client
            for key in client.keys(f"{settings.BROKER_PREFIX}*"):
                client.delete(key.decode().removeprefix(settings.BROKER_PREFIX))


@pytest.fixture
def worker(transactional_db, broker):
    """A real worker process on the test's database, files and broker. No scheduler runs."""
    with on_test_database() as command:
        yield command.start("worker")
