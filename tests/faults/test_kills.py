"""Kills dealt to a running service. `make faults` deals 200 in place of four."""

import random
import subprocess
import time
from collections import Counter
from contextlib import suppress
from datetime import timedelta

import polars as pl
import psutil
import psycopg

from compliance.runs.publishing import bring_up_to_date
from tests.faults.service import Service, kill
from tests.market import at, series
from tests.processes import processes_of, wait_for
from tests.small_month import JUNE, digests

VICTIMS = ("worker", "import", "postgres", "valkey")
UNITS = {"UNIT_A": "QA", "UNIT_B": "QB"}


def write_inputs(folder, count):
    """Resources and Base Points; then telemetry files, each an hour of one day and of the next."""
    starts = [
        at("2024-06-01") + timedelta(days=n % 29, hours=n // 29 * 2 + n % 29 % 2)
        for n in range(count)
    ]
    hours = [
        [(unit, each + timedelta(days=d)) for unit in UNITS for d in (0, 1)] for each in starts
    ]
    frames = [
        pl.DataFrame({"resource": list(UNITS), "qse": list(UNITS.values()), "kind": "generator"}),
        pl.concat(
            series("2024-06-01", 30 * 1440, 300, resource=unit, base_point_mw=100.0)
            for unit in UNITS
        ),
    ]
    frames += [
        pl.concat(
            series(start, 60, 4, resource=unit, mw=100.0 + n % 13, status="ON", hsl_mw=300.0)
            for unit, start in each
        )
        for n, each in enumerate(hours)
    ]
    paths = [folder / f"{n}.csv" for n in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        frame.write_csv(path)
    return paths[:2], paths[2:]


def blocked(gate, command):
    gate.execute("SELECT pg_stat_clear_snapshot()")
    query = "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND application_name = %s"
    return gate.execute(query, [command]).rowcount


def import_under_fire(service, path, victim, delay):
    """Kill the victim during an import, or the work that follows. Returns the import's exit code.

    With no delay, a lock holds the import or the worker inside its last transaction until the
    kill. With one, the kill comes that long after the lock is let go, wherever that finds them.
    """
    held = "worker" if victim in ("worker", "valkey") else "import"
    table = {"worker": "compliance_published", "import": "compliance_event"}[held]
    with suppress(psycopg.OperationalError), service.connect() as gate:
        gate.execute(f"LOCK {table} IN SHARE MODE")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        importing = service.basepoint.start("import", path, **quiet)
        handle = psutil.Process(importing.pid)
        wait_for(lambda: blocked(gate, f"basepoint {held}"))
        if delay is not None:
            gate.commit()
            time.sleep(delay)
        targets = {"import": lambda: handle, "worker": service.worker}
        kill(targets[victim]() if victim in targets else service.server(victim))
    return importing.wait(120)


def test_after_every_kind_of_kill_the_results_are_those_of_a_clean_run(
    basepoint, market, tmp_path, request
):
    service = Service(basepoint)
    kills, chance, outcomes = request.config.getoption("kills"), random.Random(2024), Counter()
    setting, telemetry = write_inputs(tmp_path, kills)
    service.basepoint("import", *setting)
    for n, path in enumerate(telemetry):
        victim = VICTIMS[n % 4]
        delay = chance.expovariate(1 / 0.03) if n // 4 % 2 else None
        code = import_under_fire(service, path, victim, delay)
        counts = dict(service.ask("SELECT type, count(*) FROM compliance_event GROUP BY type"))
        files = counts["file_imported"] - len(setting)
        assert counts["series_recorded"] == 2 * 30 + 4 * files, "half an import shows"
        assert files == n + 1 if code == 0 else files in (n, n + 1)
        outcomes[victim, "acknowledged" if code == 0 else ("absent", "recorded")[files - n]] += 1
        if code:
            service.basepoint("import", path)

    market.load(*setting, *telemetry)
    bring_up_to_date([JUNE])
    service.basepoint("recompute", "2024-06")
    service.settle()
    held = service.ask("SELECT month, measure, kind, subject, digest FROM compliance_published")
    assert sorted(held) == digests() != []
    imports = service.ask("SELECT count(*) FROM compliance_event WHERE type = 'file_imported'")
    assert imports == [(len(setting) + kills,)]
    print(service.basepoint("verify").stdout, sorted(outcomes.items()))

    service.process.terminate()
    assert service.process.wait(60) == 0
    assert processes_of(service.home) == []
