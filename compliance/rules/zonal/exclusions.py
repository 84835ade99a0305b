"""The periods that 6.10.6 removes from a QSE's performance, before and after PRR662."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from compliance.rules.clock import HOUR, MINUTE, SETTLEMENT_INTERVAL, floor
from compliance.rules.parameters import Rules
from compliance.rules.windows import Window, overlapped
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.averages import Flags, Floats, rounded

# Each ground's item of 6.10.6: as it stood, and as PRR662 amends it. None where it is no ground.
ITEMS = {
    "forced_outage": ("(1)", "(1)"),
    "unusual_event": ("(2)", "(2)"),
    "verbal_instruction": ("(3)", "(3)"),
    "beyond_bid_ramp": ("(4)", None),
    "beyond_capability": ("(4)", "(4)"),
    "rrs_ramp": ("(4)", "(5)"),
    "nonspin_ramp_in": ("(5)", "(6)"),
    "nonspin_ramp_out": ("(5)", "(6)"),
    "testing": (None, "(7)"),
    "renewables_only": (None, "(8)"),
    "load_recall": ("(6), PIP112", "(9), PIP112"),
    "abnormal_period": ("(6)", "(9)"),
}


def is_amended(rules: Rules) -> bool:
    return rules[p.EXCLUSIONS] == "prr662"


def item(ground: str, rules: Rules) -> str | None:
    return ITEMS[ground][is_amended(rules)]


def whole_intervals(start: datetime, end: datetime) -> tuple[datetime, datetime]:
    """The entire Settlement Intervals that a period touches; for an instant, the one it is in."""
    first, last = floor(start, SETTLEMENT_INTERVAL), floor(end, SETTLEMENT_INTERVAL)
    return first, last if first < last == end else last + SETTLEMENT_INTERVAL


def extent(
    ground: str, at: datetime, until: datetime | None, rules: Rules
) -> tuple[datetime, datetime]:
    """From when until when an event on this ground excludes."""
    match ground:
        case "forced_outage":
            return at, at + rules[p.OUTAGE_HOURS] * HOUR
        case "rrs_ramp":
            return at, at + rules[p.RRS_RAMP_MIN] * MINUTE
        case "nonspin_ramp_out":
            return whole_intervals(at, at + rules[p.NONSPIN_RECALL_MIN] * MINUTE)
        case "load_recall":
            latest = at + rules[p.LOAD_RECALL_HOURS] * HOUR
            return at, min(until or latest, latest)
        case "unusual_event" | "verbal_instruction" | "nonspin_ramp_in" | "testing":
            return whole_intervals(at, until or at)
    return at, until or at


def within_allowance(tests: Iterable[Window], since: datetime, rules: Rules) -> Iterator[Window]:
    """PRR662's cap on a month's test hours, spent on the earliest. With none set, all count."""
    hours = rules[p.TEST_HOURS]
    left = timedelta.max if hours is None else int(hours * 4) * SETTLEMENT_INTERVAL
    for test in sorted(tests, key=lambda each: each.start):
        start = max(test.start, since)
        length = min(test.end - start, left)
        if length > timedelta():
            since, left = start + length, left - length
            yield replace(test, start=start, end=since)


def excused(
    windows: Sequence[Window], start: datetime, step: timedelta, sce_mw: Floats, rules: Rules
) -> Flags:
    """Which periods a window covers. The caller removes only those that do not pass."""
    mask = np.zeros(len(sce_mw), np.bool_)
    for ground in {window.reason for window in windows}:
        touched = overlapped((w for w in windows if w.reason == ground), start, len(sce_mw), step)
        if ground == "forced_outage" and is_amended(rules):
            touched &= rounded(sce_mw) < 0
        mask |= touched
    return mask
