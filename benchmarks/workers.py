"""Time a simulated month on one worker and on two, each held to one core. Linux only.

    python -m benchmarks.workers [--resources 200] [--home FOLDER]

The workers are real processes on the embedded broker. PostgreSQL and the broker share their cores.
"""

import os
import subprocess
import sys
import time
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import COMMAND, entered, hardware


def wait(condition: Callable[[], object]) -> None:
    while not condition():
        time.sleep(0.1)


def run(cores: list[int]) -> tuple[float, float, list[object]]:
    """From no cache: the seconds to every verdict and to every result, and their digests."""
    from compliance.evidence.rebuild import discard_derived
    from compliance.runs.models import Owed, Published
    from compliance.runs.staleness import MAX_FAILURES
    from config.broker import live_workers
    from config.celery import app

    wait(lambda: not live_workers())
    discard_derived()
    env = os.environ | {"POLARS_MAX_THREADS": "1"}
    workers = [
        subprocess.Popen(
            ["taskset", "-c", str(core), COMMAND, "worker"], env=env, stdout=sys.stderr
        )
        for core in cores
    ]
    try:
        wait(lambda: live_workers() == len(cores))
        owed, began = Owed.objects.filter(failures__lt=MAX_FAILURES), time.perf_counter()
        app.send_task("basepoint.sweep")
        wait(lambda: not owed.filter(measure="gredp").exists())
        verdicts = time.perf_counter() - began
        wait(lambda: not owed.exists())
        results = time.perf_counter() - began
    finally:
        for worker in workers:
            worker.terminate()
            worker.wait()
    return verdicts, results, sorted(Published.objects.values_list("subject", "kind", "digest"))


def compare(home: Path, resources: int) -> None:
    from django.conf import settings

    from benchmarks.building import MONTH, build, samples
    from compliance.runs.publishing import bring_up_to_date
    from config.servers import valkey

    build(home, resources, len(MONTH.days))
    # Published once beforehand, so that neither run has events to append that the other has not.
    bring_up_to_date([MONTH])
    print(f"Simulated data: {resources:,} resources, {samples() / 1e6:,.0f} million samples.")
    print(f"Hardware: {hardware()}. Load average: {os.getloadavg()[0]:.1f}.\n")
    with valkey(home):
        settings.BROKER_URL = settings.BROKER_ADDRESS
        cores = sorted(os.sched_getaffinity(0))
        one, two = run(cores[:1]), run(cores[:2])
    if one[2] != two[2]:
        sys.exit("benchmarks: one worker and two gave different results")
    print("| Until | One worker | Two workers | Speed-up |\n|---|---|---|---|")
    for what, alone, shared in zip(("Every verdict", "Every result"), one, two, strict=False):
        print(f"| {what} | {alone:.1f} s | {shared:.1f} s | {alone / shared:.2f} |")
    print(f"\nBoth gave the same {len(one[2]):,} digests.")


def main() -> None:
    parser = ArgumentParser(prog="python -m benchmarks.workers", description=__doc__)
    parser.add_argument("--resources", type=int, default=200)
    parser.add_argument("--home", type=Path, help="keep the market here, as `benchmarks` does")
    size = parser.parse_args()
    with nullcontext(size.home) if size.home else TemporaryDirectory(prefix="bench-") as folder:
        home = Path(folder, f"{size.resources}x30").resolve()
        with entered(home):
            compare(home, size.resources)


if __name__ == "__main__":
    main()
