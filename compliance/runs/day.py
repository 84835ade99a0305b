"""All that some resources' terms on one Operating Day are made from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property, lru_cache
from itertools import groupby, zip_longest
from typing import Any

import numpy as np

from compliance.ledger.events.grid import StatusChanged
from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.events.resources import RegistryChange
from compliance.ledger.lru import Lru
from compliance.ledger.parts import Part
from compliance.ledger.recorded import Recorded
from compliance.ledger.registry import NO_QSE, Registration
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
_grid_of = lru_cache(40)(Grid.of)
# The days, from the one in hand, whose parts it reads.
_DAYS_READ = {"telemetry": (0,), "base_points": (-1, 0), "snapshots": (-1, 0, 1)}
# Enough resources at a time to spread NumPy's cost per call over their Base Points.
_LANES = 32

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
    """It asks the view everything at once, so that another process can work with no database."""

    def __init__(self, view: LedgerView, day: date, resources: Sequence[Registration]):
        self.day, self.rules = day, view.rules(day)
        self.resources = {each.resource: each for each in resources}
        self._file = view.source.file
        around = view.memo(
            ("around", day),
            lambda: {n: (view.index(Month.of(day + n * DAY)), day + n * DAY) for n in (-1, 0, 1)},
        )

        def own(series: str, days_on: int) -> dict[str, list[Part]]:
            index, then = around[days_on]
            held = index.by_name(series, then)
            return {name: held[name] for name in self.resources if name in held} if held else {}

        self._parts = {name: [own(name, n) for n in days] for name, days in _DAYS_READ.items()}
        self._yesterday = own("telemetry", -1)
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

    @property
    def grid(self) -> Grid:
        return _grid_of(self.day)

    def parts(self, series: str, resource: str) -> list[Part]:
        return [part for by_name in self._parts[series] for part in by_name.get(resource, ())]

    def _carried(self, resource: str) -> dict[str, Any] | None:
        return carried(self._yesterday.get(resource, ()), resource)

    def has_samples(self) -> bool:
        return bool(self._parts["telemetry"][0] or self._parts["snapshots"][1])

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

    @property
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

    def dispatch_parts(self) -> set[Part]:
        """The small parts that it reads: those of Base Points and snapshots."""
        held = (*self._parts["base_points"], *self._parts["snapshots"])
        return {part for by_name in held for parts in by_name.values() for part in parts}

    def terms(self, reader: Reader) -> Block:
        """Blank for each resource that has no input."""
        block = Block(list(self.resources), self.grid.intervals, {str(self.day): self.key})
        held = [self._yesterday, *(by_name for days in self._parts.values() for by_name in days)]
        active = [name for name in self.resources if any(name in by_name for by_name in held)]
        last_reader = {part: name for name in active for part in self.parts("telemetry", name)}

        def each(names: Sequence[str]) -> Iterator[tuple[Scans, Governor]]:
            for name in names:
                yield self.scans(reader, name), self.governor(name)
                reader.close(p for p in self.parts("telemetry", name) if last_reader[p] == name)

        for first in range(0, len(active), _LANES):
            names = active[first : first + _LANES]
            points, lanes = self.base_points(reader, names)
            consumption = lanes.laid_out(self._consumption(reader, name) for name in names)
            found = terms.five_minute_terms(
                lanes, each(names), points, consumption, self.frequency, self.rules
            )
            block.fill(slice(None), Block(names, self.grid.intervals, columns=found))
        return block


def reader_for(days: Sequence[Day]) -> Reader:
    """Their small parts cost less read together, and days in a row share them."""
    reader = days[0].reader()
    reader.open(part for day in days for part in day.dispatch_parts())
    return reader


def terms_of(days: Sequence[Day]) -> list[Block]:
    reader = reader_for(days)
    return [day.terms(reader) for day in days]


def like_days(view: LedgerView, month: Month) -> list[list[date]]:
    """The runs of days over which no registration and no rule changes."""

    def build() -> list[list[date]]:
        epochs = view.registry.epochs(month.first_day, month.last_day)
        return [list(run) for each in epochs for _, run in groupby(clock.days(*each), view.rules)]

    return view.memo(("like days", month), build)


def fleets(view: LedgerView, day: date) -> dict[str, list[Registration]]:
    """Each QSE's resources on a day."""
    registered = view.registry.on(day)

    def build() -> dict[str, list[Registration]]:
        found = defaultdict(list)
        for each in registered.values():
            found[each.qse or NO_QSE].append(each)
        return dict(found)

    return view.memo(("fleets", id(registered)), build)


def days_of(view: LedgerView, qse: str, month: Month) -> list[Day]:
    def build() -> list[Day]:
        held = ((day, fleets(view, day).get(qse)) for day in month.days)
        return [Day(view, day, resources) for day, resources in held if resources]

    return view.memo(("days", qse, month), build)


def keys_of(view: LedgerView, qse: str, month: Month) -> dict[str, str]:
    """Each day's key. Views share them, since most events can change none."""

    def of_month() -> dict[str, dict[str, str]]:
        values = tuple(view.rules(day)[each] for day in month.days for each in terms.PARAMETERS)
        inputs = RegistryChange, SeriesRecorded, StatusChanged
        return view.derived((month, values), inputs, dict)

    known = view.memo(("day keys", month), of_month)
    if qse not in known:
        known[qse] = {str(day.day): day.key for day in days_of(view, qse, month)}
    return known[qse]


def terms_key(view: LedgerView, qse: str, month: Month) -> str:
    """Changes whenever the QSE's terms for the month can have."""
    keys = keys_of(view, qse, month)
    return view.memo(("terms", qse, month), lambda: fingerprint(list(keys.values())))
