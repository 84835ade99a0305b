"""Finding the stored parts of a series, and merging them into the rows that stand."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date

import polars as pl

from compliance.errors import Refused
from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.recorded import Recorded
from compliance.ledger.series import SERIES, Series

Part = Recorded[SeriesRecorded]
_AT_ONCE = 32


def _strength(part: Part) -> tuple[object, int]:
    """A file with no publication date counts as published when it was recorded."""
    return part.event.published or part.recorded_at, part.position


class Index:
    """One month's parts, by series, day and name."""

    def __init__(self, parts: Collection[Part]):
        self.size = len(parts)
        self._days: dict[tuple[str, date], list[Part]] = defaultdict(list)
        self._names: dict[tuple[str, date], dict[str, list[Part]]] = {}
        self.series: set[str] = set()
        self.qses: set[str] = set()
        self.simulated = False
        for part in sorted(parts, key=_strength):
            self._days[part.event.series, part.event.day].append(part)
            self.series.add(part.event.series)
            self.qses.add(part.event.qse or "")
            self.simulated |= part.event.simulated
        self.qses.discard("")

    def by_name(self, series: str, day: date) -> dict[str, list[Part]]:
        if (series, day) not in self._names:
            found = defaultdict(list)
            for part in self._days.get((series, day), ()):
                for name, _ in part.event.names:
                    found[name].append(part)
            self._names[series, day] = dict(found)
        return self._names[series, day]

    def parts(self, series: str, day: date, names: Iterable[str] | None = None) -> list[Part]:
        if names is None or SERIES[series].owner is None:
            return list(self._days.get((series, day), ()))
        if not (held := self.by_name(series, day)):
            return []
        return sorted({part for name in names for part in held.get(name, ())}, key=_strength)


def read(
    wanted: Sequence[SeriesRecorded], file: Callable[[str], bytes], names: bool = True
) -> list[pl.DataFrame]:
    """Small parts cost less together. Checking their hashes is left to `verify`."""
    if len(wanted) > _AT_ONCE:
        batches = (wanted[n : n + _AT_ONCE] for n in range(0, len(wanted), _AT_ONCE))
        return [frame for batch in batches for frame in read(batch, file, names)]
    try:
        scans = [
            pl.scan_parquet(file(part.sha256)).drop(
                [] if names else SERIES[part.series].owner or [], strict=False
            )
            for part in wanted
        ]
        frames = pl.collect_all(scans, engine="streaming" if len(scans) > 1 else "in-memory")
        if [frame.height for frame in frames] == [part.rows for part in wanted]:
            return frames
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        if len(wanted) == 1:
            raise _damaged(wanted[0]) from error
    if len(wanted) == 1:
        raise _damaged(wanted[0])
    return [frame for part in wanted for frame in read([part], file, names)]


def _damaged(part: SeriesRecorded) -> Refused:
    return Refused(
        f"stored file {part.sha256} ({part.series} of {part.day}) cannot be read as it was "
        "recorded; run `basepoint verify`"
    )


def strongest(frames: Sequence[pl.DataFrame], series: Series) -> pl.DataFrame:
    """For each key, the rows of the last frame that has it, sorted by key."""
    slot = [series.alike.get(name, pl.col(name)) for name in series.key]
    ranked = [frame.with_columns(_rank=pl.lit(rank)) for rank, frame in enumerate(frames)]
    return (
        pl.concat(ranked, how="diagonal_relaxed")
        .filter(pl.col("_rank") == pl.col("_rank").max().over(slot))
        .drop("_rank")
        .sort(series.key, maintain_order=True)
    )


def merge(
    name: str,
    days: Iterable[Sequence[Part]],
    names: Collection[str] | None,
    file: Callable[[str], bytes],
) -> pl.DataFrame:
    series = SERIES[name]
    frames = [pl.DataFrame(schema=dict(series.columns))]
    for parts in days:
        held = read([part.event for part in parts], file) if parts else []
        held = [frame.cast({c: series.columns[c] for c in frame.columns}) for frame in held]
        if names is not None and series.owner:
            held = [frame.filter(pl.col(series.owner).is_in(list(names))) for frame in held]
        owners = [owner for part in parts for owner, _ in part.event.names]
        if len(held) > 1 and not (series.owner and len(set(owners)) == len(owners)):
            full = [pl.concat([frames[0], frame], how="diagonal") for frame in held]
            held = [strongest(full, series)]
        frames += held
    return pl.concat(frames, how="diagonal").sort(series.key, maintain_order=True)
