"""Each QSE's month under the SCE Monitoring Criteria."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules.clock import DAY, MINUTE, Month
from compliance.rules.parameters import Rules
from compliance.rules.thresholds import NO_DATA_PCT
from compliance.rules.zonal import criteria, exclusions, plans
from compliance.rules.zonal import parameters as p
from compliance.runs.columns import Row
from compliance.zonal.day import SceDay, sce_days
from compliance.zonal.events import SceHoursExempted
from compliance.zonal.exclusions import causes
from compliance.zonal.inputs import lacking, parts_key

SERIES_READ = ("sce", "system", "frequency", "schedules", "resource_plan")


@dataclass
class Tally:
    """Sums that add up from day to day."""

    minutes: int = 0
    minutes_excluded: int = 0
    minutes_idle: int = 0
    factor_sum: float = 0
    # How much lower and higher that sum could be, where the participation factor is estimated.
    factor_less: float = 0
    factor_more: float = 0
    passed: int = 0
    failed: int = 0
    excluded: int = 0
    idle: int = 0
    estimated_passes: int = 0
    estimated_failures: int = 0
    share_sum: float = 0
    # PRR661's exempted hours: their scored periods, and the energy outside the bound.
    exempt_passed: int = 0
    exempt_failed: int = 0
    exempt_excess_mwh: float = 0
    missing: list[str] = field(default_factory=list)

    @property
    def scored(self) -> int:
        return self.passed + self.failed

    @property
    def scps1(self) -> float | None:
        return criteria.score(self.factor_sum, self.minutes)

    def verdict(self, rules: Rules) -> str:
        return criteria.verdict(self.scps1, self.passed, self.scored, rules)

    def basis(self, rules: Rules) -> str:
        """Measured if the verdict is the same whichever way the estimated periods went."""
        extremes = {
            criteria.verdict(criteria.score(total, self.minutes), passed, self.scored, rules)
            for total, passed in (
                (self.factor_sum - self.factor_less, self.passed + self.estimated_failures),
                (self.factor_sum + self.factor_more, self.passed - self.estimated_passes),
            )
        }
        return "measured" if len(extremes) == 1 else "estimated"


def _sums(day: SceDay) -> dict[str, Any]:
    one, ten, guessed = day.minutes, day.ten_minutes, day.share_is_estimated
    counted, passed, failed = one.are("pass", "fail"), ten.are("pass"), ten.are("fail")
    factor = np.where(counted, one.value, 0)
    # The factor at either end of what the participation factor can be.
    whole = np.where(counted & guessed, one.value * one.share, 0)
    ends = np.stack([whole, whole * 100 / day.rules[p.PARTICIPATION_FLOOR_PCT]])
    excess_mwh = criteria.excess_mw(ten.sce_mw, ten.value) / 6
    return {
        "minutes": counted,
        "minutes_excluded": one.are("excluded"),
        "minutes_idle": one.are("idle"),
        "factor_sum": factor,
        "factor_less": factor * guessed - ends.min(axis=0),
        "factor_more": ends.max(axis=0) - factor * guessed,
        "passed": passed,
        "failed": failed,
        "excluded": ten.are("excluded"),
        "idle": ten.are("idle"),
        "estimated_passes": passed & guessed[::10],
        "estimated_failures": failed & guessed[::10],
        "share_sum": np.where(passed | failed, ten.share, 0),
        "exempt_passed": passed & day.exempted,
        "exempt_failed": failed & day.exempted,
        "exempt_excess_mwh": np.where(failed & day.exempted, excess_mwh, 0),
    }


def _count(view: LedgerView, month: Month) -> dict[str, dict[str, Any]]:
    totals: dict[str, dict[str, Any]] = defaultdict(lambda: asdict(Tally()))
    for day in sce_days(view, month):
        sums = {name: values.sum(axis=1).tolist() for name, values in _sums(day).items()}
        for row, qse in enumerate(day.qses):
            total = totals[qse]
            total |= {name: total[name] + values[row] for name, values in sums.items()}
            needs = {
                "frequency": day.frequency_hz,
                "system": day.bias,
                "schedules": day.minutes.share[row],
            }
            held = ~np.isnan(day.sce_mw[row])
            gaps = {name for name, values in needs.items() if np.isnan(values[held]).any()}
            total["missing"] = sorted({*total["missing"], *gaps})
    return totals


def inputs_key(view: LedgerView, month: Month) -> str:
    """Changes whenever the month's periods or exclusions can have."""
    fleets = [
        [
            (name, each.qse, plans.is_uncontrollable(each.kind, each.fuel))
            for name, each in view.registry.on(first).items()
        ]
        for first, _ in view.registry.epochs(month.first_day, month.last_day)
    ]
    return fingerprint(
        parts_key(view, month, SERIES_READ),
        [part.event.sha256 for part in view.parts("schedules", month.first_day - DAY)],
        causes(view, month),
        [each.event.content() for each in view.events(SceHoursExempted, month.start, month.end)],
        view.registry.epochs(month.first_day, month.last_day),
        fleets,
    )


def tallies(view: LedgerView, month: Month) -> dict[str, Tally]:
    """Kept between runs, since later months' ratchets and requalifications read them."""

    def build() -> dict[str, Tally]:
        if lacking(view, month, ["sce"]):
            return {}
        held = view.cached(f"sce/{month}", inputs_key(view, month), lambda: _count(view, month))
        return {qse: Tally(**values) for qse, values in held.items()}

    return view.memo(("sce tallies", month), build)


def passes(view: LedgerView, qse: str, month: Month) -> bool | None:
    """Unknown for a month with no verdict, and for one that is not over."""
    tally = tallies(view, month).get(qse)
    if tally is None or view.recorded_at < month.end:
        return None
    return {"pass": True, "fail": False}.get(tally.verdict(view.rules(month.last_day)))


def unconfirmed(view: LedgerView, month: Month, qse: str) -> set[str]:
    tested = any(each.ground == "testing" and each.qse == qse for each in causes(view, month))
    names = set()
    for rules in {view.rules(day) for day in month.days}:
        capped = [p.TEST_HOURS] if tested and exclusions.is_amended(rules) else []
        names |= set(rules.unconfirmed([p.EQUATIONS, p.EPSILON_HZ, *capped]))
    return names


def row(view: LedgerView, month: Month, qse: str) -> Row:
    """Where the rules change in a month, the pass marks are those of its last day."""
    tally, rules = tallies(view, month)[qse], view.rules(month.last_day)
    minutes = (month.end - month.start) // MINUTE
    no_data = minutes // 10 - tally.scored - tally.excluded - tally.idle
    minutes_no_data = minutes - tally.minutes - tally.minutes_excluded - tally.minutes_idle
    enough = 100 * max(10 * no_data, minutes_no_data) <= rules[NO_DATA_PCT] * minutes
    return {
        "qse": qse,
        "scps1": tally.scps1,
        "scps2_pct": 100 * tally.passed / tally.scored if tally.scored else None,
        "verdict": tally.verdict(rules),
        "basis": tally.basis(rules),
        "complete": enough and view.recorded_at >= month.end,
        "scored": tally.scored,
        "passed": tally.passed,
        "excluded": tally.excluded,
        "idle": tally.idle,
        "no_data": no_data,
        "minutes_scored": tally.minutes,
        "minutes_excluded": tally.minutes_excluded,
        "participation_pct": 100 * tally.share_sum / tally.scored if tally.scored else None,
        "exclusions": {view.rules(day)[p.EXCLUSIONS] for day in month.days},
        "missing": tally.missing or (["sce"] if no_data else []),
        "unconfirmed": unconfirmed(view, month, qse),
    }


def period_rows(view: LedgerView, month: Month, qse: str | None) -> list[Row]:
    """The ten-minute periods that were outside their bound, whether or not they were excused."""
    rows = []
    for day in sce_days(view, month):
        ten = day.ten_minutes
        for line, period in np.argwhere(ten.are("fail", "excluded")):
            if qse in (None, name := day.qses[line]):
                start, sce_mw = day.time(period, 10 * MINUTE), ten.sce_mw[line, period]
                grounds = day.grounds(name, start, 10 * MINUTE, sce_mw)
                rows.append(
                    {
                        "qse": name,
                        "period_start": start,
                        "state": "excluded" if grounds else "fail",
                        "reasons": {each.reason for each in grounds},
                        "sce_mw": sce_mw,
                        "limit_mw": ten.value[line, period],
                        "participation_pct": 100 * ten.share[line, period],
                    }
                )
    return sorted(rows, key=lambda each: (each["qse"], each["period_start"]))
