"""All that some resources' terms on one Operating Day are made from."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from compliance.ledger.events.grid import StatusChanged
from compliance.ledger.lru import Lru
from compliance.ledger.parts import Part
from compliance.ledger.recorded import Recorded
from compliance.ledger.registry import Registration
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock, scans, terms
from compliance.rules import thresholds as t
from compliance.rules.base_points import BasePoints
from compliance.rules.clock import DAY, Month
from compliance.rules.frequency import Frequency
from compliance.rules.scans import Grid, Lanes, Samples, Scans, StatusWindow
from compliance.rules.terms import Governor
from compliance.runs.block import Block
from compliance.runs.samples import Reader, as_samples, carried

_FREQUENCIES = Lru(40)
_GRIDS = Lru(40)
# The days, from the one in hand, whose parts it reads.
_DAYS_READ = {"telemetry": (0,), "base_points": (-1, 0), "snapshots": (-1, 0, 1)}
# Enough resources at a time to spread NumPy's cost per call, and few enough to stay in cache.
_LANES = 16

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
        around = {n: (view.index(Month.of(day + n * DAY)), day + n * DAY) for n in (-1, 0, 1)}
        self._parts = {
            series: [around[n][0].by_name(series, around[n][1]) for n in days]
            for series, days in _DAYS_READ.items()
        }
        self._yesterday = around[-1][0].by_name("telemetry", day - DAY)
        self._frequency = [
            p for n in (-1, 0) for p in around[n][0].parts("frequency", around[n][1])
        ]
        start, end, changes = clock.day_start(day), clock.day_end(day), status_events(view)
        self._statuses = {
            name: [
                window for window, _ in changes[name] if window.start < end and window.end > start
            ]
            for name in self.resources
            if name in changes
        }

    def parts(self, series: str, resource: str) -> list[Part]:
        return [part for by_name in self._parts[series] for part in by_name.get(resource, ())]

    def _carried(self, resource: str) -> dict[str, Any] | None:
        return carried(self._yesterday.get(resource, ()), resource)

    def has_samples(self) -> bool:
        today = self._parts["telemetry"][0], self._parts["snapshots"][1]
        return any(name in by_name for by_name in today for name in self.resources)

    @cached_property
    def key(self) -> str:
        """Changes when, and only when, an input of these terms does."""
        held = [by_name for days in self._parts.values() for by_name in days if by_name]
        return fingerprint(
            self.day,
            "".join(part.event.sha256 for part in self._frequency),
            [
                (name, each.kind, each.droop, each.deadband_hz, self._carried(name))
                for name, each in self.resources.items()
            ],
            "".join(
                p.event.sha256 for name in self.resources for h in held for p in h.get(name, ())
            ),
            {name: windows for name, windows in self._statuses.items() if windows},
            [self.rules[each] for each in terms.PARAMETERS],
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
            at = scans.from_samples(self.reader().merged(self._frequency), self.grid, age)
            return Frequency(np.where(at.covered, at["frequency_hz"], np.nan))

        hashes = tuple(part.event.sha256 for part in self._frequency)
        return _FREQUENCIES.get((self.day, age, hashes), build)

    def reader(self) -> Reader:
        return Reader(self._file)

    def _telemetry(self, reader: Reader, resource: str) -> Samples:
        pieces = reader.pieces(self.parts("telemetry", resource), resource)
        starts_on_time = pieces and pieces[0]["time"][0] == self.grid.start
        if not starts_on_time and (last := self._carried(resource)):
            pieces.insert(0, as_samples(last))
        return scans.joined(pieces)

    def _lanes(self, reader: Reader, series: str, lanes: Lanes, names: Sequence[str]) -> Samples:
        return lanes.laid_out(reader.pieces(self.parts(series, name), name) for name in names)

    def base_points(self, reader: Reader, names: Sequence[str]) -> tuple[BasePoints, Lanes]:
        lanes = Lanes(self.grid.start, self.grid.intervals, len(names))
        own, runs = (self._lanes(reader, s, lanes, names) for s in ("base_points", "snapshots"))
        return BasePoints.of(own, runs, self.rules).lately(lanes), lanes

    def scans(self, reader: Reader, resource: str) -> Scans:
        samples = self._telemetry(reader, resource)
        at = scans.from_samples(samples, self.grid, self.rules[t.SAMPLE_AGE_S])
        if parts := self.parts("snapshots", resource):
            runs = reader.merged(parts, resource)
            snapshots = scans.from_snapshots(runs, self.grid, self.rules[t.SNAPSHOT_GAP_S])
            at = scans.best_of(at, snapshots, self.rules[t.MIN_SCANS])
        return scans.with_statuses(at, self.grid, self._statuses.get(resource, ()))

    def _consumption(self, reader: Reader, resource: str) -> list[Samples]:
        if self.resources[resource].kind != "clr":
            return []
        runs = reader.merged(self.parts("snapshots", resource), resource)
        readings = (runs, self.rules[t.SNAPSHOT_MATCH_MW]), (self._telemetry(reader, resource), 0)
        return [
            {name: scans.column(each, name) for name in ("time", "mw")}
            | {"rounding_mw": scans.repeated(rounding, len(each["time"]))}
            for each, rounding in readings
        ]

    def terms(self) -> Block:
        """Blank for each resource that has no input."""
        block = Block(list(self.resources), self.grid.intervals, {str(self.day): self.key})
        held = [self._yesterday, *(by_name for days in self._parts.values() for by_name in days)]
        active = [name for name in self.resources if any(name in by_name for by_name in held)]
        reader = self.reader()
        for first in range(0, len(active), _LANES):
            names = active[first : first + _LANES]
            points, lanes = self.base_points(reader, names)
            found = terms.five_minute_terms(
                lanes,
                [self.scans(reader, name) for name in names],
                [self.governor(name) for name in names],
                points,
                lanes.laid_out(self._consumption(reader, name) for name in names),
                self.frequency,
                self.rules,
            )
            block.fill(slice(None), Block(names, self.grid.intervals, columns=found))
        return block
