"""What an analyst would write: as-of merges onto the scans and grouped means, a day at a time."""

import numpy as np
import pandas as pd

from benchmarks.rivals import RELEASED, TESTING, Counts, Day, Job

COLUMNS = ["time", "resource", "mw", "status", "hsl_mw", "lsl_mw", "set_point_mw"]
FRESH = pd.Timedelta("60s")
INTERVAL = pd.Timedelta("5min")
IN_FORCE = pd.Timedelta("30min")
SCANS = 75
FILES_AT_ONCE = 6
# More than a day apart, so that no resource looks back to another's sample.
ID_STEP_US = 10**12


def score(job: Job) -> Counts:
    resources = pd.DataFrame(job["resources"])
    windows = pd.DataFrame(job["windows"], columns=["unit", "start", "end"])
    windows = windows.assign(**{n: pd.to_datetime(windows[n], utc=True) for n in ("start", "end")})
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
    scans["error_hz"] = (scans["frequency_hz"] - 60).fillna(0)
    found, tails = [], []
    for first in range(0, len(day["telemetry"]), FILES_AT_ONCE):
        samples = _samples(day["telemetry"][first : first + FILES_AT_ONCE], resources)
        tails.append(samples[samples["id"].diff(-1) != 0])
        if "samples" in carried:
            yesterday = carried["samples"][carried["samples"]["id"].isin(tails[-1]["id"])]
            samples = pd.concat([yesterday, samples], ignore_index=True)
        found.append(_means(samples, scans, resources.loc[np.sort(tails[-1]["id"])]))
    carried["samples"] = pd.concat(tails)
    return pd.concat(found).join(resources, on="id")


def _samples(paths: list[str], resources: pd.DataFrame) -> pd.DataFrame:
    samples = pd.read_parquet(paths, columns=COLUMNS, read_dictionary=["resource", "status"])
    names, status = samples.pop("resource").cat, samples.pop("status")
    return samples.assign(
        id=pd.Index(resources["resource"]).get_indexer(names.categories)[names.codes],
        time=samples["time"].astype("int64"),
        testing=status.isin(TESTING).astype(float),
        released=status.isin(RELEASED).astype(float),
    )


def _means(samples: pd.DataFrame, scans: pd.DataFrame, fleet: pd.DataFrame) -> pd.DataFrame:
    # One key for resource and time is much quicker than `by=`, which needs a sort by time.
    ids, count = fleet.index.to_numpy(), len(scans)
    wanted = (ids[:, None] * ID_STEP_US + scans["time"].astype("int64").to_numpy()).ravel()
    keys = (samples["id"] * ID_STEP_US + samples["time"]).sort_values(kind="stable")
    rows = pd.Index(keys).get_indexer(wanted, "ffill", tolerance=FRESH // pd.Timedelta("1us"))
    at = samples.drop(columns=["id", "time"]).reindex(np.where(rows < 0, -1, keys.index[rows]))

    band, droop = (fleet[name].to_numpy()[:, None] for name in ("deadband_hz", "droop"))
    error_hz = scans["error_hz"].to_numpy()
    share = ((error_hz.clip(-band, band) - error_hz) / (droop * 60 - band)).ravel()
    storage = (fleet["kind"] == "esr").to_numpy().repeat(count)
    at["epfr_mw"] = share * (at.pop("hsl_mw") - storage * at["lsl_mw"])

    grouped = at.groupby(np.arange(len(at)) // SCANS, sort=False)
    starts = scans["time"].array[np.tile(np.arange(0, count, SCANS), len(ids))]
    return grouped.mean().assign(
        scans=grouped["mw"].count(), id=ids.repeat(count // SCANS), time=starts
    )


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
