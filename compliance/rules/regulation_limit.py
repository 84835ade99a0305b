"""The limit on the Regulation deployed to one QSE in an LFC cycle: 8.1.1.4.1(1)."""

import polars as pl

from compliance.rules.clock import INTERVAL


def judge_cycles(
    deployments: pl.DataFrame, limit_pct: float, cycle_seconds: float, stale_seconds: float
) -> pl.DataFrame:
    """Each sample of `regulation_deployments`, against the QSE's sample before it.

    Adds `previous_mw`, `change_mw`, `cycles`, `limit_mw` and `breach`, which is null where it
    cannot be known. Samples several cycles apart are allowed the limit of each of those cycles:
    only a larger change proves that one of them broke it.
    """
    per_cycle = limit_pct / 100 / (INTERVAL.total_seconds() / cycle_seconds)
    seconds = pl.col("time").diff().over("qse").dt.total_microseconds() / 1e6
    recent = pl.when(seconds <= stale_seconds)
    return (
        deployments.sort("qse", "time")
        .with_columns(
            previous_mw=recent.then(pl.col("deployed_mw").shift().over("qse")),
            cycles=recent.then((seconds / cycle_seconds).round(6).ceil().cast(pl.Int64)),
        )
        .with_columns(
            change_mw=(pl.col("deployed_mw") - pl.col("previous_mw")).round(6),
            limit_mw=(pl.col("system_regulation_mw") * per_cycle * pl.col("cycles")).round(6),
        )
        .with_columns(breach=pl.col("change_mw").abs() > pl.col("limit_mw"))
    )
