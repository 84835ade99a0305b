"""What PRR586 and PRR656 would have charged and credited in each quarter hour of a day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import isnan

import numpy as np

from compliance.rules import money
from compliance.rules.clock import HOUR, INTERVAL, MINUTE, SETTLEMENT_INTERVAL, Month
from compliance.rules.windows import Window, overlapped
from compliance.rules.zonal import prr586, prr656
from compliance.rules.zonal.averages import Flags, Floats, any_of, blocks, means, ratio, spread
from compliance.zonal.day import SceDay
from compliance.zonal.events import SceAdjusted


@dataclass(frozen=True)
class Market:
    """An hour's capacity prices for Regulation, and the MW that ERCOT procured."""

    up_price: Decimal | None
    down_price: Decimal | None
    up_mw: float | None
    down_mw: float | None
    # The MW are the sum of the schedules imported, for want of ERCOT's own figure.
    from_schedules: bool


@dataclass
class Settled:
    """One proposal's quarter hour. Every QSE with SCE in it is in `charges` or in `missing`."""

    proposal: str
    start: datetime
    charges: dict[str, Decimal] = field(default_factory=dict)
    # The series whose absence keeps a QSE's charge from being known.
    missing: dict[str, str] = field(default_factory=dict)
    estimated: set[str] = field(default_factory=set)
    # None when there is money to pay out and no load to share it by.
    credits: dict[str, Decimal] | None = field(default_factory=dict)


class Charges:
    def __init__(self, day: SceDay):
        self.day = day
        self.present = any_of(~np.isnan(day.sce_mw), 15)

    def __iter__(self) -> Iterator[Settled]:
        for quarter in np.flatnonzero(self.present.any(axis=0)).tolist():
            yield self.prr586(quarter)
            yield self.prr656(quarter)

    def market(self, quarter: int) -> Market:
        return self._markets[quarter // 4]

    @cached_property
    def _markets(self) -> list[Market]:
        day, columns = self.day, ("reg_up_mw", "reg_down_mw")
        hours: dict[datetime, dict[str, Decimal | float]] = defaultdict(dict)
        for series in ("capacity_prices", "regulation_market"):
            for row in day.view.series(series, day.day, day.day).iter_rows(named=True):
                hours[row["hour_start"]] |= {k: v for k, v in row.items() if v is not None}
        markets = []
        totals_mw = [_hourly(np.abs(day.total_schedule_mw(column))) for column in columns]
        for hour, sums_mw in enumerate(zip(*totals_mw, strict=True)):
            row = hours[day.time(hour, HOUR)]
            prices = [row.get(name) for name in ("reg_up_price", "reg_down_price")]
            up_price, down_price = (None if each is None else Decimal(each) for each in prices)
            sizes = [float(row.get(*each)) for each in zip(columns, sums_mw, strict=True)]
            up_mw, down_mw = (None if np.isnan(each) else each for each in sizes)
            guessed = any(column not in row for column in columns)
            markets.append(Market(up_price, down_price, up_mw, down_mw, guessed))
        return markets

    @cached_property
    def shares(self) -> dict[datetime, dict[str, Decimal]]:
        """Each quarter hour's numerators of Load Ratio Share."""
        rows = self.day.view.series("load", self.day.day, self.day.day).drop_nulls("load_mwh")
        grouped = rows.group_by("interval_start").agg("qse", "load_mwh", "system_load_mwh")
        return {
            start: money.load_weights(
                dict(zip(qses, loads, strict=True)), max(filter(None, system), default=None)
            )
            for start, qses, loads, system in grouped.iter_rows()
        }

    @cached_property
    def adjustments(self) -> list[tuple[int, float | None, Window]]:
        """6.10.5.3 in PRR586: the QSE's row, the MW that ERCOT caused, and when."""
        day, month = self.day, Month.of(self.day.day)
        return [
            (day.qses.index(e.qse), e.mw, Window(e.at, e.until, e.type, (each.position,)))
            for each in day.view.events(SceAdjusted, month.start, month.end)
            if (e := each.event).qse in day.qses and e.at < day.end and e.until > day.start
        ]

    @cached_property
    def adjusted_mw(self) -> Floats:
        """ISCE, less what ERCOT's instructions caused; part of a minute counts in proportion."""
        sce_mw = self.day.sce_mw.copy()
        starts = np.arange(sce_mw.shape[1])
        for row, mw, window in self.adjustments:
            first, last = ((each - self.day.start) / MINUTE for each in (window.start, window.end))
            covered = np.minimum(starts + 1, last) - np.maximum(starts, first)
            sce_mw[row] -= (mw or 0) * np.maximum(covered, 0)
        return sce_mw

    @cached_property
    def need_mw(self) -> Floats:
        day, total_mw = self.day, np.nansum(self.adjusted_mw, axis=0)
        return prr586.regulation_need_mw(day.regulation_mw, day.ace_mw, total_mw, day.rules)

    @cached_property
    def factors(self) -> Floats:
        factors = prr586.demand_factor(self.adjusted_mw, self.need_mw)
        for row, mw, window in self.adjustments:
            if mw is None:
                unadjustable = overlapped([window], self.day.start, len(factors[row]), 15 * MINUTE)
                factors[row, unadjustable] = 0
        return factors

    def cost(self, quarter: int) -> Fraction | None:
        m = self.market(quarter)
        if m.up_price is None or m.down_price is None or m.up_mw is None or m.down_mw is None:
            return None
        return prr586.interval_cost(m.up_price, m.up_mw, m.down_price, m.down_mw, self.day.rules)

    @cached_property
    def _gaps(self) -> tuple[Flags, Flags]:
        """By quarter hour: too little of the system's data to judge, and any minute of any."""
        day = self.day
        blind = np.isnan(means(self.need_mw, 15))
        return blind, any_of(np.isnan(self.need_mw + day.sce_mw.sum(axis=0)), 15)

    def prr586(self, quarter: int) -> Settled:
        day = self.day
        settled = Settled("prr586", day.time(quarter, SETTLEMENT_INTERVAL))
        rows = np.flatnonzero(self.present[:, quarter])
        factors = {day.qses[row]: float(self.factors[row, quarter]) for row in rows}
        blind, patchy = (bool(flags[quarter]) for flags in self._gaps)
        if blind:
            settled.missing = dict.fromkeys(factors, "system")
            return settled
        owing = [qse for qse, factor in factors.items() if round(factor, 6) > 0]
        settled.charges = {qse: money.ZERO for qse in factors if qse not in owing}
        if owing and (cost := self.cost(quarter)) is not None:
            settled.charges |= prr586.reallocation(cost, factors)
            patchy |= self.market(quarter).from_schedules
        else:
            settled.missing = dict.fromkeys(owing, "regulation_market")
        settled.estimated = set(settled.charges) if patchy else set()
        return self._pay_out(settled)

    @cached_property
    def five_minute_mw(self) -> Floats:
        return means(self.day.sce_mw, 5)

    @cached_property
    def net_regulation_mw(self) -> Floats:
        return means(self.day.regulation_mw, 5)

    @cached_property
    def way(self) -> Floats:
        return prr656.direction(self.net_regulation_mw, self.day.rules)

    @cached_property
    def deadband_mw(self) -> Floats:
        return prr656.deadband_mw(spread(self.day.schedule_mw("energy_mw"), 3), self.day.rules)

    @cached_property
    def excused(self) -> Flags:
        return self.day.excused(self.five_minute_mw, INTERVAL)

    @cached_property
    def charged_mw(self) -> Floats:
        up_mw, down_mw = (
            spread(_hourly(np.abs(self.day.schedule_mw(column))), 12)
            for column in ("reg_up_mw", "reg_down_mw")
        )
        mw = prr656.charged_mw(self.five_minute_mw, self.way, self.deadband_mw, up_mw, down_mw)
        return np.where(self.excused, 0.0, mw)

    def prr656(self, quarter: int) -> Settled:
        day, market = self.day, self.market(quarter)
        settled = Settled("prr656", day.time(quarter, SETTLEMENT_INTERVAL))
        thirds = slice(3 * quarter, 3 * quarter + 3)
        prices = [market.up_price if way > 0 else market.down_price for way in self.way[thirds]]
        for row in np.flatnonzero(self.present[:, quarter]).tolist():
            qse, sizes_mw = day.qses[row], self.charged_mw[row, thirds].tolist()
            # Five minutes without its SCE leave a QSE's charge short, as in PRR586.
            errors_mw = self.five_minute_mw[row, thirds].tolist()
            thirds_held = zip(prices, sizes_mw, errors_mw, strict=True)
            held = [
                (price, mw) for price, mw, sce_mw in thirds_held if mw == 0 or not isnan(sce_mw)
            ]
            priced = [(price, mw) for price, mw in held if mw and price is not None]
            if not held:
                settled.missing[qse] = "sce"
            elif any(isnan(mw) for _, mw in held):
                settled.missing[qse] = "system" if np.isnan(self.way[thirds]).any() else "schedules"
            elif any(mw and price is None for price, mw in held):
                settled.missing[qse] = "regulation_market"
            else:
                settled.charges[qse] = prr656.charge(priced) if priced else money.ZERO
                settled.estimated |= {qse} if len(held) < 3 else set()
        return self._pay_out(settled)

    def _pay_out(self, settled: Settled) -> Settled:
        """9.6.1 in PRR586 and 6.8.6 in PRR656: the receipts go to load by Load Ratio Share."""
        if receipts := money.total(settled.charges.values()):
            weights = self.shares.get(settled.start)
            settled.credits = money.allocate(-receipts, weights) if weights else None
        return settled


def _hourly(quarters: Floats) -> Floats:
    """The mean of those of an hour's quarter hours that have a schedule."""
    runs = blocks(quarters, 4)
    return ratio(np.nansum(runs, axis=-1), np.count_nonzero(~np.isnan(runs), axis=-1))
