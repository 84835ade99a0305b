"""Helper processes: their answers, their errors, and that none outlives its parent."""

import os
import subprocess
import sys
import time

import psutil
import pytest

from compliance.runs import helpers
from compliance.runs.helpers import Helpers


def test_work_is_done_in_another_process_which_ends_with_the_block():
    with Helpers() as pool:
        pid = pool.start(os.readlink, "/proc/self")()
        assert int(pid) != os.getpid()
        assert pool.start(sum, [1, 2, 3])() == 6
        pool.start(time.sleep, 600)
    assert not psutil.pid_exists(int(pid))


def test_an_error_is_raised_as_if_the_work_were_done_here():
    with Helpers() as pool:
        with pytest.raises(ValueError, match="'seven'"):
            pool.start(int, "seven")()
        assert pool.start(int, "7")() == 7


def test_a_helper_ends_when_its_parent_is_killed(tmp_path):
    # With no guard around it, as people write scripts, and beside a module that must not be used.
    (tmp_path / "pickle.py").write_text("raise SystemExit")
    script = (
        "import os, time; from compliance.runs.helpers import Helpers\n"
        "helpers = Helpers()\n"
        "print(helpers.start(os.readlink, '/proc/self')(), flush=True); time.sleep(600)"
    )
    command = [sys.executable, "-P", "-c", script]
    env = os.environ | {"PYTHONPATH": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=tmp_path, env=env) as parent:
        helper = psutil.Process(int(parent.stdout.readline()))
        assert helper.ppid() == parent.pid
        parent.kill()
    while helper.is_running() and helper.status() != psutil.STATUS_ZOMBIE:
        assert time.time() < helper.create_time() + 60
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("quota", "cores"), [("max 100000", 4), ("250000 100000", 2), ("50000 100000", 1), (None, 4)]
)
def test_a_containers_quota_limits_them(monkeypatch, tmp_path, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1, 2, 3})
    monkeypatch.setattr(helpers, "_QUOTA", tmp_path / "cpu.max")
    if quota:
        (tmp_path / "cpu.max").write_text(quota + "\n")
    assert helpers.cores() == cores
