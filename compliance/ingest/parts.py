"""From a pile of rows to a part: sorted, with one value for each key."""

import io
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from compliance.ingest.faults import Faults
from compliance.ingest.spool import Pile, by_label
from compliance.ingest.summary import FileSummary
from compliance.ledger.series import SERIES, Series
from compliance.rules import clock

# Whole days of four-second samples, so that a resource seldom straddles two row groups.
ROW_GROUP = 6 * 21_600


@dataclass(frozen=True)
class Part:
    series: Series
    day: date
    qse: str | None
    frame: pl.DataFrame
    names: tuple[tuple[str, int], ...]

    def parquet(self) -> bytes:
        # LZ4 is half as large again as Zstandard, but scoring reads it three times as fast.
        data = io.BytesIO()
        self.frame.write_parquet(
            data, compression="lz4", statistics=False, row_group_size=ROW_GROUP
        )
        return data.getvalue()

    def carry(self) -> dict[str, dict[str, bool | float | str]] | None:
        """Each resource's last telemetry, if the next day's first scans could need it."""
        if self.series is not SERIES["telemetry"]:
            return None
        last = self.frame[np.cumsum([rows for _, rows in self.names]) - 1]
        late = last.filter(pl.col("time") >= clock.day_end(self.day) - clock.INTERVAL)
        return {
            row["resource"]: {k: v for k, v in row.items() if v is not None and k != "resource"}
            | {"time": clock.iso(row["time"])}
            for row in late.iter_rows(named=True)
        }


def finish(pile: Pile, summary: FileSummary, faults: Faults) -> Part:
    series, frame = pile.series, pile.take()
    names = sorted(pile.names)
    ranks = np.argsort(np.argsort(pile.names)).astype(np.uint32)[frame["owner"].to_numpy()]
    if (ranks[1:] < ranks[:-1]).any():
        frame, ranks = by_label(frame, ranks)
    frame = frame.with_columns(owner=ranks)
    if series.owner:
        frame = frame.with_columns(pl.Series(series.owner, names).gather(ranks))
    micros = frame[series.time].to_physical().to_numpy()
    if not ((micros[1:] > micros[:-1]) | (ranks[1:] != ranks[:-1])).all():
        frame = _one_value_a_key(series, frame, summary, faults)
    counts = np.bincount(frame["owner"].to_numpy(), minlength=len(names)).tolist()
    held = tuple((name, rows) for name, rows in zip(names, counts, strict=True) if name and rows)
    columns = [each for each in series.columns if each in frame.columns]
    return Part(series, pile.day, pile.qse, frame.select(columns), held)


def _one_value_a_key(
    series: Series, frame: pl.DataFrame, summary: FileSummary, faults: Faults
) -> pl.DataFrame:
    key = [each for each in series.key if each in frame.columns]
    values = [each for each in series.columns if each in frame.columns and each not in key]
    if series.name == "curves":
        # A curve has a row for each point, but nobody both makes an offer and makes none.
        frame = frame.sort(*key, "mw", "price", "row")
        curve, hour = pl.col("curve"), ["resource", series.time]
        both = ((curve == "offer").any() & (curve == "no_offer").any()).over(hour)
        frame = faults.reject(frame, both & (curve != "cap"), "curve", "offer and no_offer, both")
        return _without_duplicates(frame, [*key, *values], summary)
    frame = frame.sort(*key, "row")
    if not frame.select(_as_before(key).any()).item():
        return frame
    frame = _without_duplicates(frame, [*key, *values], summary)
    second = _as_before(key)
    cells = pl.struct("row", *values)
    frame = frame.with_columns(other=pl.when(second).then(cells.shift()).otherwise(cells.shift(-1)))

    def cause(row: dict[str, Any]) -> str:
        other = row["other"]
        column = next(each for each in values if row[each] != other[each])
        name = row.get(series.owner or "settlement_point") or series.name
        here, there = ("blank" if each[column] is None else each[column] for each in (row, other))
        return (
            f"two values for {name} at {clock.iso(row[series.time])}: "
            f"{column} is {here} here and {there} in {faults.place(other['row'])}"
        )

    return faults.reject(frame, second | second.shift(-1), None, cause).drop("other")


def _as_before(columns: list[str]) -> pl.Expr:
    same = pl.all_horizontal(pl.col(each).eq_missing(pl.col(each).shift()) for each in columns)
    return same & (pl.int_range(pl.len()) > 0)


def _without_duplicates(frame: pl.DataFrame, by: list[str], summary: FileSummary) -> pl.DataFrame:
    kept = frame.unique(by, keep="first", maintain_order=True)
    summary.duplicates += frame.height - kept.height
    return kept
