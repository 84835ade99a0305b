"""Which inputs a month has, and one day's series on a grid."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from compliance.ledger.series import SERIES
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.zonal import parameters
from compliance.rules.zonal.averages import Floats, on_grid

# A series that serves in the place of another.
_STAND_INS = {"regulation_market": "capacity_prices", "telemetry": "snapshots"}


def lacking(view: LedgerView, month: Month, series: Iterable[str]) -> list[str]:
    """Those of `series` of which the month has no row. It reads no file."""
    held = view.index(month).series
    return [name for name in series if name not in held and _STAND_INS.get(name) not in held]


def names_in(view: LedgerView, month: Month, series: str) -> list[str]:
    """The QSEs or resources that have rows of a series in the month."""
    index = view.index(month)
    return sorted({name for day in month.days for name in index.by_name(series, day)})


def parts_key(view: LedgerView, month: Month, series: Sequence[str]) -> list[object]:
    """Changes whenever these series' rows or any zonal parameter do. It reads no file."""
    return [
        (
            [part.event.sha256 for name in series for part in view.parts(name, day)],
            [view.rules(day)[each] for each in parameters.ALL],
        )
        for day in month.days
    ]


class Gridded:
    """A series' rows as arrays of means: a row for each name, and a column for each period."""

    def __init__(
        self,
        view: LedgerView,
        series: str,
        start: datetime,
        end: datetime,
        step: timedelta,
        names: Sequence[str] | None = None,
    ):
        self._declared, self._grid = SERIES[series], (start, end, step)
        first, last = clock.operating_day(start), clock.operating_day(end - clock.TICK)
        self._rows = view.series(series, first, last, names)
        owner = self._declared.owner
        self._owned = self._rows.partition_by(owner, as_dict=True) if owner else {}
        self.names = sorted(str(name) for (name,) in self._owned)

    @classmethod
    def day(cls, view: LedgerView, series: str, day: date, step: timedelta) -> "Gridded":
        return cls(view, series, clock.day_start(day), clock.day_end(day), step)

    def public(self, value: str) -> Floats:
        return self._means(self._rows, pl.col(value))

    def of(self, names: Sequence[str], value: str | pl.Expr) -> Floats:
        start, end, step = self._grid
        column = pl.col(value) if isinstance(value, str) else value
        table = np.full((len(names), (end - start) // step), np.nan)
        for row, name in enumerate(names):
            if (name,) in self._owned:
                table[row] = self._means(self._owned[name,], column)
        return table

    def _means(self, rows: pl.DataFrame, value: pl.Expr) -> Floats:
        times_us = rows[self._declared.time].dt.epoch("us").to_numpy()
        return on_grid(times_us, rows.select(value).to_series().to_numpy(), *self._grid)


def scheduled(column: str) -> pl.Expr:
    """A service that a schedule leaves blank was not scheduled."""
    return pl.col(column).fill_null(0)


def known(value: float) -> float | None:
    """For a result: six decimals, and nothing in the place of NaN."""
    return None if np.isnan(value) else round(float(value), 6) + 0.0
