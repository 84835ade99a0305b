"""Each resource's HSL for a Season, and what set it: 8.1.1.2(1), (2) and (4)."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from compliance.capacity.events import DemonstrationTest, SeasonalHslSubmitted
from compliance.capacity.judge import capacity_tests
from compliance.capacity.telemetry import demonstrated
from compliance.ledger.event import Event
from compliance.ledger.recorded import Recorded
from compliance.ledger.registry import NO_QSE
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.capacity.calendar import Season


@dataclass(frozen=True)
class SeasonalHsl:
    resource: str
    qse: str
    at: datetime
    source: Literal["submitted", "test", "retest", "demonstration"]
    # None if a test or demonstration lacks telemetry.
    hsl_mw: float | None
    event: Recorded[Event]
    estimated: bool = False
    violations: tuple[str, ...] = ()
    state: Literal["in_force", "superseded", "above_tested", "no_data"] = "superseded"


def seasonal_hsls(
    view: LedgerView, season: Season, end: datetime, qses: Collection[str] | None
) -> list[SeasonalHsl]:
    """Every value that was given or shown for a Season before `end`, by resource and time."""
    values = sorted(
        [
            *(each for each in _submissions(view, season, qses) if each.at < end),
            *_tests(view, season.start, end, qses),
            *demonstrations(view, season.start, end, qses),
        ],
        key=lambda each: (each.resource, each.at, each.event.position),
    )
    tested_mw: dict[str, float] = {}
    in_force: dict[str, int] = {}
    for number, each in enumerate(values):
        if each.hsl_mw is None:
            values[number] = replace(each, state="no_data")
        elif each.source != "submitted":
            tested_mw[each.resource], in_force[each.resource] = each.hsl_mw, number
        elif each.hsl_mw > tested_mw.get(each.resource, each.hsl_mw):
            # Only a retest or a demonstration raises what a test has shown.
            values[number] = replace(each, state="above_tested")
        else:
            in_force[each.resource] = number
    for number in in_force.values():
        values[number] = replace(values[number], state="in_force")
    return values


def demonstrations(
    view: LedgerView, start: datetime, end: datetime, qses: Collection[str] | None
) -> Iterator[SeasonalHsl]:
    for each in view.events(DemonstrationTest, start, end):
        test = each.event
        qse = view.registry.qse_of(test.resource, clock.operating_day(test.at)) or NO_QSE
        if test.at >= start and (qses is None or qse in qses):
            hold = demonstrated(view, test.resource, test.at, test.until)
            yield SeasonalHsl(
                test.resource, qse, test.at, "demonstration", hold.mean_mw, each, hold.estimated
            )


def _submissions(
    view: LedgerView, season: Season, qses: Collection[str] | None
) -> Iterator[SeasonalHsl]:
    for each in view.events(SeasonalHslSubmitted, season.start, season.end):
        given = each.event
        day = clock.operating_day(max(given.at, season.start))
        qse = view.registry.qse_of(given.resource, day) or NO_QSE
        if qses is None or qse in qses:
            yield SeasonalHsl(given.resource, qse, given.at, "submitted", given.hsl_mw, each)


def _tests(
    view: LedgerView, start: datetime, end: datetime, qses: Collection[str] | None
) -> Iterator[SeasonalHsl]:
    """Each member of a train or joint unit gets its own part of the demonstrated sum."""
    for test in capacity_tests(view, start, end, qses):
        if test.vdi_at < start or test.outcome == "cancelled":
            continue
        for name, mw in test.observed.members_mw.items():
            qse = test.qse_of[name]
            if qses is None or qse in qses:
                own = test.seen_by(qse)
                yield SeasonalHsl(
                    name,
                    qse,
                    test.vdi_at,
                    "retest" if test.retest else "test",
                    mw,
                    own.vdis[0],
                    test.judgement.basis == "estimated",
                    tuple(own.violations),
                )
