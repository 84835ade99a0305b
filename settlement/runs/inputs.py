"""Prices, meter values, curves and load, as settlement looks them up. Absent is None."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import polars as pl

from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL, Month
from compliance.rules.money import six
from settlement.rules.curves import Curve
from settlement.rules.emergency import Offer
from settlement.rules.statement import Shares

_NO_PRICE = np.iinfo(np.int64).min


class Prices:
    """A day's ordinary prices, as whole millionths: a row for each node."""

    def __init__(self, view: LedgerView, day: date):
        self._start = clock.day_start(day)
        rows = view.series("prices", day, day).filter(
            pl.col("point_type").fill_null("") == "", pl.col("price").is_not_null()
        )
        nodes = rows["settlement_point"]
        self._row = {name: n for n, name in enumerate(nodes.unique())}
        quarters = (clock.day_end(day) - self._start) // SETTLEMENT_INTERVAL
        self._millionths = np.full((len(self._row), quarters), _NO_PRICE)
        since = rows["interval_start"].to_numpy() - np.datetime64(clock.micros(self._start), "us")
        numbers = nodes.cast(pl.Enum(list(self._row))).to_physical().to_numpy()
        cells = numbers, since // np.timedelta64(SETTLEMENT_INTERVAL)
        self._millionths[cells] = rows["price"].to_physical().cast(pl.Int64).to_numpy()

    @classmethod
    def on(cls, view: LedgerView, day: date) -> "Prices":
        return view.memo(("prices", day), lambda: cls(view, day))

    def at(self, node: str | None, start: datetime) -> Decimal | None:
        if node not in self._row:
            return None
        quarter = (start - self._start) // SETTLEMENT_INTERVAL
        price = self._millionths[self._row[node], quarter]
        return None if price == _NO_PRICE else Decimal(int(price)).scaleb(-6)

    def highest(self, node: str | None) -> tuple[Decimal | None, bool]:
        """The highest of those imported, and whether that is all of the day's."""
        if node not in self._row:
            return None, False
        prices = self._millionths[self._row[node]]
        return Decimal(int(prices.max())).scaleb(-6), bool(prices.min() != _NO_PRICE)


def metered_mwh(view: LedgerView, resource: str, start: datetime) -> Decimal | None:
    day = clock.operating_day(start)

    def build() -> dict[datetime, float | None]:
        rows = view.series("meter", day, day, [resource])
        return dict(rows.select("interval_start", "metered_mwh").iter_rows())

    value = view.memo(("meter", resource, day), build).get(start)
    return None if value is None else six(value)


def offer(view: LedgerView, resource: str, hour: datetime) -> Offer:
    day = clock.operating_day(hour)
    rows = view.memo(("curves", resource, day), lambda: view.series("curves", day, day, [resource]))
    points: dict[str, list[tuple[float, Decimal]]] = defaultdict(list)
    for curve, mw, price in rows.filter(hour_start=hour).select("curve", "mw", "price").iter_rows():
        points[curve] += [] if mw is None or price is None else [(mw, price)]
    curves = {name: Curve.of(each) for name, each in points.items() if each}
    return Offer(curves.get("offer"), curves.get("cap"), none_made="no_offer" in points)


def load_qses(view: LedgerView, month: Month) -> dict[date, set[str]]:
    """Who is taken to serve load on each day: each QSE from its first day with load to its last.

    On a day with none, every QSE that has load in the month.
    """

    def build() -> dict[date, set[str]]:
        held = defaultdict(list)
        for day in month.days:
            for qse in view.index(month).by_name("load", day):
                held[qse].append(day)
        return {
            day: {qse for qse, days in held.items() if days[0] <= day <= days[-1]} or set(held)
            for day in month.days
        }

    return view.memo(("load qses", month), build)


class Loads:
    """A day's Load Ratio Shares."""

    def __init__(self, view: LedgerView, day: date):
        self._expected = load_qses(view, Month.of(day))[day]
        self._loads: dict[datetime, dict[str, float]] = defaultdict(dict)
        self._system: dict[datetime, float] = {}
        rows = view.series("load", day, day)
        for start, qse, load_mwh, system_mwh in rows.select(
            "interval_start", "qse", "load_mwh", "system_load_mwh"
        ).iter_rows():
            if load_mwh is not None:
                self._loads[start][qse] = load_mwh
            if system_mwh is not None:
                self._system[start] = max(system_mwh, self._system.get(start, system_mwh))

    def shares(self, start: datetime) -> Shares:
        return Shares.of(self._loads[start], self._system.get(start), self._expected)
