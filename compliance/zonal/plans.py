"""A QSE's Resource Plans against its telemetry (4.10.3) and its schedules (4.10.8)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import groupby

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.capacity.judge import capacity_tests
from compliance.ledger.events.grid import ForcedOutage, QualificationTest
from compliance.ledger.view import LedgerView
from compliance.rules import clock, flags, statuses
from compliance.rules.clock import HOUR, SETTLEMENT_INTERVAL, Month
from compliance.rules.scans import SCAN, SECOND
from compliance.rules.thresholds import MIN_SCANS, SAMPLE_AGE_S
from compliance.rules.windows import Window, day_slice, overlapped
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal import plans
from compliance.rules.zonal.averages import Flags, Floats, any_of, blocks, spread
from compliance.runs.columns import Row
from compliance.runs.day import fleets
from compliance.runs.terms import month_terms
from compliance.zonal.events import UnitsAggregated
from compliance.zonal.inputs import Gridded, names_in, scheduled

MEASURES = ("status", "up_as")
# The first that applies. The last two are the entries.
STATES = ("unmeasured", "testing", "no_data", "forced_outage", "occurrence", "agrees")


@dataclass(frozen=True)
class Track:
    """One unit's hours under 4.10.3, or the QSE's quarter hours under 4.10.8."""

    measure: str
    unit: str | None
    start: datetime
    step: timedelta
    states: NDArray[np.int64]
    estimated: Flags
    # What was compared, by the name of its column.
    values: dict[str, Floats]
    windows: list[Window]

    def row(self, index: int) -> Row:
        return {name: values[index] for name, values in self.values.items()} | {
            "measure": self.measure,
            "unit": self.unit,
            "period_start": self.start + index * self.step,
            "state": STATES[self.states[index]],
            "basis": "estimated" if self.estimated[index] else "measured",
        }


def qses_of(view: LedgerView, month: Month) -> list[str]:
    """Those with a plan or a schedule in the month."""
    index, found = view.index(month), set(names_in(view, month, "schedules"))
    for day in month.days:
        registered = view.registry.on(day)
        planned = (registered.get(name) for name in index.by_name("resource_plan", day))
        found |= {each.qse for each in planned if each and each.qse}
    return sorted(found)


def spans(view: LedgerView, qse: str, month: Month) -> Iterator["Span"]:
    """Runs of days with the same resources, Aggregated Units and rules."""
    approvals = view.events(UnitsAggregated, month.start, month.end)

    def aggregated(day: date) -> dict[str, str]:
        start, end = clock.day_start(day), clock.day_end(day)
        held = (
            e.event for e in approvals if e.event.qse == qse and e.start < end and e.end > start
        )
        return {resource: each.name for each in held for resource in each.resources}

    for (_, _, units), run in groupby(
        month.days, lambda day: (fleets(view, day).get(qse), view.rules(day), aggregated(day))
    ):
        yield Span(view, qse, list(run), units)


class Span:
    def __init__(self, view: LedgerView, qse: str, days: Sequence[date], approved: dict[str, str]):
        self.view, self.qse, self.days, self.rules = view, qse, days, view.rules(days[0])
        self.start, self.end = clock.day_start(days[0]), clock.day_end(days[-1])
        self.hours = (self.end - self.start) // HOUR
        self.fleet = {each.resource: each for each in fleets(view, days[0]).get(qse, [])}
        self.plans = plans.standing_plans(
            view.series("resource_plan", days[0], days[-1], self.fleet)
        )
        self.units: dict[str, list[str]] = defaultdict(list)
        for name, each in self.fleet.items():
            if not plans.is_left_out(each.kind, each.fuel):
                self.units[approved.get(name) or each.train or name].append(name)

    @cached_property
    def _tables(self) -> dict[str, Floats]:
        """The plans' columns, with a row for each resource; NaN where there is no plan."""
        columns = self.plans.select(
            pl.col("online", "planned_mw", "counted_hsl_mw").cast(pl.Float64),
            testing=(pl.col("status").str.to_uppercase() == "ONTEST").cast(pl.Float64).fill_null(0),
        )
        rows = np.searchsorted(sorted(self.fleet), self.plans["resource"].to_list())
        hours = (self.plans["hour_start"] - self.start).dt.total_hours().to_numpy()
        tables = {}
        for column in columns:
            tables[column.name] = np.full((len(self.fleet), self.hours), np.nan)
            tables[column.name][rows, hours] = column.to_numpy()
        return tables

    @cached_property
    def _outages(self) -> list[tuple[str, Window]]:
        length = self.rules[p.PLAN_OUTAGE_HOURS] * HOUR
        return [
            (e.resource, Window(e.at, e.at + length, "forced_outage", (each.position,)))
            for each in self.view.events(ForcedOutage, self.start - length, self.end)
            if (held := self.fleet.get((e := each.event).resource))
            and held.kind not in plans.LOAD_KINDS
        ]

    @cached_property
    def _tests(self) -> list[tuple[str, Window]]:
        view, start, end = self.view, self.start, self.end
        return [
            (each.event.resource, Window(each.start, each.end, "testing", (each.position,)))
            for each in view.events(QualificationTest, start, end)
        ] + [
            (resource, Window(test.vdi_at, test.ends_at, "testing"))
            for test in capacity_tests(view, start, end, [self.qse])
            for resource in test.resources
        ]

    def tracks(self) -> Iterator[Track]:
        planned = set(self.plans["resource"])
        yield from (self.status(u) for u, members in self.units.items() if planned & {*members})
        yield self.up_as()

    def status(self, unit: str) -> Track:
        members, month = self.units[unit], Month.of(self.start)
        rows = np.searchsorted(sorted(self.fleet), members)
        plan = {name: table[rows] for name, table in self._tables.items()}
        held, online = ~np.isnan(plan["testing"]), plan["online"] == 1
        within = day_slice(self.days[0], month, self.days[-1])
        terms = [month_terms(self.view, self.qse, month)[name][within] for name in members]
        # A sample from before an interval covers its first scans, and is no value of its own.
        carried = self.rules[SAMPLE_AGE_S] * SECOND // SCAN
        covered, enough = np.array([t.covered for t in terms]), self.rules[MIN_SCANS]
        valued = covered >= min(carried + 1, enough)
        mw = blocks(np.where(valued, np.array([t.atg_mw for t in terms]), np.nan), 12)
        # A train's idle configurations have no telemetry; any other member's gap is the unit's.
        present = ~np.isnan(mw).all(axis=-1)
        total_mw = np.where((online | present)[..., None], mw, 0).sum(axis=0)
        lowest_mw, highest_mw = np.fmin.reduce(total_mw, axis=-1), np.fmax.reduce(total_mw, axis=-1)
        planned_mw = np.where(online, plan["planned_mw"], 0).sum(axis=0)
        unknown = ~present.any(axis=0) | np.isnan(lowest_mw + planned_mw)
        # A member that runs with no plan, or with a status of neither kind, may be on-line.
        unknown |= ~online.any(axis=0) & ((held | present) & np.isnan(plan["online"])).any(axis=0)
        occurs = plans.status_occurs(
            online.any(axis=0), planned_mw, lowest_mw, highest_mw, self.rules
        )

        outages, tests = (
            [window for name, window in each if name in members]
            for each in (self._outages, self._tests)
        )
        testing = overlapped(tests, self.start, self.hours, HOUR) | (plan["testing"] == 1).any(
            axis=0
        )
        testing |= any_of(np.any([t.status & statuses.ONTEST != 0 for t in terms], axis=0), 12)
        dropped = plans.dropped(
            overlapped(outages, self.start, self.hours, HOUR), occurs, self.rules
        )
        estimated = any_of(np.any([t.has(flags.SNAPSHOTS) for t in terms], axis=0), 12)
        thin = any_of(np.asarray((valued & (covered < enough)).any(axis=0)), 12)
        estimated |= thin | (occurs & np.isnan(total_mw).any(axis=-1))
        states = np.select([~held.any(axis=0), testing, unknown, dropped, occurs], range(5), 5)
        values = {"planned_mw": planned_mw, "lowest_mw": lowest_mw, "highest_mw": highest_mw}
        return Track("status", unit, self.start, HOUR, states, estimated, values, outages + tests)

    def up_as(self) -> Track:
        step, count = SETTLEMENT_INTERVAL, 4 * self.hours
        schedules = Gridded(self.view, "schedules", self.start, self.end, step, [self.qse])
        services = scheduled("reg_up_mw") + scheduled("rrs_mw") + scheduled("nonspin_mw")
        services_mw = schedules.of([self.qse], services)[0]
        energy_mw = schedules.of([self.qse], pl.col("energy_mw") + scheduled("balancing_up_mw"))[0]
        held = ~np.isnan(self._tables["testing"])
        hourly_mw = np.where(held, self._tables["counted_hsl_mw"], 0).sum(axis=0)
        hsl_mw = spread(np.where(held.any(axis=0), hourly_mw, np.nan), 4)
        obligation_mw = energy_mw + services_mw
        occurs = plans.up_as_occurs(obligation_mw, hsl_mw, self.rules)
        outages, never = [window for _, window in self._outages], np.zeros(count, np.bool_)
        dropped = plans.dropped(overlapped(outages, self.start, count, step), occurs, self.rules)
        tests = [
            ~(services_mw.round(6) > 0),
            never,
            np.isnan(obligation_mw + hsl_mw),
            dropped,
            occurs,
        ]
        values = {"obligation_mw": obligation_mw, "hsl_mw": hsl_mw}
        states = np.select(tests, range(5), 5)
        return Track("up_as", None, self.start, step, states, never, values, outages)


def rows(view: LedgerView, month: Month, qse: str) -> Iterator[Row]:
    counts: dict[str, Counter[str]] = {measure: Counter() for measure in MEASURES}
    stands_in = False
    for span in spans(view, qse, month):
        stands_in |= span.plans["planned_is_lsl"].any()
        for track in span.tracks():
            by_state = np.bincount(track.states, minlength=len(STATES)).tolist()
            counts[track.measure].update(dict(zip(STATES, by_state, strict=True)))
            entries = track.states >= STATES.index("occurrence")
            counts[track.measure]["estimated"] += int((track.estimated & entries).sum())
    for measure, count in counts.items():
        total = count["occurrence"] + count["agrees"]
        yield {
            "qse": qse,
            "measure": measure,
            "occurrences": count["occurrence"],
            "entries": total,
            "score_pct": plans.score_pct(count["occurrence"], total),
            "excluded": count["testing"] + count["forced_outage"],
            "no_data": count["no_data"],
            "basis": "estimated" if count["estimated"] else "measured",
            "planned_is_lsl": stands_in and measure == "status",
        }


def occurrence_rows(view: LedgerView, month: Month, qse: str) -> Iterator[Row]:
    for span in spans(view, qse, month):
        for track in span.tracks():
            members = span.units[track.unit] if track.unit else None
            for index in np.flatnonzero(track.states == STATES.index("occurrence")).tolist():
                yield track.row(index) | {"qse": qse, "resource": members}
