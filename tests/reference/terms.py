"""Samples to five-minute terms, one scan at a time, as the rules are worded.

This imports nothing from the product and is slow on purpose: the engine is held against it.
A world's series are lists of rows in our own layouts, sorted by time, with None for a blank.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from statistics import fmean
from zoneinfo import ZoneInfo

SECOND = timedelta(seconds=1)
MINUTE = 60 * SECOND
INTERVAL = 5 * MINUTE
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
CENTRAL = ZoneInfo("America/Chicago")


@dataclass
class World:
    resources: dict = field(default_factory=dict)
    telemetry: dict = field(default_factory=dict)
    base_points: dict = field(default_factory=dict)
    snapshots: dict = field(default_factory=dict)
    dsr_load: dict = field(default_factory=dict)
    frequency: list = field(default_factory=list)
    events: list = field(default_factory=list)

    def of_type(self, *types):
        return sorted((e for e in self.events if e["type"] in types), key=lambda e: e["at"])

    def edition(self, moment):
        day = operating_day(moment)
        chosen = [e for e in self.of_type("edition_set") if operating_day(e["at"]) <= day]
        if chosen:
            return chosen[-1]["edition"]
        return "rtcb" if day >= date(2025, 12, 5) else "nodal"

    def dispatch(self, name):
        """A resource's Base Points: its own series, or else those of its SCED snapshots."""
        return self.base_points.get(name) or self.snapshots.get(name, [])


def operating_day(moment):
    return moment.astimezone(CENTRAL).date()


def scans(start):
    return [start + 4 * n * SECOND for n in range(75)]


def count_until(rows, moment):
    return bisect_right(rows, moment, key=lambda row: row["time"])


def fresh_sample(rows, scan):
    """The latest sample at or before the scan, if it is at most 60 s old."""
    count = count_until(rows, scan)
    if count and scan - rows[count - 1]["time"] <= 60 * SECOND:
        return rows[count - 1]
    return None


def snapshot_sample(runs, scan):
    count = count_until(runs, scan)
    if count in (0, len(runs)):
        return None
    a, b = runs[count - 1], runs[count]
    if b["time"] - a["time"] > 600 * SECOND:
        return None
    mw = a["mw"] + (b["mw"] - a["mw"]) * ((scan - a["time"]) / (b["time"] - a["time"]))
    return a | {"mw": mw, "regulation_mw": 0.0}


def in_force(base_points, moment):
    count = count_until(base_points, moment)
    if count and moment - base_points[count - 1]["time"] < 30 * MINUTE:
        return base_points[count - 1]
    return None


def first_scan_from(moment):
    return moment + (EPOCH - moment) % (4 * SECOND)


def ramp_value(ramp, scan):
    initial, target, start = ramp
    return initial + (target - initial) * min(1, (scan - start) / (300 * SECOND))


def ramped(base_points, at_scans):
    """The ramped Base Point at each scan, replayed from the first one that there ever was."""
    ramps, previous = [], None
    for point in base_points:
        start, target = first_scan_from(point["time"]), point["base_point_mw"]
        follows = previous is not None and point["time"] - previous < 30 * MINUTE
        ramps.append((ramp_value(ramps[-1], start) if follows else target, target, start))
        previous = point["time"]
    return [
        ramp_value(ramps[count_until(base_points, scan) - 1], scan)
        if in_force(base_points, scan)
        else None
        for scan in at_scans
    ]


def epfr(frequency_hz, hsl_mw, droop, deadband_hz):
    delta = frequency_hz - 60
    if abs(delta) <= deadband_hz:
        return 0.0
    if delta > 0:
        return (delta - deadband_hz) / (droop * 60 - deadband_hz) * hsl_mw * -1
    return (delta + deadband_hz) / (droop * 60 - deadband_hz) * hsl_mw * -1


def status_changes(world, name):
    return [event for event in world.of_type("status_changed") if event["resource"] == name]


def status(changes, sample, scan):
    begun = [e for e in changes if e["at"] <= scan]
    change = begun[-1] if begun else None
    if change and "until" in change and change["until"] <= scan:
        change = None
    if change and (change.get("override") or sample.get("status") is None):
        return change["status"]
    return sample.get("status")


@dataclass
class Terms:
    """One resource in one interval. Every list has an entry for each covered scan."""

    name: str
    samples: list
    statuses: list
    ramp: list
    epfr: list
    # The inputs for want of which it is an estimate.
    lacks: set

    @property
    def enough(self):
        return len(self.samples) >= 60 and None not in self.statuses

    def has(self, column):
        return all(sample.get(column) is not None for sample in self.samples)

    def mean(self, column):
        return fmean(sample.get(column) or 0.0 for sample in self.samples)

    def ever(self, *statuses):
        return any(each in statuses for each in self.statuses)


def terms(world, name, start):
    resource = world.resources[name]
    covered = {t: s for t in scans(start) if (s := fresh_sample(world.telemetry.get(name, []), t))}
    lacks = set()
    if len(covered) < 60:
        lacks.add("telemetry")
        runs = world.snapshots.get(name, [])
        covered = {t: s for t in scans(start) if (s := snapshot_sample(runs, t))}
    droop = resource.get("droop") or 0.05
    deadband_hz = resource.get("deadband_hz") or 0.017
    storage = resource["kind"] == "esr" and world.edition(start) == "rtcb"
    responses, no_frequency = [], 0
    for scan, sample in covered.items():
        frequency = fresh_sample(world.frequency, scan)
        no_frequency += frequency is None
        hz = frequency["frequency_hz"] if frequency else 60
        range_mw = sample.get("hsl_mw")
        if storage and range_mw is not None:
            range_mw = None if sample.get("lsl_mw") is None else abs(range_mw - sample["lsl_mw"])
        if range_mw is None and abs(hz - 60) > deadband_hz:
            lacks.add("hsl")
        responses.append(epfr(hz, range_mw or 0.0, droop, deadband_hz))
    changes = status_changes(world, name)
    statuses = [status(changes, sample, scan) for scan, sample in covered.items()]
    for sample, now in zip(covered.values(), statuses, strict=True):
        regulating = sample.get("regulating") or now in ("ONREG", "ONOSREG", "ONDSRREG", "ONRGL")
        if regulating and sample.get("regulation_mw") is None:
            lacks.add("regulation")
    if no_frequency > 15:
        lacks.add("frequency")
    return Terms(
        name=name,
        samples=list(covered.values()),
        statuses=statuses,
        ramp=ramped(world.dispatch(name), covered),
        epfr=responses,
        lacks=lacks,
    )
