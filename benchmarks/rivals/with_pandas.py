"""What an analyst would write: as-of merges onto the scans and grouped means, a day at a time."""

import numpy as np
import pandas as pd

from benchmarks.rivals import RELEASED, TESTING, Counts, Day, Job

COLUMNS = ["time", "resource", "mw", "status", "hsl_mw", "lsl_mw", "set_point_mw"]
FRESH = pd.Timedelta("60s")
INTERVAL = pd.Timedelta("5min")
IN_FORCE = pd.Timedelta("30min")
FILES_AT_ONCE = 4


def score(job: Job) -> Counts:
    resources = pd.DataFrame(job["resources"])
    windows = pd.DataFrame(job["windows"], columns=["unit", "start", "end"])
    windows[["start", "end"]] = windows[["start", "end"]].apply(pd.to_datetime, utc=True)
    carried: dict[str, pd.DataFrame] = {}
    counts = []
    for day in job["days"]:
        intervals = _units(_terms(day, resources, carried), _dispatch(day, resources, carried))
        counts.append(_states(intervals, windows).groupby("unit").sum())
    total = pd.concat(counts).groupby("unit").sum()
    return dict(zip(total.index, total.to_numpy().tolist(), strict=True))


def _every(day: Day, step: str) -> pd.DatetimeIndex:
    return pd.date_range(day["start"], day["end"], freq=step, inclusive="left", unit="us")


def _terms(day: Day, resources: pd.DataFrame, carried: dict[str, pd.DataFrame]) -> pd.DataFrame:
    scans = pd.DataFrame({"time": _every(day, "4s")})
    frequency = pd.concat([carried.get("frequency"), pd.read_parquet(day["frequency"])])
    carried["frequency"] = frequency.tail(1)
    scans = pd.merge_asof(scans, frequency, on="time", tolerance=FRESH)
    error_hz = (scans.pop("frequency_hz") - 60).fillna(0)
    interval = scans["time"].dt.floor("5min")
    registered = resources.set_index("resource")
    found = []
    for first in range(0, len(day["telemetry"]), FILES_AT_ONCE):
        samples = pd.read_parquet(day["telemetry"][first : first + FILES_AT_ONCE], columns=COLUMNS)
        status = samples.pop("status")
        samples["testing"] = status.isin(TESTING).astype(float)
        samples["released"] = status.isin(RELEASED).astype(float)
        # One resource at a time is quicker than `by=`, which needs everything sorted by time.
        for name, own in samples.groupby("resource", observed=True, sort=False):
            rows = pd.concat([carried.get(name), own.drop(columns="resource")])
            carried[name] = rows.tail(1).copy()
            at = pd.merge_asof(scans, rows, on="time", tolerance=FRESH).drop(columns="time")
            kind, droop, band = registered.loc[name, ["kind", "droop", "deadband_hz"]]
            range_mw = (at["hsl_mw"] - at["lsl_mw"]).abs() if kind == "esr" else at["hsl_mw"]
            at["epfr_mw"] = (error_hz.clip(-band, band) - error_hz) / (droop * 60 - band) * range_mw
            grouped = at.groupby(interval, sort=False)
            found.append(grouped.mean().assign(scans=grouped["mw"].count(), resource=name))
    return pd.concat(found).reset_index().merge(resources, on="resource")


def _dispatch(day: Day, resources: pd.DataFrame, carried: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """By resource and interval: curtailed, and under an Emergency Base Point."""
    points = pd.concat([carried.get("base_points"), pd.read_parquet(day["base_points"])])
    points = points.astype({"resource": str}).sort_values("time", kind="stable")
    carried["base_points"] = points.groupby("resource").tail(1)
    points["curtailed"] = (points["hsl_mw"] - points["base_point_mw"]).round(6) >= 2
    points = points[["time", "resource", "curtailed", "emergency"]]
    starts = pd.DataFrame({"time": _every(day, "5min")}).merge(resources["resource"], how="cross")
    standing = pd.merge_asof(starts, points, on="time", by="resource", tolerance=IN_FORCE)
    standing = standing.set_index(["resource", "time"]).astype(float)
    received = points.assign(time=points["time"].dt.floor("5min")).groupby(["resource", "time"])
    flags = received.max().astype(float).reindex(standing.index)
    flags["curtailed"] = flags["curtailed"].fillna(standing["curtailed"])
    flags["emergency"] = np.fmax(flags["emergency"], standing["emergency"])
    return flags.reset_index()


def _units(terms: pd.DataFrame, dispatch: pd.DataFrame) -> pd.DataFrame:
    terms = terms.merge(dispatch, on=["resource", "time"], how="left")
    terms["emergency"] = terms.groupby(["qse", "time"])["emergency"].transform("max")
    terms["released"] = terms["released"] == 1
    terms["epfr_mw"] = terms["epfr_mw"].where(terms["released"], 0)
    rules = dict.fromkeys(["mw", "set_point_mw", "epfr_mw", "lsl_mw"], "sum")
    rules |= dict.fromkeys(["testing", "released", "curtailed", "emergency"], "max")
    return terms.groupby(["unit", "kind", "time"], as_index=False).agg(rules | {"scans": "min"})


def _states(units: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    kind, told_mw = units["kind"], units["set_point_mw"]
    gap_mw = units["mw"] - units["epfr_mw"] - told_mw
    mw = gap_mw.abs().round(6)
    pct = (gap_mw / told_mw * 100).abs().round(6).where(mw > 0, 0)
    limit = np.where(kind == "esr", 3, 8)
    passed = ((pct < 10) | (gap_mw.round(6) < 0)).where(kind == "irr", (pct < limit) | (mw < limit))
    excused = units["emergency"] > 0
    excused |= kind.isin(["generator", "irr"]) & (told_mw.round(6) < units["lsl_mw"].round(6))
    for unit, start, end in windows.itertuples(index=False):
        during = (units["time"] < end) & (units["time"] > start - INTERVAL)
        excused |= during if pd.isna(unit) else during & (units["unit"] == unit)
    covered = units["scans"] >= 60
    excluded = covered & ((units["testing"] > 0) | (units["released"] & excused))
    scored = covered & units["released"] & ~excluded & ((kind != "irr") | (units["curtailed"] > 0))
    states = {"passed": scored & passed, "failed": scored & ~passed, "excluded": excluded}
    return pd.DataFrame({"unit": units["unit"]} | states)
