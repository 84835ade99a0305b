"""ERCOT's 60-day SCED disclosures: a snapshot of each run, and each hour's offer."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from compliance.ingest import numbers
from compliance.ingest.rows import Rows
from compliance.ingest.shapes import Frames, Shaped
from compliance.ingest.summary import count
from compliance.ledger.series import PRICE
from compliance.rules import clock

# The first Operating Day whose disclosure holds every SCED run.
EVERY_RUN_FROM = date(2025, 12, 5)
_POINTS = range(1, 11)
_HOUR = ["resource", "hour"]


def disclosed(rows: Rows, frames: Frames) -> Shaped:
    offers = []
    for read in frames:
        frame = read.rename({"consumption_mw": "mw"}, strict=False)
        if frame.select((pl.col("time") < clock.day_start(EVERY_RUN_FROM)).any()).item():
            rows.summary.warn(
                f"disclosures before {EVERY_RUN_FROM} hold one SCED run in three, too far apart "
                "to cover an interval, so those days' intervals are no_data"
            )
        rows.summary.missing += frame["mw"].null_count()
        yield "snapshots", frame
        if columns := _offer_columns(rows):
            hourly = frame.select("row", "time", "resource", *columns, hour=_hour())
            # Only the first run of each different offer is worth holding.
            offers.append(hourly.sort("time").unique([*_HOUR, *columns], keep="first"))
    if offers:
        yield "curves", _curves(rows, pl.concat(offers))


def _hour() -> pl.Expr:
    return pl.col("time").dt.truncate("1h")


def _offer_columns(rows: Rows) -> list[str]:
    pairs = [(f"mw{n}", f"price{n}") for n in _POINTS]
    wide = [column for pair in pairs if set(pair) <= rows.columns.keys() for column in pair]
    return wide or ["offer"] * ("offer" in rows.columns)


def _curves(rows: Rows, runs: pl.DataFrame) -> pl.DataFrame:
    """The Submitted TPO at each hour's first run. One with no points is known to be no offer."""
    offers = runs.sort("time").unique([*_HOUR, *_offer_columns(rows)], keep="first")
    first = offers.sort("time", "row").unique(_HOUR, keep="first")
    if changes := offers.height - first.height:
        rows.summary.warn(
            f"{count(changes, 'offer')} changed within an hour, whose first run gives its curve"
        )
    points = pl.concat(_points(rows, first)).drop_nulls().sort("row", "point")
    # In 2014 the unused points were (0, 0), and not blank.
    zero = (pl.col("mw") == 0) & (pl.col("price") == 0)
    passed = ((pl.col("mw") > 0) | (pl.col("price") > 0)).cum_max()
    points = points.filter(~(zero & (passed | zero.all()).over("row")))
    curves = first.select("row", "resource", time="hour").join(
        points.unique(["row", "mw", "price"]), on="row", how="left"
    )
    offered = pl.col("mw").is_not_null()
    return curves.with_columns(
        curve=pl.when(offered).then(pl.lit("offer")).otherwise(pl.lit("no_offer"))
    )


def _points(rows: Rows, runs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    if _offer_columns(rows) != ["offer"]:
        for n in _POINTS:
            if f"mw{n}" in _offer_columns(rows):
                yield runs.select("row", point=pl.lit(n), mw=f"mw{n}", price=f"price{n}")
        return
    # gridstatus writes [[0.0, -10.01], [139.2, -10.0]].
    pairs = runs.select("row", pair=pl.col("offer").str.extract_all(r"[\[{(][^\[\]{}()]+[\]})]"))
    pairs = pairs.filter(pl.col("pair").list.len() > 0).explode("pair")
    mw, price = pairs["pair"].str.extract_groups(r"^.\s*([^, ]+)[, ]+([^, ]+)\s*.$").struct.unnest()
    points = pairs.with_row_index("point").with_columns(
        mw=numbers.floats(mw, "point"), price=numbers.prices(price, "point").cast(PRICE)
    )
    unread = pl.col("mw").is_null() | pl.col("price").is_null()
    rows.reject(points, unread, "offer", "it is not a list of [MW, price] points")
    rows.summary.warn("gridstatus rounds offer curves to two decimals")
    yield points.drop("pair")
