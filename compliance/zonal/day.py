"""One Operating Day of SCE, with what the criteria and the proposals share.

Arrays have a row for each of `qses` and a column for each period; the system's have one row.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import HOUR, MINUTE, SETTLEMENT_INTERVAL, Month
from compliance.rules.windows import Window
from compliance.rules.zonal import criteria
from compliance.rules.zonal.averages import Flags, Floats, means, spread
from compliance.rules.zonal.exclusions import excused
from compliance.zonal import exclusions
from compliance.zonal.events import SceHoursExempted
from compliance.zonal.inputs import Gridded, names_in, scheduled

STATES = ("no_data", "idle", "excluded", "fail", "pass")


@dataclass(frozen=True)
class Periods:
    """The minutes of SCPS1, or the ten-minute periods of SCPS2."""

    sce_mw: Floats
    share: Floats
    # The compliance factor of a minute, or the bound of ten minutes in MW.
    value: Floats
    # Indices into STATES.
    states: NDArray[np.int64]

    def are(self, *states: str) -> Flags:
        return np.isin(self.states, [STATES.index(state) for state in states])


def sce_days(view: LedgerView, month: Month) -> Iterator["SceDay"]:
    """One at a time: a market's month of two-second SCE does not fit in memory."""
    return (SceDay(view, day) for day in month.days if view.parts("sce", day))


class SceDay:
    def __init__(self, view: LedgerView, day: date):
        self.view, self.day, self.rules = view, day, view.rules(day)
        self.start, self.end = clock.day_start(day), clock.day_end(day)
        month = Month.of(day)
        self.qses = view.memo(("sce qses", month), lambda: names_in(view, month, "sce"))
        sce, system = (Gridded.day(view, name, day, MINUTE) for name in ("sce", "system"))
        self.sce_mw = sce.of(self.qses, "sce_mw")
        self.generation_mw = sce.of(self.qses, "generation_mw")
        self.ace_mw = system.public("ace_mw")
        self.regulation_mw = system.public("regulation_mw")
        self.bias = system.public("bias_mw_per_tenth_hz")
        # From the last quarter hour of the day before, for the first change of schedule.
        since = self.start - SETTLEMENT_INTERVAL
        self._schedules = Gridded(view, "schedules", since, self.end, SETTLEMENT_INTERVAL)

    def time(self, index: int, step: timedelta) -> datetime:
        return self.start + int(index) * step

    def schedule_mw(self, column: str) -> Floats:
        """A column of the QSEs' schedules, by quarter hour."""
        value = pl.col(column) if column == "energy_mw" else scheduled(column)
        return self._schedules.of(self.qses, value)[:, 1:]

    def total_schedule_mw(self, column: str) -> Floats:
        """The sum over every QSE that has a schedule, with SCE or without."""
        table = self._schedules.of(self._schedules.names, scheduled(column))[:, 1:]
        return np.where(np.isnan(table).all(axis=0), np.nan, np.nansum(table, axis=0))

    @cached_property
    def frequency_hz(self) -> Floats:
        return Gridded.day(self.view, "frequency", self.day, MINUTE).public("frequency_hz")

    @cached_property
    def windows(self) -> dict[str, list[Window]]:
        return exclusions.windows(self.view, self.day, self.qses)

    def excused(self, sce_mw: Floats, step: timedelta) -> Flags:
        rows = zip(self.windows.values(), sce_mw, strict=True)
        return np.array([excused(each, self.start, step, row, self.rules) for each, row in rows])

    def grounds(self, qse: str, start: datetime, step: timedelta, sce_mw: float) -> list[Window]:
        """The windows that excuse one period, should it fail."""
        alone = np.array([sce_mw])
        return [w for w in self.windows[qse] if excused([w], start, step, alone, self.rules)[0]]

    @cached_property
    def _levels_mw(self) -> tuple[list[str], Floats]:
        """The SCE's QSEs come first, and then the others that have a schedule."""
        names = [*self.qses, *(name for name in self._schedules.names if name not in self.qses)]
        balancing = scheduled("balancing_up_mw") - scheduled("balancing_down_mw").abs()
        return names, self._schedules.of(names, pl.col("energy_mw") + balancing)

    @cached_property
    def change_mw(self) -> Floats:
        names, level_mw = self._levels_mw
        up_mw, down_mw = (
            self._schedules.of(names, scheduled(column).abs())[:, 1:]
            for column in ("reg_up_mw", "reg_down_mw")
        )
        return criteria.schedule_change_mw(level_mw, up_mw, down_mw)

    @cached_property
    def share(self) -> Floats:
        """The participation factor of each quarter hour."""
        own_mw, total_mw = self.change_mw[: len(self.qses)], np.nansum(self.change_mw, axis=0)
        return criteria.participation_factor(own_mw, total_mw, self.rules)

    @cached_property
    def share_is_estimated(self) -> Flags:
        """By minute: some QSE's schedule has none before it, so its change is unknown."""
        gaps = np.isnan(self._levels_mw[1])
        return np.repeat((gaps[:, :-1] & ~gaps[:, 1:]).any(axis=0), 15)

    @cached_property
    def minutes(self) -> Periods:
        share = spread(self.share, 15)
        factor = criteria.compliance_factor(
            self.sce_mw, self.frequency_hz, self.bias, share, self.rules
        )
        return self._judge(1, self.sce_mw, share, factor, criteria.minute_fails(factor))

    @cached_property
    def ten_minutes(self) -> Periods:
        sce_mw, share = means(self.sce_mw, 10), spread(self.share, 15)[:, ::10]
        bound_mw = criteria.limit_mw(means(self.bias, 10), share, self.rules)
        return self._judge(10, sce_mw, share, bound_mw, criteria.excess_mw(sce_mw, bound_mw) > 0)

    def _judge(
        self, size: int, sce_mw: Floats, share: Floats, value: Floats, fails: Flags
    ) -> Periods:
        idle = criteria.is_idle(means(self.generation_mw, size), self.rules)
        unknown = np.isnan(sce_mw + value) & ~idle
        tests = [unknown, idle, fails & self.excused(sce_mw, size * MINUTE), fails]
        return Periods(sce_mw, share, value, np.select(tests, range(len(tests)), len(tests)))

    @cached_property
    def exempted(self) -> Flags:
        """PRR661's exempted hours, by ten-minute period. A later request replaces an earlier."""
        starts = [self.time(n, HOUR) for n in range((self.end - self.start) // HOUR)]
        mask = np.zeros((len(self.qses), len(starts)), np.bool_)
        month = Month.of(self.day)
        for each in self.view.events(SceHoursExempted, month.start, month.end):
            event = each.event
            for column, start in enumerate(starts):
                if event.qse in self.qses and event.at <= start < event.end:
                    ending = start.astimezone(clock.CENTRAL).hour + 1
                    mask[self.qses.index(event.qse), column] = ending in event.hours_ending
        return np.repeat(mask, 6, axis=1)
