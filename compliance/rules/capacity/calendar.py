"""Seasons and Business Days, as section 2.1 defines them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from compliance.errors import Refused
from compliance.rules.clock import DAY, YEARS, Month, day_end, operating_day

SEASONS = {"spring": 3, "summer": 6, "fall": 9, "winter": 12}
SATURDAY, SUNDAY = 5, 6


@dataclass(frozen=True, order=True)
class Season:
    """Three months. A winter is named for the year of its December."""

    first: Month

    @classmethod
    def of(cls, moment: date | datetime) -> "Season":
        month = Month.of(moment)
        return cls(month + -(month.number % 3))

    @classmethod
    def parse(cls, text: str) -> "Season":
        found = re.fullmatch(r"([0-9]{4})-([a-z]+)", text.strip().lower())
        if not found or found[2] not in SEASONS or int(found[1]) not in YEARS:
            raise Refused(
                f"{text!r} is not a Season: write a year and one of {', '.join(SEASONS)}, "
                "such as 2026-summer"
            )
        return cls(Month(int(found[1]), SEASONS[found[2]]))

    def __str__(self) -> str:
        return f"{self.first.year}-{list(SEASONS)[self.first.number // 3 - 1]}"

    @property
    def next(self) -> "Season":
        return Season(self.first + 3)

    @property
    def start(self) -> datetime:
        return self.first.start

    @property
    def end(self) -> datetime:
        return self.next.start


def holidays(year: int, christmas_days: Iterable[int]) -> set[date]:
    """The holidays of `year`. Its New Year's Day may be observed on the 31 December before."""
    thanksgiving = _nth("Thu", 4, date(year, 11, 1))
    return {
        _observed(date(year, 1, 1)),
        _nth("Mon", 3, date(year, 1, 1)),  # Martin Luther King Day
        _nth("Mon", 1, date(year, 5, 25)),  # Memorial Day, the last Monday
        _observed(date(year, 7, 4)),
        _nth("Mon", 1, date(year, 9, 1)),  # Labor Day
        thanksgiving,
        thanksgiving + DAY,
        *(date(year, 12, day) for day in christmas_days),
    }


def business_days_after(
    moment: datetime, count: int, christmas_days: Callable[[int], Iterable[int]]
) -> datetime:
    """The end of the `count`th Business Day after the day of `moment`, which never counts.

    `christmas_days` gives the days of December that ERCOT picked in a year.
    """
    day = operating_day(moment)
    years = range(day.year, min(day.year + 3, YEARS.stop))
    closed = [each for year in years for each in holidays(year, christmas_days(year))]
    return day_end(_date(np.busday_offset(day, count, roll="backward", holidays=closed)))


def _nth(weekday: str, n: int, since: date) -> date:
    return _date(np.busday_offset(since, n - 1, roll="forward", weekmask=weekday))


def _date(day: np.datetime64) -> date:
    return date.fromisoformat(str(day))


def _observed(day: date) -> date:
    return day + {SATURDAY: -1, SUNDAY: 1}.get(day.weekday(), 0) * DAY
