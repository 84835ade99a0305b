"""How often the likely cause is the fault that the simulator injected.

    python -m benchmarks.causes [SEED ...]

The thresholds were set on seeds 1 and 2, so those are not among the defaults.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import entered, say
from compliance.rules.causes import Cause
from compliance.rules.clock import DAY, Month, day_start, days
from compliance.simulator import fleet
from compliance.simulator.fleet import Fault, Plant
from compliance.simulator.market import Market
from compliance.simulator.script import Episode

SEEDS = range(101, 107)
NO_FAULT = "no fault"
# Plain noise is none of the causes, so the right hint for it is none.
RIGHT = {fault.value: fault.value for fault in Fault} | dict.fromkeys(
    (Fault.NOISE.value, NO_FAULT), Cause.NONE_FOUND.value
)

# By the fault injected and the cause given.
Confusion = Counter[tuple[str, str]]


def faulty_market(seed: int) -> Market:
    """A plant for each fault that each technology can have, and one with none."""
    plants = [
        Plant(f"SIM_{kind.name}_{n}", f"SIM_{kind.name}", kind, kind.typical_mw, None, fault, 0.2)
        for kind in (*fleet.MIX, fleet.LOAD)
        for n, fault in enumerate((None, *kind.faults), 100)
    ]
    return Market(seed, plants)


def confusion(market: Market, first: date, last: date) -> Confusion:
    """Import the days, and label each run by the fault that covers most of it."""
    from compliance.demo.imports import record_days
    from compliance.ledger import database
    from compliance.runs.causes import failure_runs, hints
    from compliance.runs.units import units

    record_days(market, days(first, last))
    injected: defaultdict[str | None, list[Episode]] = defaultdict(list)
    for episode in (each for day in days(first, last) for each in market.faults(day)):
        injected[episode.resource].append(episode)
    view, found = database.current(), Confusion()
    for unit in units(view, Month.of(first)):
        runs = [run for run in failure_runs(view, unit) if run.start >= day_start(first)]
        for run, hint in zip(runs, hints(view, runs), strict=True):
            shared = {NO_FAULT: timedelta()} | {
                str(each.what): overlap
                for each in injected[unit.name]
                if (overlap := min(each.end, run.end) - max(each.start, run.start)) > timedelta()
            }
            found[max(shared, key=shared.__getitem__), hint.cause.value] += 1
    return found


def table(found: Confusion) -> str:
    lines = [["Injected", *Cause, "Runs", "Right"], ["---"] * (len(Cause) + 3)]
    for fault, right in RIGHT.items():
        counts = [found[fault, cause] for cause in Cause]
        share = f"{found[fault, right] / sum(counts):.1%}" if sum(counts) else ""
        lines.append([fault, *map(str, counts), str(sum(counts)), share])
    correct = sum(found[pair] for pair in RIGHT.items())
    summary = f"{correct:,} of {found.total():,} runs ({correct / found.total():.1%}) are right."
    return "\n".join([*(f"| {' | '.join(line)} |" for line in lines), "", summary])


def main(seeds: Sequence[int]) -> None:
    found = Confusion()
    with TemporaryDirectory(prefix="bench-") as home, entered(Path(home)):
        # Each seed has a month of its own, and the months fall on both sides of `rtcb`.
        for number, seed in enumerate(seeds):
            first = (Month(2025, 12) + (number - len(seeds) // 2)).first_day + 23 * DAY
            say(f"Seed {seed}, from {first}")
            found += confusion(faulty_market(seed), first, first + 2 * DAY)
    print(f"Simulated faults, seeds {', '.join(map(str, seeds))}.\n\n{table(found)}")


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or SEEDS)
