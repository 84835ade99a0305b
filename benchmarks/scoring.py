"""A month scored from stored series: by Basepoint, by its rivals, and split another way."""

import shutil
from argparse import Namespace
from collections.abc import Iterator
from datetime import date, datetime
from random import Random

from django.core.files.storage import storages

from benchmarks import building
from benchmarks.building import MONTH
from benchmarks.harness import RUNS, Disagreement, Row, Timed, apart, middle, say
from benchmarks.rivals import Counts, Day, Job
from compliance.ledger import database, files
from compliance.rules import clock
from compliance.runs import terms
from compliance.runs.measures import GREDP
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from compliance.simulator.fleet import DROOP
from compliance.simulator.market import Market
from compliance.simulator.script import Mishap

MEMORY_GB = 2
# What the targets' "flat" and "linear" are taken to allow for ten times the data.
FLAT, LINEAR = 2, 12


def measure(size: Namespace) -> Iterator[Row]:
    # Imported here, so that they add nothing to the memory of the process that runs `score`.
    from benchmarks.rivals import with_duckdb, with_floor, with_pandas

    job = _job(size.resources, size.days)
    # In turn, so that both meet the same state of the machine and of its page cache.
    runs = [(apart(None, with_floor.score, job), apart(size.home, score)) for _ in range(RUNS)]
    floor, whole = middle(r[0] for r in runs).seconds, middle(r[1] for r in runs)
    yield Row(
        f"Score the month from {building.samples() / 1e6:,.0f} million stored samples"
        f" (median of {RUNS})",
        f"{whole.seconds:.1f} s, {whole.seconds / floor:.1f} times the floor's {floor:.1f} s",
        "at most 2 times",
        whole.seconds <= 2 * floor,
    )
    say("Scoring: a tenth of the market")
    home, resources = size.home / "tenth", size.resources // 10
    building.build(home, resources, size.days)
    ours = middle(apart(home, score) for _ in range(RUNS))
    yield from growth(ours, whole)

    if size.resources <= size.rival_resources:
        home, resources, ours = size.home, size.resources, whole
    job, counts = apart(home, _job, resources, size.days).value, apart(home, _counts).value
    for rival, name, least in ((with_duckdb, "DuckDB", 1), (with_pandas, "pandas", 5)):
        say(f"Scoring: {name}")
        theirs = apart(None, rival.score, job)
        _agree(name, theirs.value, counts)
        yield Row(
            f"… against {name}, on {resources:,} resources (every unit's counts agree)",
            f"{ours.seconds:.1f} s, {theirs.seconds / ours.seconds:.1f} times as fast as its "
            f"{theirs.seconds:.1f} s",
            f"at least {least} times" if least > 1 else "faster",
            theirs.seconds >= least * ours.seconds,
        )
    say("Scoring: in pieces")
    equal = apart(home, _in_pieces, POLARS_MAX_THREADS="1").value
    work = f"… split by day and QSE, shuffled, on one thread, on {resources:,} resources"
    yield Row(work, f"all {equal:,} digests are the same", "the same", True)


def growth(tenth: Timed, whole: Timed) -> Iterator[Row]:
    memory, time = whole.peak_gb / tenth.peak_gb, whole.seconds / tenth.seconds
    peak = f"{whole.peak_gb:.2f} GB"
    yield Row("… peak memory", peak, f"under {MEMORY_GB} GB", whole.peak_gb < MEMORY_GB)
    yield Row(
        "… memory, against a tenth of the data",
        f"{memory:.1f} times {tenth.peak_gb:.2f} GB",
        f"flat (at most {FLAT} times)",
        memory <= FLAT,
    )
    yield Row(
        "… time, against a tenth of the data",
        f"{time:.1f} times {tenth.seconds:.1f} s",
        f"linear (at most {LINEAR} times)",
        time <= LINEAR,
    )


def score() -> None:
    """All that `recompute --all` does for the verdicts: caching the terms and publishing too."""
    bring_up_to_date([MONTH], [GREDP.name], fresh=True)


def digests() -> dict[tuple[str, str], str]:
    published = Published.objects.filter(month=str(MONTH), measure=GREDP.name)
    return {(each.kind, each.subject): each.digest for each in published.defer("row")}


def _in_pieces() -> int:
    shutil.rmtree(storages["cache"].path(""))
    view = database.current()
    pieces = [(day, qse) for day in MONTH.days for qse in sorted(view.registry.qses)]
    Random(1).shuffle(pieces)
    for day, qse in pieces:
        terms.prepare(view, day, [qse])
    found = {(r.kind, r.subject): r.digest for r in GREDP.compute(database.current(), MONTH, None)}
    if found != digests():
        raise Disagreement("the digests depend on how the work is split")
    return len(found)


def _counts() -> Counts:
    rows = Published.objects.filter(month=str(MONTH), measure=GREDP.name, kind="monthly")
    return {r.subject: [r.row[name] for name in ("passed", "failed", "excluded")] for r in rows}


def _agree(rival: str, theirs: Counts, ours: Counts) -> None:
    for unit in sorted(ours.keys() | theirs.keys()):
        if ours.get(unit) != theirs.get(unit):
            raise Disagreement(
                f"{unit} passed, failed and was excluded {ours.get(unit)} times, "
                f"but {theirs.get(unit)} for {rival}"
            )


def _job(resources: int, day_count: int) -> Job:
    view, market, days = database.current(), building.market(resources), MONTH.days[:day_count]

    def stored(series: str, day: date) -> list[str]:
        parts = view.parts(series, day)
        return [storages["files"].path(files.name_of(part.event.sha256)) for part in parts]

    return Job(
        days=[
            Day(
                start=clock.day_start(day).isoformat(),
                end=clock.day_end(day).isoformat(),
                telemetry=stored("telemetry", day),
                base_points=stored("base_points", day),
                frequency=stored("frequency", day),
            )
            for day in days
        ],
        resources=[
            {"resource": plant.name, "unit": plant.site, "qse": plant.qse, "droop": DROOP}
            | {"kind": plant.technology.kind, "deadband_hz": plant.technology.deadband_hz}
            for plant in market.plants
        ],
        windows=[
            {"unit": unit, "start": start.isoformat(), "end": end.isoformat()}
            for unit, start, end in _windows(market)
        ],
    )


def _windows(market: Market) -> Iterator[tuple[str | None, datetime, datetime]]:
    """The script's exclusions, but for those that show in the series themselves."""
    for episode in market.episodes(MONTH):
        if episode.what is Mishap.TRIP:
            yield None, episode.start, episode.start + 20 * clock.MINUTE
        elif episode.what in (Mishap.DERATE, Mishap.FAILOVER):
            yield episode.resource, episode.start, episode.end
