"""The kinds of series, and the columns of their stored Parquet files.

A part holds one series for one QSE (or the public) and one Operating Day, sorted by name and
then time. An optional column that its file did not have is left out; a blank cell is null.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

TIME = pl.Datetime("us", "UTC")
NAME = pl.String()
NUMBER = pl.Float64()
FLAG = pl.Boolean()
PRICE = pl.Decimal(18, 6)


@dataclass(frozen=True)
class Series:
    name: str
    # The first column is the time that decides the Operating Day.
    columns: Mapping[str, pl.DataType]
    # The column that says whose a row is. A series with none is public.
    owner: Literal["resource", "qse"] | None = None
    # Further key columns. A later import replaces every row that has the same key.
    also_key: tuple[str, ...] = ()
    # For a key column, what to compare in its place, where different values replace each other.
    alike: Mapping[str, pl.Expr] = field(default_factory=dict, compare=False)

    @property
    def time(self) -> str:
        return next(iter(self.columns))

    @property
    def key(self) -> tuple[str, ...]:
        return (*([self.owner] if self.owner else []), self.time, *self.also_key)


def _numbers(names: str) -> dict[str, pl.DataType]:
    return dict.fromkeys(names.split(), NUMBER)


_ALL = (
    Series(
        "telemetry",
        {"time": TIME, "resource": NAME, "mw": NUMBER, "status": NAME, "regulating": FLAG}
        | _numbers("hsl_mw lsl_mw regulation_mw set_point_mw output_schedule_mw")
        | _numbers("scheduled_mw rrs_deployed_mw nonspin_deployed_mw"),
        "resource",
    ),
    Series(
        "base_points",
        {"time": TIME, "resource": NAME}
        | _numbers("base_point_mw hsl_mw hdl_mw")
        | {"below_hdl": FLAG, "emergency": FLAG, "not_to_exceed": FLAG},
        "resource",
    ),
    Series(
        "snapshots",
        {"time": TIME, "resource": NAME, "mw": NUMBER, "status": NAME}
        | _numbers("hsl_mw lsl_mw hdl_mw base_point_mw output_schedule_mw"),
        "resource",
    ),
    Series("frequency", {"time": TIME, "frequency_hz": NUMBER}),
    Series(
        "dsr_load",
        {"time": TIME, "qse": NAME}
        | _numbers("dsr_load_mw purchase_mw sale_mw rrs_deployed_mw nonspin_deployed_mw"),
        "qse",
    ),
    Series(
        "regulation_deployments",
        {"time": TIME, "qse": NAME} | _numbers("deployed_mw system_regulation_mw"),
        "qse",
    ),
    # The type is empty for a point's ordinary price, so that a correction with no type replaces
    # it, and LZEW or LZ_DCEW for a load zone's energy-weighted one.
    Series(
        "prices",
        {"interval_start": TIME, "settlement_point": NAME, "point_type": NAME, "price": PRICE},
        also_key=("settlement_point", "point_type"),
    ),
    Series("meter", {"interval_start": TIME, "resource": NAME, "metered_mwh": NUMBER}, "resource"),
    Series(
        "load", {"interval_start": TIME, "qse": NAME} | _numbers("load_mwh system_load_mwh"), "qse"
    ),
    Series(
        "bul",
        {"interval_start": TIME, "resource": NAME}
        | _numbers("bul_load_mwh bul_signal_mw base_load_mwh"),
        "resource",
    ),
    Series(
        "curves",
        {"hour_start": TIME, "resource": NAME, "curve": NAME, "mw": NUMBER, "price": PRICE},
        "resource",
        also_key=("curve",),
        # An offer and the news that none was made.
        alike={"curve": pl.col("curve") == "cap"},
    ),
    Series(
        "resource_plan",
        {"hour_start": TIME, "resource": NAME, "status": NAME}
        | _numbers("planned_mw hsl_mw")
        | {"submitted_at": TIME, "covers_nonspin": FLAG, "planned_is_lsl": FLAG},
        "resource",
        also_key=("submitted_at",),
    ),
    Series(
        "schedules",
        {"interval_start": TIME, "qse": NAME}
        | _numbers("energy_mw balancing_up_mw balancing_down_mw")
        | _numbers("reg_up_mw reg_down_mw rrs_mw nonspin_mw"),
        "qse",
    ),
    Series("sce", {"time": TIME, "qse": NAME} | _numbers("sce_mw generation_mw"), "qse"),
    Series("system", {"time": TIME} | _numbers("ace_mw regulation_mw bias_mw_per_tenth_hz")),
    Series(
        "regulation_market",
        {"hour_start": TIME, "reg_up_price": PRICE, "reg_down_price": PRICE}
        | _numbers("reg_up_mw reg_down_mw"),
    ),
    Series("capacity_prices", {"hour_start": TIME, "reg_up_price": PRICE, "reg_down_price": PRICE}),
)

SERIES = {series.name: series for series in _ALL}
