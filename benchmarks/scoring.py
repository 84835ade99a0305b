"""A month scored from stored series: by Basepoint, by its rivals, and split another way."""

import shutil
from argparse import Namespace
from collections.abc import Iterator
from datetime import date, datetime
from importlib import import_module
from random import Random

from django.core.files.storage import storages

from benchmarks import building
from benchmarks.building import MONTH
from benchmarks.harness import Disagreement, Row, Timed, apart, say
from benchmarks.rivals import Counts, Day, Job
from compliance.ledger import database, files
from compliance.rules import clock
from compliance.runs import terms
from compliance.runs.measures import GREDP
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from compliance.simulator.market import Market
from compliance.simulator.script import Mishap

MEMORY_GB = 2
# What the targets' "flat" and "linear" are taken to allow for ten times the data.
FLAT, LINEAR = 2, 12


def measure(size: Namespace) -> Iterator[Row]:
    job, rivals = _job(size), {}
    ours = apart(size.home, score)
    for name in ("floor", "duckdb", "pandas"):
        say(f"Scoring: {name}")
        rivals[name] = apart(None, import_module(f"benchmarks.rivals.with_{name}").score, job)
        if name != "floor":
            _agree(name, rivals[name].value, _counts())
    floor, duckdb, pandas = (each.seconds for each in rivals.values())
    rate = building.samples() / ours.seconds / 1e6
    yield Row("Counts of pandas and DuckDB", f"the same for all {len(_counts()):,} units")
    yield Row("Score the month, no cached terms", f"{ours.seconds:.1f} s, {rate:.1f} M samples/s")
    yield Row(
        "… against the floor",
        f"{ours.seconds / floor:.1f} times its {floor:.1f} s",
        "at most 2 times",
        ours.seconds <= 2 * floor,
    )
    yield Row(
        "… against pandas",
        f"{pandas / ours.seconds:.1f} times as fast as its {pandas:.1f} s",
        "at least 5 times",
        pandas >= 5 * ours.seconds,
    )
    yield Row(
        "… against DuckDB",
        f"{duckdb / ours.seconds:.1f} times as fast as its {duckdb:.1f} s",
        "faster",
        duckdb > ours.seconds,
    )

    say("Scoring: a tenth of the market")
    tenth = size.home / "tenth"
    building.build(tenth, size.resources // 10, size.days)
    yield from growth(apart(tenth, score), ours)

    say("Scoring: split by day and QSE")
    shutil.rmtree(storages["cache"].path(""))
    if apart(size.home, _in_pieces, POLARS_MAX_THREADS="1").value != digests():
        raise Disagreement("the digests depend on how the work is split")
    yield Row(
        "Split by day and QSE, shuffled", f"all {len(digests()):,} digests equal", "equal", True
    )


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


def _in_pieces() -> dict[tuple[str, str], str]:
    view = database.current()
    pieces = [(day, qse) for day in MONTH.days for qse in sorted(view.registry.qses)]
    Random(1).shuffle(pieces)
    for day, qse in pieces:
        terms.prepare(view, day, [qse])
    return {(r.kind, r.subject): r.digest for r in GREDP.compute(database.current(), MONTH, None)}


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


def _job(size: Namespace) -> Job:
    view, market, days = (
        database.current(),
        building.market(size.resources),
        MONTH.days[: size.days],
    )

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
            {"resource": plant.name, "unit": plant.site, "qse": plant.qse, "droop": 0.05}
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
