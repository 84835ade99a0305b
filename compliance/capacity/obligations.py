"""The deadlines of section 8.1.1.2, a paragraph to a function."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import TypeVar

from compliance.capacity import events as e
from compliance.capacity.deadlines import Deadline, business_days_after, deadline_source
from compliance.capacity.judge import capacity_tests
from compliance.capacity.qualification import passed_at
from compliance.ledger.events.resources import ResourceRegistered
from compliance.ledger.registry import NO_QSE
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.capacity import parameters as p
from compliance.rules.capacity.calendar import Season
from compliance.rules.capacity.loads import relay_cycles
from compliance.rules.clock import DAY, FOREVER, TICK, Month, Year

K = TypeVar("K")


def _earliest(times: Iterable[tuple[K, datetime]]) -> dict[K, datetime]:
    return dict(sorted(times, key=lambda each: each[1], reverse=True))


def _registered(view: LedgerView, day: date, kinds: Iterable[str]) -> list[ResourceRegistered]:
    return [each for each in view.registry.on(day).values() if each.kind in kinds]


def _qse(view: LedgerView, resource: str, day: date) -> str:
    return view.registry.qse_of(resource, day) or NO_QSE


@deadline_source
def seasonal_hsls(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """Paragraph (1). It is owed by whoever has the resource on the last day allowed."""
    season = Season.of(month.first_day)
    rules = view.rules(season.first.first_day)
    last_day = season.first.first_day + (rules[p.SEASONAL_HSL_DAYS] - 1) * DAY
    given = view.events(e.SeasonalHslSubmitted, season.start, season.end)
    met = _earliest((each.event.resource, each.event.at) for each in given)
    for each in _registered(view, last_day, e.GENERATION):
        known = each.capacity_mw is not None
        if each.capacity_mw is None or each.capacity_mw > rules[p.SEASONAL_HSL_ABOVE_MW]:
            yield Deadline(
                "seasonal_hsl",
                each.qse or NO_QSE,
                each.resource,
                clock.day_end(last_day),
                met.get(each.resource),
                citation="8.1.1.2(1)",
                note=str(season) if known else f"{season}; no capacity_mw is registered",
                since=season.start,
                applies=known,
            )


@deadline_source
def forms(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """Paragraph (2). Each QSE of a joint unit owes its own; a cancelled test needs none."""
    start = (month + -1).start
    sent = view.events(e.TestFormSubmitted, start - DAY)
    met = _earliest((e.original(view, each.event.vdi), each.event.at) for each in sent)
    for test in capacity_tests(view, start, month.end):
        if test.outcome == "cancelled":
            continue
        days = view.rules(clock.operating_day(test.vdi_at))[p.FORM_DAYS]
        for own in map(test.seen_by, test.qses):
            ids = [e.original(view, each.id) for each in own.vdis]
            yield Deadline(
                "test_form",
                own.qses[0],
                str(own.vdis[0].event.resource),
                business_days_after(view, test.ends_at - TICK, days),
                min((met[each] for each in ids if each in met), default=None),
                citation="8.1.1.2(2)",
                event=own.vdi,
                since=test.vdi_at,
            )


def retest_due(view: LedgerView, requested_at: datetime) -> datetime:
    days = view.rules(clock.operating_day(requested_at))[p.RETEST_DAYS]
    return business_days_after(view, requested_at, days)


def retested_at(view: LedgerView, since: datetime) -> dict[str, datetime]:
    """When each request got its retest, by its original id. A cancelled test is not one."""
    return _earliest(
        (e.original(view, each.event.retest_request), test.vdi_at)
        for vdi in view.events(e.Vdi, since)
        if vdi.event.retest_request
        for test in capacity_tests(view, vdi.event.at, vdi.event.at + TICK)
        for each in test.vdis
        if each.event.retest_request and test.outcome != "cancelled"
    )


@deadline_source
def retests(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """Paragraph (4). ERCOT owes nothing for a request beyond the month's limit."""
    start = (month + -1).start
    asked_for = view.events(e.RetestRequested, start, month.end)
    requests = [each for each in asked_for if e.retest_number(view, each)[1]]
    met = retested_at(view, start) if requests else {}
    for each in requests:
        asked = each.event
        yield Deadline(
            "retest",
            _qse(view, asked.resource, clock.operating_day(asked.at)),
            asked.resource,
            retest_due(view, asked.at),
            met.get(e.original(view, each.id)),
            owed_by="ercot",
            citation="8.1.1.2(4)",
            event=each.id,
            since=asked.at,
        )


@deadline_source
def condensers(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """Paragraph (6)."""
    season = Season.of(month.first_day)
    done = view.events(e.CondenserEvaluated, season.start, season.end)
    met = _earliest((each.event.resource, each.event.at) for each in done)
    designated = view.events(e.CondenserDesignated, season.start + TICK, month.end)
    for name, at in _earliest((each.event.resource, each.event.at) for each in designated).items():
        yield Deadline(
            "condenser_evaluation",
            _qse(view, name, month.last_day),
            name,
            season.end,
            met.get(name),
            citation="8.1.1.2(6)",
            note=str(season),
            since=max(at, season.start),
        )


@deadline_source
def clr_lists(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """Paragraph (10): this Season's list, and the next one's."""
    this = Season.of(month.first_day)
    for season in (this, this.next):
        sent = view.events(e.ClrListSubmitted, season.start, season.end)
        met = _earliest((each.event.qse, each.event.at) for each in sent)
        eve = season.first.first_day - DAY
        for qse in {each.qse for each in _registered(view, eve, ["clr"]) if each.qse}:
            yield Deadline(
                "clr_list",
                qse,
                qse,
                season.start,
                met.get(qse),
                citation="8.1.1.2(10)",
                note=str(season),
                since=(season.first + -1).start,
            )


@deadline_source
def telemetry_checks(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """Paragraph (11), by calendar year."""
    year = Year(month.year)
    given = view.events(e.ServiceQualified, year.start + TICK, month.end)
    qualified = {each.event.resource for each in given}
    for each in _registered(view, month.last_day, e.LOADS):
        checks = passed_at(view, each.resource, "telemetry")
        known = each.resource in qualified
        yield Deadline(
            "telemetry_check",
            each.qse or NO_QSE,
            each.resource,
            year.end,
            min((at for at in checks if year.start <= at < year.end), default=None),
            owed_by="ercot",
            citation="8.1.1.2(11)",
            note=str(year) if known else f"{year}; no qualification is recorded",
            since=year.start,
            applies=known,
        )


@deadline_source
def relay_tests(view: LedgerView, month: Month) -> Iterator[Deadline]:
    """Paragraph (11). A load that is qualified again keeps the clock that it had."""
    years = view.rules(month.last_day)[p.RELAY_YEARS]
    given = [q.event for q in view.events(e.ServiceQualified, end=month.end) if q.event.relay]
    until = {each.resource: each.until or FOREVER for each in given}
    for name, qualified_at in _earliest((each.resource, each.at) for each in given).items():
        for since, due_at, met_at in relay_cycles(
            qualified_at, passed_at(view, name, "relay"), years
        ):
            # A test made early restarts the clock, so the date that it replaced never comes.
            if due_at <= until[name] and month.start < min(until[name], met_at or FOREVER) + TICK:
                yield Deadline(
                    "relay_test",
                    _qse(view, name, month.last_day),
                    name,
                    due_at,
                    met_at,
                    citation="8.1.1.2(11)",
                    since=since,
                )
