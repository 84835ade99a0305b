"""The Resource Plan measures as PRR796 amends them (4.10.3 and 4.10.8)."""

import numpy as np
import polars as pl

from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.averages import Flags, Floats, rounded

LOAD_KINDS = ("load", "clr")
# Hydro is no Renewable Resource among the Resource categories of 6.8.2.1.
RENEWABLE_FUELS = ("wind", "solar", "biomass", "geothermal", "landfill_gas", "renewable")
# A hydro unit that spins as a synchronous condenser is on-line, and makes no power.
CONDENSING = ("ONRR", "ONSC")

_STATUS = pl.col("status").str.to_uppercase()
IS_ONLINE = _STATUS.str.starts_with("ON") | (_STATUS == "ACTIVE")
IS_OFFLINE = _STATUS.str.contains("^(OFF|OUT|EMR|INACTIVE)")
IS_CHANGING = _STATUS.is_in(["STARTUP", "SHUTDOWN"])


def standing_plans(plans: pl.DataFrame) -> pl.DataFrame:
    """For each resource and hour, the last plan submitted before the hour began.

    A plan with no time of submission counts as timely, and yields to one that has a time.
    `online` is null for a status that is neither on-line nor off-line.
    """
    timely = pl.col("submitted_at").is_null() | (pl.col("submitted_at") < pl.col("hour_start"))
    reserve = pl.col("covers_nonspin").fill_null(_STATUS == "OFFNS")
    return (
        plans.filter(timely)
        .sort("submitted_at", nulls_last=False)
        .unique(["resource", "hour_start"], keep="last")
        .with_columns(
            online=pl.when(IS_ONLINE).then(True).when(IS_OFFLINE).then(False),
            planned_mw=pl.when(_STATUS.is_in(CONDENSING)).then(0.0).otherwise("planned_mw"),
            # 4.10.8: on-line units, condensers, active LaaRs, and units held for Non-Spin.
            counted_hsl_mw=pl.when(IS_ONLINE | IS_CHANGING | reserve)
            .then("hsl_mw")
            .when(IS_OFFLINE)
            .then(0.0),
        )
        .sort("resource", "hour_start")
    )


def is_left_out(kind: str, fuel: str | None) -> bool:
    """4.10.3 leaves out LaaRs and Renewable Resources."""
    return kind in (*LOAD_KINDS, "irr") or (fuel or "").lower() in RENEWABLE_FUELS


def is_uncontrollable(kind: str, fuel: str | None) -> bool:
    """An Uncontrollable Renewable Resource, for 6.10.6(8) in PRR662."""
    return kind == "irr" or (fuel or "").lower() in ("wind", "solar")


def status_occurs(
    online: Flags, planned_mw: Floats, lowest_mw: Floats, highest_mw: Floats, rules: Rules
) -> Flags:
    """4.10.3: planned off-line but running all hour, or planned to run but still all hour."""
    threshold_mw = rules[p.STATUS_THRESHOLD_MW]
    still = (rounded(planned_mw) > 0) & (rounded(highest_mw) < threshold_mw)
    return np.where(online, still, rounded(lowest_mw) > threshold_mw)


def up_as_occurs(obligation_mw: Floats, hsl_mw: Floats, rules: Rules) -> Flags:
    """4.10.8: energy, Balancing Up and up services exceed the plan's HSL by more than 1 MW."""
    return rounded(obligation_mw - hsl_mw) > rules[p.UP_AS_TOLERANCE_MW]


def dropped(after_outage: Flags, occurs: Flags, rules: Rules) -> Flags:
    """The periods that a Forced Outage takes from both counts."""
    return after_outage & occurs if rules[p.OUTAGE_DROPS_ONLY_OCCURRENCES] else after_outage


def score_pct(occurrences: int, entries: int) -> float | None:
    return round(100 * occurrences / entries, 6) if entries else None
