"""The real `demo` command, from an empty home to a log-in, and the stories that it tells."""

import json
import re
import subprocess
from contextlib import contextmanager
from http.client import HTTPConnection


@contextmanager
def demo(basepoint):
    """Yields the port, and the password of each log-in."""
    process = basepoint.start("demo", "--port", "0", stdout=subprocess.PIPE, text=True)
    printed = ""
    for line in process.stdout:
        printed += line
        if "demo-admin" in line:
            break
    yield (
        int(re.search(r"http://127\.0\.0\.1:(\d+)/", printed)[1]),
        dict(re.findall(r"(demo-\w+) +(\w+)", printed)),
    )
    process.terminate()
    assert process.wait(30) == 0
    process.stdout.close()


def call(port, path, token=None, body=None):
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    headers = {"Content-Type": "application/json"}
    headers |= {"Authorization": f"Token {token}"} if token else {}
    connection.request(
        "POST" if body else "GET", f"/api/v1/{path}", body and json.dumps(body), headers
    )
    reply = connection.getresponse()
    content = json.load(reply)
    connection.close()
    assert reply.status < 300, content
    return content


def test_the_demo_serves_its_stories_to_three_log_ins_and_a_second_run_reuses_it(basepoint):
    home = basepoint.home / "demo"
    home.mkdir(parents=True)
    (home / "demo-day.json").write_text('"2026-03-02"')

    with demo(basepoint) as (port, passwords):
        assert len(set(passwords.values())) == 3
        tokens = {
            name: call(port, "login/", body={"name": name, "password": password})["token"]
            for name, password in passwords.items()
        }

        def report(name, month, user="demo-monitor"):
            return call(port, f"reports/{name}/{month}/", tokens[user])["results"]

        monthly = {row["unit"]: row for row in report("monthly", "2026-02")}
        failing = {unit for unit, row in monthly.items() if row["verdict"] == "fail"}
        assert failing - {"SIM_GAS_1"} == {"SIM_STEAM_1", "SIM_RANCH"}
        assert 83 < monthly["SIM_GAS_1"]["pass_pct"] < 88
        assert monthly["SIM_PEAKER_1"]["offline"] > 0
        assert all(row["complete"] and row["basis"] == "measured" for row in monthly.values())
        assert {row["qse"] for row in report("monthly", "2026-02", "demo-qse")} == {"SIM_BRAZOS"}

        for month, verdict in (("2026-01", "not_scored"), ("2026-02", "fail")):
            eea = {row["unit"]: row["verdict"] for row in report("eea", month)}
            assert eea["SIM_STEAM_1"] == verdict
        outcomes = [(row["outcome"], row["retest"]) for row in report("capacity-tests", "2026-02")]
        assert sorted(outcomes) == [("fail", False), ("pass", False), ("pass", True)]
        assert {"upheld", "cleared"} <= {row["state"] for row in report("findings", "2026-01")}
        assert "open" in {row["state"] for row in report("findings", "2026-02")}
        assert report("adjustments", "2026-01")
        for name in ("attention", "emergency", "sce", "turbines", "regulation-limit"):
            assert report(name, "2026-02"), name

    again = basepoint("demo", "--no-serve")
    assert "Simulating" not in again.stderr
    assert all(password in again.stdout for password in passwords.values())
    assert [each.name for each in basepoint.home.iterdir()] == ["demo"]
