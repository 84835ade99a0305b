"""A simulated day as tables in our own layouts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from compliance.simulator import fleet
from compliance.simulator.fleet import DROOP, Plant
from compliance.simulator.grid import QUARTER_S, Grid
from compliance.simulator.operation import STATUSES, Operation
from compliance.simulator.signals import HOUR_S, SCAN_S, Floats, drift, generator

# Offers by share of the way from LSL to HSL, and the Mitigated Offer Cap.
OFFER_MULTIPLES = {0.0: 1, 0.6: 1.4, 0.85: 3, 1.0: 9}
CAP_PRICE = 1200.0
SYSTEM_REGULATION_MW = 400.0


def resources(plants: Sequence[Plant]) -> pl.DataFrame:
    rows = [
        {
            "resource": plant.name,
            "qse": plant.qse,
            "kind": plant.technology.kind,
            "settlement_point": plant.settlement_point,
            "group": plant.group,
            "fuel": plant.technology.fuel,
            "droop": DROOP,
            "deadband_hz": plant.technology.deadband_hz,
            "capacity_mw": float(plant.capacity_mw),
        }
        for plant in plants
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def telemetry(grid: Grid, operations: Sequence[Operation], sample_s: int) -> pl.DataFrame:
    """Each plant's clock ticks up to three seconds after the scans."""
    stride = sample_s // SCAN_S
    scans_s = grid.scans_s[::stride]

    def joined(column: Callable[[Operation], NDArray[np.generic]]) -> NDArray[np.generic]:
        return np.concatenate([column(each)[::stride] for each in operations])

    def fixed(value: Callable[[Plant], ArrayLike]) -> NDArray[np.generic]:
        return np.repeat([value(each.plant) for each in operations], len(scans_s))

    phases_s = np.array([crc32(each.plant.name.encode()) % SCAN_S for each in operations])
    table = pl.DataFrame(
        {
            "time": _times((scans_s + phases_s[:, None]).ravel()),
            "resource": _names([each.plant.name for each in operations], len(scans_s)),
            "mw": joined(lambda each: each.reading_mw),
            "status": pl.Series(STATUSES, dtype=pl.Enum(STATUSES))[
                joined(lambda each: each.status)
            ],
            "hsl_mw": joined(lambda each: each.hsl_mw),
            "lsl_mw": fixed(lambda plant: round(plant.capacity_mw * plant.technology.lsl_share, 1)),
            "regulation_mw": joined(lambda each: each.regulation_mw),
            "regulating": fixed(lambda plant: plant.technology.regulation_share > 0),
        }
    )
    if grid.rtcb:
        table = table.with_columns(set_point_mw=joined(lambda each: each.set_point_mw.round(2)))
    else:
        for column, technology in (
            ("output_schedule_mw", fleet.COGEN),
            ("scheduled_mw", fleet.LOAD),
        ):
            has = np.repeat(
                [each.plant.technology == technology for each in operations], len(scans_s)
            )
            if has.any():
                ramped_mw = pl.Series(joined(lambda each: each.ramped_mw.round(2)))
                table = table.with_columns(pl.when(pl.Series(has)).then(ramped_mw).alias(column))
    if all(each.received.all() for each in operations):
        return table
    return table.filter(pl.Series(joined(lambda each: each.received)))


def base_points(grid: Grid, operations: Sequence[Operation]) -> pl.DataFrame:
    today = grid.runs_s >= grid.start_s
    told = [each.dispatch for each in operations]
    hsl_mw = np.concatenate([each.hsl_mw[today] for each in told])
    return _grid_of("time", grid.runs_s[today], "resource", _plants(operations)).with_columns(
        base_point_mw=np.concatenate([each.base_point_mw[today] for each in told]),
        hsl_mw=hsl_mw,
        hdl_mw=hsl_mw,
        emergency=np.concatenate([each.emergency[today] for each in told]),
    )


def meter(grid: Grid, operations: Sequence[Operation]) -> pl.DataFrame:
    quarters = [each.output_mw.reshape(-1, QUARTER_S // SCAN_S).mean(axis=1) for each in operations]
    table = _grid_of("interval_start", grid.every(QUARTER_S), "resource", _plants(operations))
    return table.with_columns(metered_mwh=(np.concatenate(quarters) / 4).round(4))


def dsr_load(grid: Grid, operation: Operation) -> pl.DataFrame:
    """The load behind the fence, which the plant's Output Schedule is meant to match."""
    wobble_mw = drift(f"{grid.seed}/{operation.plant.qse}/dsr", grid.scans_s, 90)
    table = _grid_of("time", grid.scans_s, "qse", [operation.plant.qse])
    return table.with_columns(dsr_load_mw=(operation.ramped_mw + wobble_mw).round(2))


def regulation_deployments(grid: Grid, plants: Sequence[Plant]) -> pl.DataFrame:
    held_mw: defaultdict[str, float] = defaultdict(float)
    for plant in plants:
        if plant.technology.regulation_share:
            held_mw[plant.qse] += plant.capacity_mw * plant.technology.regulation_share
    return _grid_of("time", grid.scans_s, "qse", list(held_mw)).with_columns(
        deployed_mw=np.outer(list(held_mw.values()), grid.regulation).ravel().round(2),
        system_regulation_mw=pl.lit(max(SYSTEM_REGULATION_MW, sum(held_mw.values()))),
    )


def frequency(grid: Grid) -> pl.DataFrame:
    return pl.DataFrame({"time": _times(grid.scans_s), "frequency_hz": grid.frequency_hz})


def prices(grid: Grid, plants: Sequence[Plant]) -> pl.DataFrame:
    """Nodes with wind or sun are cheaper, and at times below zero."""
    quarters_s = grid.every(QUARTER_S)
    discounts = {p.settlement_point: 14 if p.technology.kind == "irr" else 0 for p in plants}
    by_node = [
        grid.price
        - discount
        + (3 + discount) * drift(f"{grid.seed}/{node}", quarters_s, 2 * HOUR_S)
        for node, discount in discounts.items()
    ]
    table = _grid_of("interval_start", quarters_s, "settlement_point", list(discounts))
    return table.with_columns(price=_dollars(np.concatenate(by_node)))


def load(grid: Grid, plants: Sequence[Plant]) -> pl.DataFrame:
    quarters_s, qses = grid.every(QUARTER_S), sorted({plant.qse for plant in plants})
    sizes = np.array([generator(f"{grid.seed}/{qse}/load").uniform(0.3, 1.7) for qse in qses])
    system_mwh = 12_500 * (1 + 0.25 * grid.demand(quarters_s))
    table = _grid_of("interval_start", quarters_s, "qse", qses)
    return table.with_columns(load_mwh=np.outer(sizes / sizes.sum(), system_mwh).ravel().round(3))


def curves(grid: Grid, plants: Sequence[Plant]) -> pl.DataFrame:
    points = []
    for plant in plants:
        if plant.technology.kind in ("generator", "esr"):
            lsl_mw = plant.capacity_mw * plant.technology.lsl_share
            for share, multiple in OFFER_MULTIPLES.items():
                mw = round(lsl_mw + share * (plant.capacity_mw - lsl_mw), 1)
                points.append((plant.name, "offer", mw, plant.technology.offer_price * multiple))
            points += [(plant.name, "cap", mw, CAP_PRICE) for mw in (lsl_mw, plant.capacity_mw)]
    schema = {"resource": pl.String, "curve": pl.String, "mw": pl.Float64, "price": pl.Float64}
    table = pl.DataFrame(points, schema, orient="row")
    table = table.with_columns(price=_dollars(table["price"].to_numpy()))
    return pl.DataFrame({"hour_start": _times(grid.every(HOUR_S))}).join(table, how="cross")


def _plants(operations: Sequence[Operation]) -> list[str]:
    return [each.plant.name for each in operations]


def _grid_of(time: str, times_s: Floats, owner: str, names: Sequence[str]) -> pl.DataFrame:
    """A row for each name at each time."""
    owners = _names(names, len(times_s)).cast(pl.String)
    return pl.DataFrame({time: _times(np.tile(times_s, len(names))), owner: owners})


def _names(names: Sequence[str], each: int) -> pl.Series:
    indices = np.repeat(np.arange(len(names), dtype=np.uint32), each)
    return pl.Series(names, dtype=pl.Categorical)[indices]


def _times(times_s: Floats) -> pl.Series:
    return pl.Series(times_s.astype(np.int64) * 1_000_000).cast(pl.Datetime("us", "UTC"))


def _dollars(amounts: Floats) -> pl.Series:
    cents = pl.Series(np.rint(amounts * 100).astype(np.int64))
    return cents.cast(pl.Decimal(18, 2)) / 100
