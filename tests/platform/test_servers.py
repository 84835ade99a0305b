"""The embedded servers: shared safely, and never left behind."""

import signal
import subprocess
import sys

import psutil
import psycopg
import pytest

from compliance.errors import Refused
from config import servers
from config.home import socket_folder
from tests.processes import Basepoint, processes_of, wait_for

USER = """
import sys, pathlib
from config import servers
with servers.postgres(pathlib.Path(sys.argv[1])), servers.valkey(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Too long for a socket's name, with a space and a comma, under private folders."""
    return tmp_path_factory.mktemp("servers") / ("a long way, down " * 6) / "home"


def ask(home, query="SELECT pg_postmaster_start_time()"):
    with psycopg.connect(host=str(socket_folder(home)), port=5432, user="postgres") as connection:
        return connection.execute(query).fetchone()[0]


def start_user(home):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    user = subprocess.Popen([sys.executable, "-c", USER, home], **pipes)
    assert user.stdout.readline()
    return user


def postmaster(home):
    return psutil.Process(int((home / "run/postgres.server").read_text()))


def test_commands_that_race_on_a_new_home_all_succeed_and_leave_nothing(home):
    with Basepoint(home) as basepoint:
        racers = [basepoint.start("head", stdout=subprocess.PIPE) for _ in range(3)]
        assert [(each.communicate()[0], each.returncode) for each in racers] == [(b"0\n", 0)] * 3
    assert processes_of(home) == []
    assert not socket_folder(home).exists()
    assert home.stat().st_mode & 0o077 == 0


def test_the_server_outlives_the_process_that_started_it_while_another_uses_it(home):
    first = start_user(home)
    with servers.postgres(home):
        started = ask(home)
        first.communicate()
        assert ask(home) == started
        assert ask(home, "SHOW listen_addresses") == ""
    assert processes_of(home) == []


def test_the_servers_stop_when_their_only_user_is_killed(home):
    user = start_user(home)
    assert processes_of(home)
    user.kill()
    user.communicate()
    wait_for(lambda: not processes_of(home))


def test_a_killed_database_comes_back_with_what_it_had_committed(home):
    with servers.postgres(home):
        ask(home, "SELECT lo_from_bytea(4242, 'kept')")
        killed = postmaster(home)
        killed.kill()
        wait_for(lambda: not killed.is_running())
        with servers.postgres(home):
            assert ask(home, "SELECT lo_get(4242)") == b"kept"
    assert processes_of(home) == []


def test_a_server_whose_keeper_and_user_were_killed_is_taken_over(home):
    user = start_user(home)
    orphan = postmaster(home)
    orphan.parent().send_signal(signal.SIGKILL)
    user.kill()
    user.communicate()
    with servers.postgres(home):
        assert postmaster(home) != orphan
        assert ask(home, "SELECT 1") == 1
    wait_for(lambda: not processes_of(home))


def test_a_server_that_cannot_start_is_reported_with_its_own_words(tmp_path):
    (tmp_path / "postgres").mkdir()
    with (
        pytest.raises(Refused, match=r"did not start(.|\n)*postgresql\.conf"),
        servers.postgres(tmp_path),
    ):
        pass
    assert processes_of(tmp_path) == []
