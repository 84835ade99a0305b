"""Each folder here was written by a release (see make.py), and this one must still open it.

A failure to recompute means that results changed and ENGINE_VERSION did not.
"""

import json
from importlib.metadata import version
from pathlib import Path

import pytest

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/backup.zip"))


def test_this_release_has_left_its_own():
    assert version("basepoint") in [each.name for each in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda each: each.name)
def test_a_released_home_and_its_bundle_still_verify(release, basepoint):
    basepoint("restore", release / "backup.zip")
    done = basepoint("verify", "--checkpoint", release / "checkpoint.txt", code=None)
    assert "extends the checkpoint" in done.stdout, done.stdout + done.stderr
    assert "Verified the bundle" in basepoint("verify", "--bundle", release / "bundle.zip").stdout

    rows = json.loads(basepoint("report", "monthly", "2024-06", "--format", "json").stdout)
    # Twelve intervals each, two of which RIVAL_1 was excused.
    assert [(row["unit"], row["scored"], row["verdict"]) for row in rows] == [
        ("ALPHA_1", 12, "pass"),
        ("RIVAL_1", 10, "fail"),
    ]
