"""Time Basepoint on a simulated market, and print a Markdown table of targets met and missed.

With --home the market is kept, so that stages can be run one at a time and again.
"""

import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Disagreement, entered, hardware, say

# In this order, since `serving` leaves a longer ledger than it found.
STAGES = ("building", "scoring", "settling", "importing", "reacting", "serving")
USUAL = {"resources": 40, "days": 30, "csv_rows": 4_000_000, "events": 50_000}
FULL = {"resources": 1200, "days": 30, "csv_rows": 26_000_000, "events": 1_000_000}


def options() -> Namespace:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("stages", nargs="*", help=f"of {', '.join(STAGES)}; all by default")
    parser.add_argument("--full", action="store_true", help="the size that the targets are set at")
    parser.add_argument(
        "--home", type=Path, help="keep the market in this folder, or find it there"
    )
    for name, usual in USUAL.items():
        about = f"{usual:,}; {FULL[name]:,} with --full"
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, help=about)
    about = "pandas and DuckDB score only a tenth of a market larger than this, to save time"
    parser.add_argument("--rival-resources", type=int, default=FULL["resources"], help=about)
    chosen = parser.parse_args()
    for name, size in (FULL if chosen.full else USUAL).items():
        setattr(chosen, name, getattr(chosen, name) or size)
    if unknown := set(chosen.stages) - set(STAGES):
        parser.error(f"unknown stage {min(unknown)}; choose from {', '.join(STAGES)}")
    if chosen.resources < 20 or not 1 <= chosen.days <= 30:
        parser.error("--resources is 20 or more, and --days from 1 to 30")
    return chosen


def main() -> None:
    size = options()
    load = os.getloadavg()[0]
    with nullcontext(size.home) if size.home else TemporaryDirectory(prefix="bench-") as folder:
        # Named by its size, so that a kept market is never taken for another.
        size.home = Path(folder, f"{size.resources}x{size.days}").resolve()
        with entered(size.home):
            print(f"Simulated data: {size.resources:,} resources for {size.days} days.")
            print(f"Hardware: {hardware()}. Load average at the start: {load:.1f}.\n")
            print("| Work | Measured | Target | Outcome |\n|---|---|---|---|", flush=True)
            for stage in STAGES:
                if stage == "building" or stage in (size.stages or STAGES):
                    say(stage.capitalize())
                    for row in import_module(f"benchmarks.{stage}").measure(size):
                        print(row, flush=True)


try:
    main()
except Disagreement as error:
    sys.exit(f"benchmarks: {error}")
