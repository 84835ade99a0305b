"""Checks an installed Basepoint: every file is there, and it scores ERCOT's battery month."""

import csv
import subprocess
import sys
import sysconfig
from pathlib import Path

checkout = Path(sys.argv[1])
basepoint = Path(sys.executable).with_name("basepoint")


def run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


tracked = run("git", "-C", checkout, "ls-files", "compliance", "config", "settlement").splitlines()
missing = [name for name in tracked if not Path(sysconfig.get_path("purelib"), name).exists()]
assert not missing, f"left out of the wheel: {missing}"

run(basepoint, "check", "--deploy", "--fail-level", "WARNING")
run(basepoint, "import", checkout.parent / "shared/data/battery")
rows = csv.DictReader(
    run(basepoint, "report", "monthly", "2026-04", "--format", "csv").splitlines()
)
row = next(row for row in rows if row["unit"] == "BATCAVE_ESR1")
print(row)
assert (row["excluded"], row["basis"]) == ("199", "estimated")
assert sum(int(row[state]) for state in ("scored", "excluded", "offline", "no_data")) == 8640
run(basepoint, "verify")
