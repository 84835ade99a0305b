"""Placing rows in time on the two days when the clocks change."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from compliance.ingest.times import WALL, central
from compliance.rules import clock

_TIME = pl.col("time")
_HOUR = pl.col("hour")


def hours_in(day: date) -> int:
    return (clock.day_end(day) - clock.day_start(day)) // clock.HOUR


def from_hours(frame: pl.DataFrame) -> pl.DataFrame:
    """Adds `times.central`'s columns to rows that have a date, an hour ending and an interval.

    It needs all of a changing day's rows at once: only an hour 25, or a 23-hour day that has
    an hour 3 and ends at 23, shows that the hours were counted and not read from the clock.
    """
    length = pl.col("date").replace_strict(
        {day: hours_in(day) for day in frame["date"].unique()}, return_dtype=pl.Int64
    )
    last = _HOUR.max().over("date")
    counted = (length != 24) & (last == length)
    counted &= (length == 25) | (_HOUR == 3).any().over("date")
    quarter = pl.col("interval") - 1 if "interval" in frame.columns else pl.lit(0)
    since = pl.duration(minutes=(_HOUR - 1) * 60 + quarter.cast(pl.Int64) * 15)
    midnight = pl.col("date").cast(WALL)
    elapsed = midnight.dt.replace_time_zone(clock.CENTRAL.key).dt.convert_time_zone("UTC") + since
    frame = frame.with_columns(central(frame.select(midnight + since).to_series()))
    return frame.with_columns(
        time=pl.when(counted).then(elapsed).when(_HOUR < 25).then(_TIME),
        twice=pl.col("twice") & ~counted,
        skipped=(pl.col("skipped") | (_HOUR == 25)) & ~counted,
    )


def is_second_pass(time: pl.Expr) -> pl.Expr:
    """Whether the clock showed the same an hour before."""

    def wall(moment: pl.Expr) -> pl.Expr:
        return moment.dt.convert_time_zone(clock.CENTRAL.key).dt.replace_time_zone(None)

    return wall(time) == wall(time - clock.HOUR)


def by_row_order(frame: pl.DataFrame, key: Sequence[str], same_time_steps: pl.Expr) -> pl.DataFrame:
    """Settles the rows whose time comes `twice`; those that order cannot settle stay `twice`.

    The frame also holds their neighbours in time. Order settles a resource's rows if the clock
    steps back exactly once among them, and all are then in order, oldest or newest first.
    """
    group = [*key, _TIME.dt.convert_time_zone(clock.CENTRAL.key).dt.date()]
    twice = pl.col("twice")
    before = _TIME.shift()
    step = (before > _TIME) | ((before == _TIME) & same_time_steps)
    steps = (step & twice & twice.shift()).fill_null(False).cum_sum()
    placed = pl.when(twice & (pl.col("steps") > 0)).then(_TIME + clock.HOUR).otherwise(_TIME)
    in_order = (pl.col("placed") >= pl.col("placed").shift()).all() & (pl.col("steps").max() == 1)
    for newest_first in (False, True):
        # With no neighbours to show the direction, only oldest first is believed.
        believed = in_order & ~twice.all() if newest_first else in_order
        frame = (
            frame.sort("row", descending=newest_first)
            .with_columns(steps=steps.over(group))
            .with_columns(placed=placed)
            .with_columns(settled=believed.over(group))
            .with_columns(
                time=pl.when("settled").then("placed").otherwise(_TIME),
                twice=twice & ~pl.col("settled"),
            )
        )
    return frame.drop("steps", "placed", "settled").sort("row")
