"""Load Resources' qualification and upkeep: 8.1.1.2(10) to (14)."""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime

from compliance.rules.clock import DAY, day_end, operating_day


def qualification_faults(kind: str, passed: Collection[str], new_qse_unproven: bool) -> list[str]:
    """Why a qualification does not hold, given the tests that the resource has ever passed."""
    faults = {
        "capability_not_verified": kind == "clr" and "net_dependable_capability" not in passed,
        "new_qse_unproven": new_qse_unproven,
        "no_interruption_test": kind in ("clr", "load") and "interruption" not in passed,
    }
    return [fault for fault, found in faults.items() if found]


def relay_cycles(
    qualified_at: datetime, tests: Iterable[datetime], years: int
) -> Iterator[tuple[datetime, datetime, datetime | None]]:
    """Paragraph (11): when each relay test began to be owed, was due, and was made.

    The clock starts at the last test before qualification, or with none at qualification.
    """
    ordered = sorted(set(tests))
    since = max((each for each in ordered if each <= qualified_at), default=qualified_at)
    for tested_at in (each for each in ordered if each > since):
        yield since, _anniversary_end(since, years), tested_at
        since = tested_at
    yield since, _anniversary_end(since, years), None


def _anniversary_end(moment: datetime, years: int) -> datetime:
    day = operating_day(moment)
    if (day.month, day.day) == (2, 29):
        day -= DAY
    return day_end(day.replace(year=day.year + years))
