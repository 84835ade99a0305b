"""The system's month: CPS1, frequency response, deployed Regulation, and wind persistence."""

from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from compliance.ledger.events.grid import ForcedOutage
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock, flags
from compliance.rules.clock import MINUTE, Month
from compliance.rules.regulation_limit import judge_cycles
from compliance.rules.thresholds import MIN_SCANS, SAMPLE_AGE_S
from compliance.rules.zonal import criteria, system
from compliance.rules.zonal import parameters as p
from compliance.runs.columns import Row
from compliance.runs.day import fleets
from compliance.runs.terms import month_terms
from compliance.zonal.events import FrequencyDisturbance
from compliance.zonal.inputs import Gridded, known, lacking, parts_key

ROLLING_MONTHS = 12
# The task force's report speaks of a four-second AGC cycle.
_CYCLE_S = 4


def _factors(view: LedgerView, month: Month) -> tuple[float, int]:
    """The sum of the month's compliance factors, and how many minutes have one."""

    def build() -> tuple[float, int]:
        total, minutes = 0.0, 0
        for day in (each for each in month.days if view.parts("system", each)):
            grid, hz = (Gridded.day(view, name, day, MINUTE) for name in ("system", "frequency"))
            ace_mw, bias = grid.public("ace_mw"), grid.public("bias_mw_per_tenth_hz")
            factors = criteria.compliance_factor(
                ace_mw, hz.public("frequency_hz"), bias, 1.0, view.rules(day)
            )
            total += float(np.nansum(factors))
            minutes += int(np.count_nonzero(~np.isnan(factors)))
        return total, minutes

    if lacking(view, month, ("system", "frequency")):
        return 0.0, 0
    key = fingerprint(parts_key(view, month, ("system", "frequency")))
    total, minutes = view.memo(("cps1", month), lambda: view.cached(f"cps1/{month}", key, build))
    return total, minutes


def cps1_row(view: LedgerView, month: Month) -> Row:
    """The twelve-month figure weighs every minute alike, and is judged only with all twelve."""
    year = [_factors(view, month + -back) for back in range(ROLLING_MONTHS)]
    rolling = criteria.score(sum(total for total, _ in year), sum(count for _, count in year))
    months, rules = sum(count > 0 for _, count in year), view.rules(month.last_day)
    verdict = "not_scored"
    if rolling is not None and months == ROLLING_MONTHS:
        verdict = "pass" if rolling >= rules[p.SCPS1_REQUIRED] else "fail"
    return {
        "month": str(month),
        "cps1": criteria.score(*year[0]),
        "minutes": year[0][1],
        "cps1_12_months": rolling,
        "months": months,
        "verdict": verdict,
        "unconfirmed": rules.unconfirmed([p.EPSILON_HZ]),
    }


def _around(
    view: LedgerView, series: str, column: str, at: datetime, names: list[str] | None = None
) -> tuple[float, float]:
    """A series' mean just before a disturbance, and once it has settled."""
    days = (clock.operating_day(each) for each in (at - MINUTE, at + MINUTE))
    rows = view.series(series, next(days), next(days), names).drop_nulls(column)

    def mean(seconds: tuple[int, int]) -> float:
        first, last = (at + timedelta(seconds=each) for each in seconds)
        values = rows[column].filter(rows["time"].is_between(first, last)).to_numpy()
        return float(values.mean()) if len(values) else np.nan

    return mean(system.BEFORE_S), mean(system.SETTLED_S)


def _response(view: LedgerView, at: datetime, lost_mw: float) -> Row:
    before_hz, settled_hz = _around(view, "frequency", "frequency_hz", at)
    row: Row = {"at": at, "lost_mw": known(lost_mw), "verdict": "not_scored", "missing": []}
    row |= {"before_hz": known(before_hz), "settled_hz": known(settled_hz)}
    if np.isnan(before_hz + settled_hz + lost_mw):
        return row | {"missing": ["telemetry" if np.isnan(lost_mw) else "frequency"]}
    rules = view.rules(clock.operating_day(at))
    response = system.frequency_response(lost_mw, before_hz, settled_hz, rules)
    return row | vars(response) | {"verdict": response.verdict}


def disturbances(view: LedgerView, month: Month) -> Iterator[tuple[str, str | None, Row]]:
    """Each one's event id, its QSE if it is a resource's trip, and its row.

    A trip's size is the fall in its telemetry, unless ERCOT stated a disturbance in that minute.
    """
    stated = view.events(FrequencyDisturbance, month.start - MINUTE, month.end + MINUTE)
    for each in stated:
        if Month.of(each.event.at) == month:
            yield each.id, None, _response(view, each.event.at, each.event.mw)
    for trip in view.events(ForcedOutage, month.start, month.end):
        at, resource = trip.event.at, trip.event.resource
        held = view.registry.get(resource, clock.operating_day(at))
        if held and at >= month.start and all(abs(at - e.event.at) > MINUTE for e in stated):
            before_mw, settled_mw = _around(view, "telemetry", "mw", at, [resource])
            lost_mw = (before_mw - settled_mw) * (-1 if held.kind in ("clr", "load") else 1)
            yield trip.id, held.qse or "", _response(view, at, lost_mw) | {"resource": resource}


def regulation_row(view: LedgerView, day: date) -> Row:
    rules = view.rules(day)
    samples = view.series("system", day, day).drop_nulls("regulation_mw")
    totals = view.series("regulation_market", day, day).select(
        "hour_start", system_regulation_mw=pl.col("reg_up_mw") + pl.col("reg_down_mw").abs()
    )
    deployments = samples.select(
        "time",
        qse=pl.lit(""),
        deployed_mw="regulation_mw",
        hour_start=pl.col("time").dt.truncate("1h"),
    ).join(totals, "hour_start", "left")
    # The nodal rule spreads its limit over five minutes; this one spreads it over ten.
    steps = judge_cycles(
        deployments, rules[p.REGULATION_LIMIT_PCT] / 2, _CYCLE_S, rules[SAMPLE_AGE_S]
    )
    judged = steps["breach"].count()
    return {
        "day": day,
        "reversals": system.reversals(samples["regulation_mw"].to_numpy())
        if len(samples)
        else None,
        "samples": len(samples),
        "steps_judged": judged,
        "breaches": steps["breach"].sum() if judged else None,
        "first_breach_at": steps.filter("breach")["time"].min(),
        "largest_step_mw": steps["change_mw"].abs().max(),
    }


def wind_resources(
    view: LedgerView, month: Month, qses: Collection[str] | None
) -> dict[tuple[str, str], float | None]:
    """Each one's capacity in MW, by QSE and name."""
    return {
        (qse, each.resource): each.capacity_mw
        for first, _ in view.registry.epochs(month.first_day, month.last_day)
        for qse, fleet in fleets(view, first).items()
        for each in fleet
        if each.fuel == "wind" and (qses is None or qse in qses)
    }


def persistence_rows(view: LedgerView, month: Month, qses: Collection[str] | None) -> Iterator[Row]:
    enough = view.rules(month.last_day)[MIN_SCANS]
    for (qse, resource), capacity_mw in sorted(wind_resources(view, month, qses).items()):
        terms = month_terms(view, qse, month)[resource]
        errors_mw = system.persistence_errors_mw(
            np.where(terms.covered >= enough, terms.atg_mw, np.nan)
        )
        if len(errors_mw := errors_mw[~np.isnan(errors_mw)]):
            mean_mw = np.abs(errors_mw).mean()
            yield {
                "resource": resource,
                "qse": qse or None,
                "intervals": len(errors_mw),
                "mean_absolute_error_mw": mean_mw,
                "error_pct": 100 * mean_mw / capacity_mw if capacity_mw else None,
                "mean_error_mw": errors_mw.mean(),
                "basis": "estimated" if terms.has(flags.SNAPSHOTS).any() else "measured",
            }
