"""Checks a Basepoint installed with none of the test tools, which bring packages of their own.

Every file is there and can be imported, it scores ERCOT's battery month, and it serves.
"""

import csv
import json
import re
import subprocess
import sys
import sysconfig
import time
from http.client import HTTPConnection
from pathlib import Path

checkout = Path(sys.argv[1])
basepoint = Path(sys.executable).with_name("basepoint")


def run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


tracked = run("git", "-C", checkout, "ls-files", "compliance", "config", "settlement").splitlines()
missing = [name for name in tracked if not Path(sysconfig.get_path("purelib"), name).exists()]
assert not missing, f"left out of the wheel: {missing}"

modules = [n.removesuffix(".py").replace("/", ".") for n in tracked if re.search(r"[^_]\.py$", n)]
run(sys.executable, "-c", f"import config.wsgi; list(map(__import__, {modules}))")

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

with subprocess.Popen([basepoint, "serve", "--port", "0"], stderr=subprocess.PIPE) as server:
    try:
        said = server.stderr.readline().decode()
        ready = re.search(r"is at http://(127\.0\.0\.1:\d+)", said)
        assert ready, said
        deadline, health = time.monotonic() + 60, {}
        while health.get("status") != "ok":
            assert time.monotonic() < deadline, health
            time.sleep(0.2)
            client = HTTPConnection(ready[1], timeout=30)
            client.request("GET", "/healthz")
            health = json.load(client.getresponse())
        print(health)
    finally:
        server.terminate()
        print(server.stderr.read().decode())
