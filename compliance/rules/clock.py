"""Operating Days, months and intervals.

Every instant in the program is an aware UTC datetime: Python adds to a zoned one by the
wall clock, which is wrong twice a year. Central Prevailing Time appears only at the edges.
"""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from compliance.errors import Refused, UsageError

CENTRAL = ZoneInfo("America/Chicago")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
YEARS = range(1990, 2100)
BEGINNING = datetime(YEARS.start, 1, 1, 6, tzinfo=UTC)
FOREVER = datetime(YEARS.stop, 1, 1, 6, tzinfo=UTC)

TICK = timedelta(microseconds=1)
DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
MINUTE = timedelta(minutes=1)
INTERVAL = 5 * MINUTE
SETTLEMENT_INTERVAL = 15 * MINUTE


@lru_cache(maxsize=4096)
def day_start(day: date) -> datetime:
    return datetime.combine(day, time(), CENTRAL).astimezone(UTC)


def day_end(day: date) -> datetime:
    return day_start(day + DAY)


def operating_day(moment: datetime) -> date:
    return moment.astimezone(CENTRAL).date()


def days(first: date, last: date) -> list[date]:
    """The days from `first` to `last`, both included."""
    return [first + n * DAY for n in range((last - first).days + 1)]


def floor(moment: datetime, step: timedelta = INTERVAL) -> datetime:
    """The start of the interval that holds `moment`; `step` is an hour or divides one."""
    return moment - (moment - EPOCH) % step


def micros(moment: datetime) -> int:
    """Microseconds since the epoch: how arrays hold time."""
    return (moment - EPOCH) // TICK


def from_micros(count: int) -> datetime:
    return EPOCH + timedelta(microseconds=int(count))


def iso(moment: datetime) -> str:
    """ISO 8601 with the Central offset."""
    return moment.astimezone(CENTRAL).isoformat()


def shown(moment: datetime) -> str:
    """For people: Central time with its zone, which tells the repeated hour from the first."""
    local = moment.astimezone(CENTRAL)
    return local.strftime("%Y-%m-%d %H:%M:%S %Z" if local.second else "%Y-%m-%d %H:%M %Z")


def is_repeated(moment: datetime) -> bool:
    """Whether `moment` is in the second 01:00 hour of the autumn clock change."""
    return bool(moment.astimezone(UTC).astimezone(CENTRAL).fold)


def to_utc(moment: datetime) -> datetime:
    """A time with no offset is Central, unless the clock skips or repeats it."""
    if not BEGINNING.year <= moment.year < FOREVER.year:
        raise Refused(f"{moment.isoformat()} is not between {YEARS[0]} and {YEARS[-1]}")
    if moment.tzinfo is not None:
        return moment.astimezone(UTC)
    early, late = (moment.replace(tzinfo=CENTRAL, fold=n).astimezone(UTC) for n in (0, 1))
    if early > late:
        raise Refused(f"{moment.isoformat()} does not exist: the clocks go forward over it")
    if early < late:
        raise Refused(f"{moment.isoformat()} happens twice: write {iso(early)} or {iso(late)}")
    return early


def parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise Refused(f"{text!r} is not an ISO 8601 time, such as 2026-04-01T14:05") from None
    return to_utc(moment)


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Month":
        found = re.fullmatch(r"([0-9]{4})-(0[1-9]|1[0-2])", text.strip())
        if not found or int(found[1]) not in YEARS:
            raise UsageError(f"{text!r} is not a month, such as 2026-04")
        return cls(int(found[1]), int(found[2]))

    @classmethod
    def of(cls, moment: date | datetime) -> "Month":
        day = operating_day(moment) if isinstance(moment, datetime) else moment
        return cls(day.year, day.month)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    @property
    def months(self) -> list["Month"]:
        """As a year has, so that either can be a report's period."""
        return [self]

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        return (self + 1).first_day - DAY

    @property
    def days(self) -> list[date]:
        return days(self.first_day, self.last_day)

    @property
    def start(self) -> datetime:
        return day_start(self.first_day)

    @property
    def end(self) -> datetime:
        return day_end(self.last_day)

    @property
    def intervals(self) -> int:
        return (self.end - self.start) // INTERVAL


@dataclass(frozen=True, order=True)
class Year:
    year: int

    @classmethod
    def parse(cls, text: str) -> "Year":
        if not re.fullmatch(r"[0-9]{4}", text.strip()) or int(text) not in YEARS:
            raise UsageError(f"{text!r} is not a year, such as 2026")
        return cls(int(text))

    def __str__(self) -> str:
        return str(self.year)

    @property
    def months(self) -> list[Month]:
        return [Month(self.year, number) for number in range(1, 13)]

    @property
    def start(self) -> datetime:
        return self.months[0].start

    @property
    def end(self) -> datetime:
        return self.months[-1].end
