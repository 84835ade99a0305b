"""The entry point: help, exit codes and messages."""

import io
import json
import logging
import os
import subprocess
import sys

import pytest
from django.core.files import File
from django.core.files.base import ContentFile
from django.core.management import get_commands

from config import cli
from config.logs import JsonFormatter
from config.storage import AtomicStorage


def test_help_lists_every_command_without_loading_django_or_making_a_home(basepoint):
    basepoint.env["PYTHONPROFILEIMPORTTIME"] = "1"
    done = basepoint("--help")
    ours = [name for name, app in get_commands().items() if app.startswith(("compl", "settle"))]
    summaries = dict(
        line.split(maxsplit=1) for line in done.stdout.splitlines() if line[:2] == "  "
    )
    assert sorted(summaries) == sorted(ours) == sorted(cli.commands())
    assert "django" not in done.stderr
    assert not basepoint.home.exists()


def test_wrong_usage_exits_with_2_and_starts_no_database(basepoint):
    assert "did you mean verify" in basepoint("verfy", code=2).stderr
    assert "usage:" in basepoint(code=2).stderr
    assert "--port" in basepoint("serve", "--port", "many", code=2).stderr
    assert not (basepoint.home / "postgres").exists()


def test_a_home_that_is_a_file_is_refused_in_one_line(basepoint):
    basepoint.home.write_text("")
    assert basepoint("head", code=1).stderr == f"basepoint: {basepoint.home}: File exists\n"


def test_a_database_that_is_not_there_is_reported_in_one_line(basepoint, tmp_path):
    basepoint.env["DATABASE_URL"] = f"postgres:///nothing?host={tmp_path}"
    (line,) = basepoint("head", code=1).stderr.splitlines()
    assert line.startswith("basepoint: the database failed: ")


def test_a_reader_that_stops_reading_gets_no_traceback(basepoint_here):
    read, write = os.pipe()
    os.close(read)
    process = basepoint_here.start("checkpoint", stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (process.communicate()[1], process.returncode) == (b"", 141)


def test_the_production_settings_pass_djangos_deployment_checks(basepoint):
    manage = [sys.executable, cli.ROOT / "manage.py", "check", "--deploy", "--fail-level=WARNING"]
    done = subprocess.run(manage, env=basepoint.env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert (basepoint.home / "secret_key").stat().st_mode & 0o077 == 0


def test_a_write_that_fails_half_way_leaves_the_earlier_file(tmp_path):
    class Failing(io.BytesIO):
        def read(self, size=-1):
            if self.tell():
                raise OSError("no space left")
            return super().read(2)

    storage = AtomicStorage(tmp_path, durable=True)
    assert storage.save("a/b", ContentFile(b"old")) == storage.save("a/b", ContentFile(b"kept"))
    with pytest.raises(OSError, match="no space"):
        storage.save("a/b", File(Failing(b"lost")))
    assert [(each.name, each.read_bytes()) for each in (tmp_path / "a").iterdir()] == [
        ("b", b"kept")
    ]


def test_a_log_record_is_one_line_of_json_with_its_extra_fields():
    fields = {"msg": "two\nlines of %s", "args": ("text",), "month": "2026-04", "request": object()}
    (line,) = JsonFormatter().format(logging.makeLogRecord(fields)).splitlines()
    record = json.loads(line)
    assert (record["message"], record["month"]) == ("two\nlines of text", "2026-04")
    assert "request" not in record
