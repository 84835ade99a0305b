"""Balancing Up Load: the base Load, the first hour, and disqualification (6.10.5.2)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from compliance.rules.clock import CENTRAL, DAY, day_start, operating_day
from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p

# How far back like days are sought, when instructions spoil the nearer ones.
LOOKBACK_DAYS = 90


def like_intervals(start: datetime, is_weekday: Callable[[date], bool]) -> Iterator[datetime]:
    """The same quarter hour by the clock on earlier days of the same kind, latest first."""
    local = start.astimezone(CENTRAL)
    for back in range(1, LOOKBACK_DAYS + 1):
        day = local.date() - back * DAY
        moment = datetime.combine(day, local.time(), CENTRAL).astimezone(UTC)
        exists = moment.astimezone(CENTRAL).hour == local.hour
        if exists and is_weekday(day) == is_weekday(local.date()):
            yield moment


def base_intervals(
    start: datetime,
    is_weekday: Callable[[date], bool],
    was_instructed: Callable[[datetime], bool],
    rules: Rules,
) -> list[datetime] | None:
    """The ten weekdays, or six weekend days and holidays, that had no instruction then."""
    wanted = rules[p.BUL_WEEKDAYS if is_weekday(operating_day(start)) else p.BUL_WEEKEND_DAYS]
    free = [each for each in like_intervals(start, is_weekday) if not was_instructed(each)]
    return free[:wanted] if len(free) >= wanted else None


@dataclass(frozen=True)
class Quarter:
    """One deployed Settlement Interval."""

    start: datetime
    signal_mwh: float
    base_mwh: float | None
    metered_mwh: float | None

    @property
    def reduction_mwh(self) -> float | None:
        if self.base_mwh is None or self.metered_mwh is None:
            return None
        return round(self.base_mwh - self.metered_mwh, 6)

    @property
    def met(self) -> bool | None:
        """Metered Load is at or below the base Load less the signal."""
        reduction_mwh = self.reduction_mwh
        return None if reduction_mwh is None else reduction_mwh >= round(self.signal_mwh, 6)


def is_satisfactory(quarters: Sequence[Quarter]) -> bool | None:
    """The text asks that "any Settlement Interval during the hour" meets what was expected."""
    met = [quarter.met for quarter in quarters]
    return True if any(met) else None if None in met else False


def delivered_pct(quarters: Sequence[Quarter]) -> float | None:
    """The reduction over the signal, for the whole hour. Unknown if any part of it is."""
    known = [each.reduction_mwh for each in quarters if each.reduction_mwh is not None]
    signal_mwh = sum(each.signal_mwh for each in quarters)
    if len(known) < len(quarters) or signal_mwh <= 0:
        return None
    return round(100 * sum(known) / signal_mwh, 6)


def passes_retest(pct: float | None) -> bool | None:
    """ERCOT must have "actually received the committed Load reduction": all of it."""
    return None if pct is None else pct >= 100


@dataclass
class Standing:
    """One BUL's record, fed its deployments and retests in time order."""

    failures: list[datetime] = field(default_factory=list)
    retests: list[datetime] = field(default_factory=list)
    # Set while the BUL is disqualified.
    may_requalify_at: datetime | None = None

    def deployed(self, at: datetime, pct: float | None, rules: Rules) -> list[str]:
        """Count a first hour; returns the rules that it broke."""
        if self.may_requalify_at:
            return ["deployed_while_disqualified"]
        if pct is not None and pct < rules[p.BUL_REQUIRED_PCT]:
            self.failures.append(at)
            if in_year(self.failures, at) >= rules[p.BUL_FAILURES_A_YEAR]:
                wait = rules[p.BUL_WAIT_DAYS] * DAY
                self.may_requalify_at = day_start(operating_day(at) + wait)
        return []

    def retested(self, at: datetime, pct: float | None, rules: Rules) -> list[str]:
        """Count a requalification test. One that breaks a rule requalifies nothing."""
        self.retests.append(at)
        broken = {
            "not_disqualified": self.may_requalify_at is None,
            "retest_too_early": self.may_requalify_at is not None and at < self.may_requalify_at,
            "too_many_retests": in_year(self.retests, at) > rules[p.BUL_RETESTS_A_YEAR],
        }
        violations = [name for name, is_broken in broken.items() if is_broken]
        if not violations and passes_retest(pct):
            self.may_requalify_at = None
            self.failures.clear()
        return violations


def in_year(moments: Iterable[datetime], at: datetime) -> int:
    """How many of `moments` fall in the calendar year of `at`."""
    return sum(operating_day(each).year == operating_day(at).year for each in moments)
