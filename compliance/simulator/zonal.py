"""The zonal measures' inputs for the simulated market: plans, schedules, SCE and their events.

They sit beside the market's own files, which give the telemetry, frequency, load and outages.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import polars as pl

from compliance.rules.clock import DAY, HOUR, MINUTE, Month, day_start, iso
from compliance.simulator import fleet
from compliance.simulator.dispatch import dispatch
from compliance.simulator.grid import QUARTER_S, Grid
from compliance.simulator.market import Market
from compliance.simulator.signals import HOUR_S, MINUTE_S, SCAN_S, Floats, drift, scatter

BIAS = -520.5
BUL, BUL_MW = "SIM_BUL_1", 24.0
# Days of the month on which the BUL is deployed, and the share of the instruction that it sheds.
BUL_DAYS = {18: 1.05, 26: 0.7}
# How far each QSE's SCE swings, in months of the year that leave 0, 1 and 2 when divided by 3.
SWING_MW = {
    fleet.BRAZOS: (86, 80, 58),
    fleet.GULF: (18, 18, 18),
    fleet.LLANO: (14, 24, 22),
    fleet.PECOS: (30, 30, 34),
}


def write_zonal(folder: Path, market: Market, days: Sequence[date]) -> list[Path]:
    """Write the zonal series and events of `days`, and list the files."""
    folder.mkdir(parents=True, exist_ok=True)
    tables: dict[str, list[pl.DataFrame]] = defaultdict(list)
    events = list(_qualifications(days[0]))
    for day in days:
        grid = market.grid(day)
        for name, table in _tables(market, grid):
            tables[name].append(table)
        events += _events(grid)
    paths = [folder / "simulated-zonal-resources.csv"]
    paths[0].write_text(f"resource,qse,kind\n{BUL},{fleet.GULF},load\n", encoding="utf-8")
    for name, parts in tables.items():
        paths.append(folder / f"simulated-{name}-{days[0]}.parquet")
        pl.concat(parts).write_parquet(paths[-1])
    paths.append(folder / f"simulated-zonal-events-{days[0]}.jsonl")
    paths[-1].write_text("".join(json.dumps(each) + "\n" for each in events), encoding="utf-8")
    return paths


def _table(time: str, times_s: Floats, **columns: object) -> pl.DataFrame:
    times = pl.Series(times_s.astype(np.int64) * 1_000_000).cast(pl.Datetime("us", "UTC"))
    return pl.DataFrame({time: times, **columns}).with_columns(pl.col(pl.Float64).round(2))


def _tables(market: Market, grid: Grid) -> Iterator[tuple[str, pl.DataFrame]]:
    minutes_s, hours_s = grid.every(MINUTE_S), grid.every(HOUR_S)
    total_mw = np.zeros_like(minutes_s)
    for qse, swings_mw in SWING_MW.items():
        plants = [plant for plant in market.plants if plant.qse == qse]
        plans = pl.concat(_plan(plant, grid) for plant in plants)
        yield "resource_plan", plans
        yield "schedules", _schedules(qse, plants, plans, grid)
        key = f"{grid.seed}/{qse}/sce"
        wander = 0.75 * drift(key, minutes_s, 1500) + 0.25 * drift(key, minutes_s, 170)
        # Error grows in the morning and evening ramps, as the task force found.
        ramps = 1 + sum(np.exp(-((grid.hour(minutes_s) - peak) ** 2)) for peak in (5.5, 21.5))
        sce_mw = 1.3 * swings_mw[grid.day.month % 3] * wander * ramps
        total_mw += sce_mw
        yield "sce", _table("time", minutes_s, qse=qse, sce_mw=sce_mw)
    error_hz = grid.frequency_hz.reshape(-1, MINUTE_S // SCAN_S).mean(axis=1) - 60
    regulation_mw = 130 * drift(f"{grid.seed}/load swings", minutes_s, 420) - total_mw
    yield (
        "system",
        _table(
            "time",
            minutes_s,
            ace_mw=-10 * BIAS * error_hz,
            regulation_mw=regulation_mw,
            bias_mw_per_tenth_hz=BIAS,
        ),
    )
    demand = grid.demand(hours_s)
    prices = {"reg_up_price": 9 + 6 * demand, "reg_down_price": 7 - 4 * demand}
    yield (
        "regulation_market",
        _table("hour_start", hours_s, **prices, reg_up_mw=420.0, reg_down_mw=380.0),
    )
    yield "bul", _bul(grid)


def _plan(plant: fleet.Plant, grid: Grid) -> pl.DataFrame:
    """True to the dispatch, except that a trip is never planned and an hour is sometimes stale."""
    hours_s = grid.every(HOUR_S)
    told = dispatch(plant, grid, [each for each in grid.episodes if each.resource == plant.name])
    online = np.ones(len(hours_s), np.bool_)
    for stop in told.stops:
        if stop.status == "OFF":
            online &= (hours_s < stop.start_s) | (hours_s + HOUR_S > stop.end_s)
    stale = scatter(f"{grid.seed}/{plant.name}/plan", (hours_s // HOUR_S).astype(np.int64))
    online &= stale < (0.97 if plant.qse == fleet.BRAZOS else 0.996)
    middles_s = hours_s + HOUR_S / 2
    return _table(
        "hour_start",
        hours_s,
        resource=plant.name,
        status=np.where(online, "ON", "OFF"),
        planned_mw=online * np.interp(middles_s, grid.runs_s, told.base_point_mw),
        hsl_mw=np.interp(middles_s, grid.runs_s, told.hsl_mw),
    ).with_columns(submitted_at=pl.col("hour_start") - 40 * MINUTE)


def _schedules(
    qse: str, plants: Sequence[fleet.Plant], plans: pl.DataFrame, grid: Grid
) -> pl.DataFrame:
    quarters_s, hours_s = grid.every(QUARTER_S), grid.every(HOUR_S)
    makers = [plant.name for plant in plants if plant.technology.kind != "clr"]
    planned = plans.filter(pl.col("resource").is_in(makers)).group_by("hour_start")
    hourly_mw = planned.agg(pl.col("planned_mw").sum()).sort("hour_start")["planned_mw"].to_numpy()
    regulation_mw = sum(each.capacity_mw * each.technology.regulation_share for each in plants)
    balancing_mw = 12 * drift(f"{grid.seed}/{qse}/balancing", quarters_s, HOUR_S)
    return _table(
        "interval_start",
        quarters_s,
        qse=qse,
        energy_mw=0.9 * np.interp(quarters_s, hours_s + HOUR_S / 2, hourly_mw),
        balancing_up_mw=np.maximum(balancing_mw, 0),
        balancing_down_mw=np.maximum(-balancing_mw, 0),
        reg_up_mw=float(regulation_mw),
        reg_down_mw=float(regulation_mw),
    )


def _bul(grid: Grid) -> pl.DataFrame:
    quarters_s = grid.every(QUARTER_S)
    load_mw = 60 + 1.5 * drift(f"{grid.seed}/bul", quarters_s, 3 * HOUR_S)
    deployed = (quarters_s - grid.start_s) // HOUR_S == 16
    load_mw -= deployed * BUL_MW * BUL_DAYS.get(grid.day.day, 0)
    return _table("interval_start", quarters_s, resource=BUL, bul_load_mwh=load_mw / 4)


def _event(kind: str, at: datetime, **fields: object) -> dict[str, object]:
    name = "-".join(str(fields[each]) for each in ("qse", "service") if each in fields)
    head = {"id": f"sim-{kind}-{at:%Y%m%d}-{name}".rstrip("-"), "type": kind, "at": iso(at)}
    times = {name: iso(value) for name, value in fields.items() if isinstance(value, datetime)}
    return {**head, "note": "Simulated", **fields, **times}


def _qualifications(first: date) -> Iterator[dict[str, object]]:
    start = Month.of(first).start
    for years, qse in enumerate((fleet.GULF, fleet.BRAZOS), start=3):
        for service in ("regulation", "rrs"):
            at = start - years * 365 * DAY + 14 * HOUR
            yield _event("as_test_held", at, qse=qse, service=service, passed=True)
    at = start + 10 * HOUR
    yield _event("as_provisionally_qualified", at, qse=fleet.PECOS, service="regulation")


def _events(grid: Grid) -> Iterator[dict[str, object]]:
    midnight, number = day_start(grid.day), grid.day.day
    morning = {"at": midnight + 5 * HOUR, "until": midnight + 6 * HOUR}
    on_day: dict[int, tuple[str, dict[str, object]]] = {
        5: ("unusual_event", {}),
        8: ("ramp_rate_exceeded", {"qse": fleet.BRAZOS, "beyond": "bid"}),
        11: ("sce_adjusted", {"qse": fleet.BRAZOS, "mw": -30}),
        13: ("nonspin_notified", {"qse": fleet.GULF}),
    }
    if number in on_day:
        kind, fields = on_day[number]
        yield _event(kind, morning["at"], until=morning["until"], **fields)
    if number in BUL_DAYS:
        at = midnight + 16 * HOUR
        yield _event("bul_deployed", at, resource=BUL, until=at + HOUR, mw=BUL_MW)
    if number % 9 == 0:
        whose = {"qse": fleet.GULF, "service": "rrs"}
        yield _event("as_deployment_measured", morning["at"], **whose, passed=number != 27)
        yield _load_swing(grid)


def _load_swing(grid: Grid) -> dict[str, object]:
    """A steel mill takes the blame for the morning's sharpest fall of frequency."""
    morning_hz = grid.frequency_hz[: 12 * HOUR_S // SCAN_S]
    around = np.lib.stride_tricks.sliding_window_view(morning_hz, 18)
    falls_hz = around[:, :4].mean(axis=1) - around[:, 9:].mean(axis=1)
    scan = int(np.argmax(falls_hz))
    at = datetime.fromtimestamp(grid.scans_s[scan + 4], UTC)
    response = 170 + 6 * grid.day.day
    return _event("frequency_disturbance", at, mw=round(10 * response * float(falls_hz[scan])))
