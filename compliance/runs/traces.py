"""Four-second values over any stretch of time, for charts, capacity tests and settlement."""

from datetime import date, datetime

import numpy as np
import polars as pl

from compliance.ledger.series import TIME
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock, scans
from compliance.rules.base_points import BasePoints
from compliance.rules.scans import Floats
from compliance.rules.thresholds import RAMP_S
from compliance.runs.day import Day

_TELEMETERED = ("mw", "hsl_mw", "lsl_mw", "regulation_mw", "set_point_mw", "output_schedule_mw")
_OF_LOADS = ("scheduled_mw", "rrs_deployed_mw", "nonspin_deployed_mw")


def _days(view: LedgerView, resource: str, start: datetime, end: datetime) -> list[Day]:
    days = clock.days(clock.operating_day(start), clock.operating_day(max(start, end - clock.TICK)))
    return [Day(view, d, [held] if (held := view.registry.get(resource, d)) else []) for d in days]


def trace_key(view: LedgerView, resource: str, start: datetime, end: datetime) -> str:
    """Changes whenever `trace` or `base_points` can have, and reads no file."""
    return fingerprint(start, end, [day.key for day in _days(view, resource, start, end)])


def frequency(view: LedgerView, day: date) -> Floats:
    """Hz at each scan of the day; NaN where there is none."""
    return Day(view, day, []).frequency.hz


def trace(view: LedgerView, resource: str, start: datetime, end: datetime) -> pl.DataFrame:
    """A row for each scan in [start, end), exactly as the terms saw it. Unknown is null.

    `status` holds the bits of `rules.statuses`, and `base_point_mw` is the ramped value.
    """
    frames = []
    for day in _days(view, resource, start, end):
        grid, reader = day.grid, day.reader()
        at, ramped = scans.from_samples(scans.joined([]), grid, 0), scans.unknown(grid.size)
        epfr = ramped
        if day.resources:
            at = day.scans(reader, resource)
            points, lanes = day.base_points(reader, [resource])
            (ramped,) = points.ramped(lanes, day.rules[RAMP_S])
            epfr = day.governor(resource).epfr(at, day.frequency)
        seen = {name: at[name] for name in (*_TELEMETERED, *_OF_LOADS)} | {"epfr_mw": epfr}
        columns = {
            "time": grid.times,
            "covered": at.covered,
            "snapshot": np.repeat(at.snapshot, scans.SCANS_PER_INTERVAL),
            "status": at["status"] * at.covered,
            "regulating": at.covered & (at["regulating"] == 1),
            "base_point_mw": ramped,
            "frequency_hz": day.frequency.hz,
        } | {name: np.where(at.covered, values, np.nan) for name, values in seen.items()}
        frames.append(pl.DataFrame(scans.take(columns, grid.between(start, end)), nan_to_null=True))
    return pl.concat(frames).cast({"time": TIME})


def base_points(view: LedgerView, resource: str, start: datetime, end: datetime) -> BasePoints:
    """Those received from the six hours before `start`'s day to the end of `end`'s."""
    days = _days(view, resource, start, end)
    found = [day.base_points(day.reader(), [resource])[0] for day in days]
    return BasePoints(scans.joined([each.rows for each in found]), found[0].life)
