"""Gives each row one instant, in the column `time`, or refuses it."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import polars as pl

from compliance.ingest.clock_changes import by_row_order, from_hours, hours_in, is_second_pass
from compliance.ingest.faults import Cause
from compliance.ingest.rows import Rows
from compliance.rules import clock

_TIME = pl.col("time")
_TWICE = pl.col("twice")
_KEYS = ("resource", "qse", "settlement_point", "point_type", "curve", "service", "submitted_at")
_WORKING = ("twice", "skipped", "repeated", "date", "hour", "interval", "interval_end")


def timed(rows: Rows) -> Iterator[pl.DataFrame]:
    """The table's rows. Those that wait on a clock change come last."""
    waiting = []
    for stamped in _stamped(rows):
        frame = _by_flag(rows, stamped)
        if frame["twice"].any():
            # The rows around the repeated hour show which way the file runs.
            hours = frame.filter(_TWICE)["time"].dt.truncate("1h").unique()
            near = pl.any_horizontal((_TIME - hour).abs() <= 3 * clock.HOUR for hour in hours)
            waiting.append(frame.filter(near))
            frame = frame.filter(~near)
        yield _finished(rows, frame)
    if waiting:
        yield _finished(rows, _by_order(rows, pl.concat(waiting)))


def _reject(rows: Rows, frame: pl.DataFrame, bad: pl.Expr, cause: Cause) -> pl.DataFrame:
    return rows.faults.reject(frame, bad, rows.heading("time", "interval_end", "hour"), cause)


def _wall(moment: datetime) -> str:
    return clock.iso(moment)[:19]


def _stamped(rows: Rows) -> Iterator[pl.DataFrame]:
    if "hour" not in rows.columns:
        for frame in rows:
            yield _from_ends(rows, frame) if "interval_end" in rows.columns else frame
        return
    waiting = []
    for read in rows:
        frame = read
        if "interval" in rows.columns:
            odd = ~pl.col("interval").is_in([1.0, 2.0, 3.0, 4.0])
            frame = rows.reject(frame, odd.fill_null(True), "interval", "it is not 1, 2, 3 or 4")
        changing = [day for day in frame["date"].unique() if hours_in(day) != 24]
        if changing:
            waiting.append(frame.filter(pl.col("date").is_in(changing)))
            frame = frame.filter(~pl.col("date").is_in(changing))
        if frame.height:
            yield _from_hours(rows, frame)
    if waiting:
        yield _from_hours(rows, pl.concat(waiting))


def _from_hours(rows: Rows, frame: pl.DataFrame) -> pl.DataFrame:
    def cause(row: dict[str, Any]) -> str:
        return f"hour ending {row['hour']} does not exist on {row['date']}"

    return _reject(rows, from_hours(frame), pl.col("skipped"), cause)


def _from_ends(rows: Rows, frame: pl.DataFrame) -> pl.DataFrame:
    """ERCOT stamps metered energy at 00:14:59, and only its number places a repeated interval."""
    end = pl.col("interval_end")
    on_the_mark = end == end.dt.truncate("15m")
    start = pl.when(on_the_mark).then(end - clock.SETTLEMENT_INTERVAL).otherwise(end)
    frame = frame.with_columns(time=start.dt.truncate("15m"))
    if "interval_number" not in rows.columns:
        return frame
    local = _TIME.dt.convert_time_zone(clock.CENTRAL.key)
    midnight = local.dt.truncate("1d").dt.convert_time_zone("UTC")
    counted = (_TIME - midnight).dt.total_minutes() // 15 + 1
    on_clock = local.dt.hour().cast(pl.Int64) * 4 + local.dt.minute() // 15 + 1
    number = pl.col("interval_number")
    second = _TWICE & (number == counted + 4)
    frame = rows.reject(
        frame,
        (number != counted) & (number != on_clock) & ~second,
        "interval_number",
        lambda row: f"interval {row['interval_number']:g} does not start at {_wall(row['time'])}",
    )
    return frame.with_columns(
        time=pl.when(second).then(_TIME + clock.HOUR).otherwise(_TIME),
        twice=_TWICE & number.is_null(),
    )


def _by_flag(rows: Rows, frame: pl.DataFrame) -> pl.DataFrame:
    if "repeated" not in rows.columns:
        return frame
    repeated = pl.col("repeated")
    if frame["repeated"].any():
        frame = rows.reject(
            frame,
            repeated & ~_TWICE & ~is_second_pass(_TIME),
            "repeated",
            lambda row: f"{_wall(row['time'])} is flagged, but is not in a repeated hour",
        )
    return frame.with_columns(
        time=pl.when(_TWICE & repeated).then(_TIME + clock.HOUR).otherwise(_TIME),
        twice=_TWICE & repeated.is_null(),
    )


def _by_order(rows: Rows, frame: pl.DataFrame) -> pl.DataFrame:
    # Two samples at one time are a duplicate, but two rows for one hour are its two passes.
    steps = pl.lit(rows.layout.step == clock.HOUR)
    if "curve" in rows.columns:
        steps = (pl.col("mw") < pl.col("mw").shift()).fill_null(True)
    frame = by_row_order(frame, [key for key in _KEYS if key in rows.columns], steps)

    def cause(row: dict[str, Any]) -> str:
        return (
            f"{_wall(row['time'])} happens twice, and the order of the rows does not show which "
            "this is; add an offset (-05:00, then -06:00) or a Repeated Hour Flag column"
        )

    return _reject(rows, frame, _TWICE, cause)


def _finished(rows: Rows, frame: pl.DataFrame) -> pl.DataFrame:
    if step := rows.layout.step:
        period = "an hour" if step == clock.HOUR else "a quarter hour"
        frame = _reject(
            rows,
            frame,
            _TIME.dt.truncate(step) != _TIME,
            lambda row: f"{_wall(row['time'])} is not the start of {period}",
        )
    return frame.drop(_WORKING, strict=False)
