"""All that some resources' terms on one Operating Day are made from."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import zip_longest

import numpy as np

from compliance.ledger.events.grid import StatusChanged
from compliance.ledger.lru import Lru
from compliance.ledger.parts import Part
from compliance.ledger.recorded import Recorded
from compliance.ledger.registry import Registration
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import base_points, clock, scans, terms
from compliance.rules import thresholds as t
from compliance.rules.base_points import BasePoints
from compliance.rules.clock import DAY, Month
from compliance.rules.frequency import Frequency
from compliance.rules.scans import Grid, Samples, Scans, StatusWindow
from compliance.rules.terms import Governor, Terms
from compliance.runs.samples import Reader, as_samples, carried

_FREQUENCIES = Lru(40)
_GRIDS = Lru(40)
# The days, from the one in hand, whose rows can bear on it.
_DAYS_READ = {"telemetry": (0, -1), "base_points": (0, -1), "snapshots": (0, -1, 1)}

StatusEvents = dict[str, list[tuple[StatusWindow, Recorded[StatusChanged]]]]


def status_events(view: LedgerView) -> StatusEvents:
    """Each `status_changed` lasts to its `until` or the resource's next one."""

    def build() -> StatusEvents:
        by_resource = defaultdict(list)
        for each in view.events(StatusChanged):
            by_resource[each.event.resource].append(each)
        found: StatusEvents = defaultdict(list)
        for resource, changes in by_resource.items():
            for each, following in zip_longest(changes, changes[1:]):
                end = min(each.end, following.start) if following else each.end
                window = StatusWindow(each.start, end, each.event.status, each.event.override)
                found[resource].append((window, each))
        return dict(found)

    return view.derived("statuses", StatusChanged, build)


class Day:
    """It asks the view everything at once, so that threads can then work with no database."""

    def __init__(self, view: LedgerView, day: date, resources: Sequence[Registration]):
        self.day, self.rules = day, view.rules(day)
        self.resources = {each.resource: each for each in resources}
        self.grid: Grid = _GRIDS.get(day, lambda: Grid.of(day))
        self._file = view.source.file
        self._indexes = {n: view.index(Month.of(day + n * DAY)) for n in (-1, 0, 1)}
        self._frequency = [self._indexes[n].parts("frequency", day + n * DAY) for n in (-1, 0)]
        start, end, changes = clock.day_start(day), clock.day_end(day), status_events(view)
        self._statuses = {
            name: [
                window for window, _ in changes[name] if window.start < end and window.end > start
            ]
            for name in self.resources
            if name in changes
        }

    def parts(self, series: str, resource: str, days: Sequence[int] = (0,)) -> list[Part]:
        """Of this day (0), or those before and after."""
        held = (self._indexes[n].by_name(series, self.day + n * DAY) for n in days)
        return [part for by_name in held for part in by_name.get(resource, ())]

    @cached_property
    def key(self) -> str:
        """Changes when, and only when, an input of these terms does."""
        days = [("telemetry", 0), ("base_points", -1), ("base_points", 0)]
        days += [("snapshots", n) for n in (-1, 0, 1)]
        held = [
            self._indexes[n].parts(name, self.day + n * DAY, self.resources) for name, n in days
        ]
        before = self._indexes[-1].by_name("telemetry", self.day - DAY)
        carry = (carried(before.get(name, ()), name) for name in self.resources)
        return fingerprint(
            self.day,
            [[part.event.sha256 for part in parts] for parts in (*held, *self._frequency)],
            [row and sorted(row.items()) for row in carry],
            [
                (name, each.kind, each.droop, each.deadband_hz)
                for name, each in self.resources.items()
            ],
            {name: windows for name, windows in self._statuses.items() if windows},
            [self.rules[each] for each in (*terms.PARAMETERS, t.STORAGE_SCORING)],
        )

    def governor(self, resource: str) -> Governor:
        held, rules = self.resources[resource], self.rules
        return Governor(
            rules[t.DROOP] if held.droop is None else held.droop,
            rules[t.DEADBAND_HZ] if held.deadband_hz is None else held.deadband_hz,
            from_lsl=held.kind == "esr" and rules[t.STORAGE_SCORING] == "esredp",
        )

    @cached_property
    def frequency(self) -> Frequency:
        age = self.rules[t.SAMPLE_AGE_S]

        def build() -> Frequency:
            reader = Reader(self._file)
            samples = scans.joined([reader.merged(parts) for parts in self._frequency])
            at = scans.from_samples(samples, self.grid, age)
            return Frequency(np.where(at.covered, at["frequency_hz"], np.nan))

        hashes = tuple(part.event.sha256 for parts in self._frequency for part in parts)
        return _FREQUENCIES.get((self.day, age, hashes), build)

    def _telemetry(self, reader: Reader, resource: str) -> Samples:
        samples = reader.merged(self.parts("telemetry", resource), resource)
        starts_on_time = len(samples["time"]) and samples["time"][0] == self.grid.start
        last = (
            None if starts_on_time else carried(self.parts("telemetry", resource, [-1]), resource)
        )
        return scans.joined([as_samples(last), samples]) if last else samples

    def _runs(self, reader: Reader, resource: str) -> Samples:
        return reader.merged(self.parts("snapshots", resource, (-1, 0, 1)), resource)

    def base_points(self, reader: Reader, resource: str) -> BasePoints:
        """Those of this day, and the earlier ones that its first ramp can remember."""
        own = reader.merged(self.parts("base_points", resource, (-1, 0)), resource)
        points = BasePoints.of(own, self._runs(reader, resource), self.rules)
        bounds = self.grid.start - base_points.MEMORY, self.grid.edges[-1]
        kept = slice(*np.searchsorted(points.time, bounds))
        return BasePoints(scans.take(points.rows, kept), points.life)

    def scans(self, reader: Reader, resource: str) -> Scans:
        at = scans.from_samples(
            self._telemetry(reader, resource), self.grid, self.rules[t.SAMPLE_AGE_S]
        )
        if len((runs := self._runs(reader, resource))["time"]):
            snapshots = scans.from_snapshots(runs, self.grid, self.rules[t.SNAPSHOT_GAP_S])
            at = scans.best_of(at, snapshots, self.rules[t.MIN_SCANS])
        return scans.with_statuses(at, self.grid, self._statuses.get(resource, ()))

    def reader(self) -> Reader:
        return Reader(self._file)

    def terms(self) -> dict[str, Terms]:
        """Of each resource that has any input."""
        reader, found = self.reader(), {}
        for name, registration in self.resources.items():
            if not any(self.parts(series, name, days) for series, days in _DAYS_READ.items()):
                continue
            consumption = None
            if registration.kind == "clr":
                consumption = scans.joined(
                    [self._runs(reader, name), self._telemetry(reader, name)]
                )
            found[name] = terms.five_minute_terms(
                self.grid,
                self.scans(reader, name),
                self.base_points(reader, name),
                self.frequency,
                self.governor(name),
                self.rules,
                consumption,
            )
        return found
