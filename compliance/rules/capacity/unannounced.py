"""An unannounced test, judged from the scans that follow its VDI: 8.1.1.2(2) and (4)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np

from compliance.rules.capacity import parameters as p
from compliance.rules.capacity.trace import Trace
from compliance.rules.clock import MINUTE, from_micros, micros
from compliance.rules.parameters import Rules
from compliance.rules.scans import Bools

Outcome = Literal["pass", "fail", "cancelled", "no_data"]
Start = Literal["at_lsl", "nuclear_at_lsl", "below_half", "half_or_more"]


@dataclass(frozen=True)
class Mark:
    """An output to reach. A nuclear unit's has no deadline."""

    mw: float
    due_at: datetime | None
    reached_at: datetime | None

    @property
    def met(self) -> bool:
        if self.reached_at is None:
            return False
        return self.due_at is None or self.reached_at <= self.due_at


@dataclass(frozen=True)
class Hold:
    start: datetime
    end: datetime
    scans: int
    covered: int
    # None when too few scans are covered.
    mean_mw: float | None
    estimated: bool


@dataclass(frozen=True)
class Judgement:
    outcome: Outcome
    ends_at: datetime
    # False when telemetry is too thin to fix the end: `ends_at` is then the latest it could be.
    end_known: bool = True
    target_mw: float | None = None
    start_mw: float | None = None
    lsl_mw: float | None = None
    start: Start | None = None
    marks: tuple[Mark, ...] = ()
    hold: Hold | None = None
    reached: bool | None = None
    sustained: bool | None = None
    basis: Literal["measured", "estimated"] | None = None
    missing: tuple[str, ...] = ()

    @property
    def demonstrated_mw(self) -> float | None:
        return self.hold.mean_mw if self.hold else None

    @property
    def shortfall_mw(self) -> float | None:
        """A unit that was late, but then held its target, failed with no shortfall."""
        if self.target_mw is None or self.demonstrated_mw is None:
            return None
        short_mw = max(0.0, round(self.target_mw - self.demonstrated_mw, 6))
        return short_mw if self.outcome == "fail" else 0.0


def latest_end(vdi_at: datetime, rules: Rules, nuclear: bool) -> datetime:
    limits = [p.FROM_LSL_MINUTES, p.BELOW_HALF_MINUTES, p.HALF_OR_MORE_MINUTES]
    limits += [p.NUCLEAR_MINUTES] if nuclear else []
    return vdi_at + (max(rules[each] for each in limits) + rules[p.HOLD_MINUTES]) * MINUTE


def judge(
    trace: Trace,
    vdi_at: datetime,
    rules: Rules,
    nuclear: bool = False,
    cancelled_at: datetime | None = None,
) -> Judgement:
    """`trace` runs from the first scan at or after the VDI to `latest_end`."""
    if not trace.starts_known:
        lacking = "hsl_mw at the VDI" if trace.covered[0] else "telemetry at the VDI"
        end = latest_end(vdi_at, rules, nuclear)
        result = Judgement("no_data", end, end_known=False, missing=(lacking,))
    else:
        result = _measure(trace, vdi_at, rules, starting_point(trace, rules, nuclear))
        if result.lsl_mw is None:
            at_lsl = _measure(trace, vdi_at, rules, "nuclear_at_lsl" if nuclear else "at_lsl")
            result = _doubted(result, "lsl_mw") if at_lsl.outcome != result.outcome else result
    if cancelled_at is not None and cancelled_at < result.ends_at:
        return _cancel(result, trace, max(cancelled_at, vdi_at))
    return result


def starting_point(trace: Trace, rules: Rules, nuclear: bool) -> Start:
    """The first row that fits the output at the first scan."""
    if round(trace.mw[0] - trace.lsl_mw[0], 6) <= rules[p.AT_LSL_MW]:
        return "nuclear_at_lsl" if nuclear else "at_lsl"
    half_mw = round(trace.hsl_mw[0] * rules[p.HALF_PCT] / 100, 6)
    return "below_half" if trace.mw[0] < half_mw else "half_or_more"


def schedule(start: Start, rules: Rules) -> list[tuple[float, int]]:
    """Each mark, as a percentage of the target and minutes from the VDI."""
    return {
        "at_lsl": [
            (rules[p.FIRST_MARK_PCT], rules[p.FIRST_MARK_MINUTES]),
            (100.0, rules[p.FROM_LSL_MINUTES]),
        ],
        "nuclear_at_lsl": [(100.0, rules[p.NUCLEAR_MINUTES])],
        "below_half": [(100.0, rules[p.BELOW_HALF_MINUTES])],
        "half_or_more": [(100.0, rules[p.HALF_OR_MORE_MINUTES])],
    }[start]


def average(trace: Trace, start: datetime, end: datetime, rules: Rules) -> Hold:
    """The mean output over the covered scans of a hold or a demonstration test."""
    within = during(trace, start, end)
    mw = trace.mw[within]
    covered = mw[~np.isnan(mw)]
    enough = len(covered) > 0 and 100 * len(covered) >= rules[p.HOLD_COVERED_PCT] * len(mw)
    mean_mw = round(float(covered.mean()), 6) if enough else None
    return Hold(start, end, len(mw), len(covered), mean_mw, bool(trace.estimated[within].any()))


def shares(traces: Mapping[str, Trace], hold: Hold | None, rules: Rules) -> dict[str, float | None]:
    """Each member's mean over the scans that all of them cover, so that they add up."""
    if hold is None:
        return dict.fromkeys(traces)
    covered = np.all([each.covered for each in traces.values()], axis=0)
    alike = {name: replace(t, mw=np.where(covered, t.mw, np.nan)) for name, t in traces.items()}
    return {name: average(t, hold.start, hold.end, rules).mean_mw for name, t in alike.items()}


def during(trace: Trace, start: datetime, end: datetime) -> Bools:
    return (trace.micros >= micros(start)) & (trace.micros < micros(end))


def _measure(trace: Trace, vdi_at: datetime, rules: Rules, start: Start) -> Judgement:
    target_mw = float(trace.hsl_mw[0])
    steps = [
        (round(target_mw * pct / 100, 6), vdi_at + minutes * MINUTE)
        for pct, minutes in schedule(start, rules)
    ]
    last_due = steps[-1][1]
    hold_start = _first_at(trace, target_mw, before=last_due) or last_due
    hold = average(trace, hold_start, hold_start + rules[p.HOLD_MINUTES] * MINUTE, rules)
    marks = tuple(
        Mark(mw, None if start == "nuclear_at_lsl" else due, _first_at(trace, mw, before=hold.end))
        for mw, due in steps
    )
    reached = _reached(trace, marks, hold.end)
    result = Judgement(
        outcome="no_data",
        ends_at=hold.end,
        end_known=bool(trace.covered[trace.micros < micros(hold_start)].all()) or bool(reached),
        target_mw=target_mw,
        start_mw=float(trace.mw[0]),
        lsl_mw=None if np.isnan(trace.lsl_mw[0]) else float(trace.lsl_mw[0]),
        start=start,
        marks=marks,
        hold=hold,
        reached=reached,
    )
    if hold.mean_mw is None:
        return replace(result, missing=("telemetry in the hold",))

    sustained = hold.mean_mw >= round(target_mw - rules[p.TOLERANCE_MW], 6)
    result = replace(
        result,
        outcome="pass" if reached and sustained else "fail",
        end_known=True,
        reached=bool(reached),
        sustained=sustained,
        basis="measured",
    )
    if trace.estimated[during(trace, vdi_at, hold.end)].any():
        result = _doubted(result, "four-second telemetry")
    return _doubted(result, "telemetry before a deadline") if reached is None else result


def _first_at(trace: Trace, mw: float, before: datetime) -> datetime | None:
    found = trace.micros[(trace.mw >= mw) & (trace.micros < micros(before))]
    return from_micros(found[0]) if len(found) else None


def _reached(trace: Trace, marks: tuple[Mark, ...], end: datetime) -> bool | None:
    """None where a gap may hide the moment, or the test ended before the deadline came."""
    missed = [mark.due_at or end for mark in marks if not mark.met]
    if not missed:
        return True
    seen_to_miss = min(missed) <= end and trace.covered[trace.micros <= micros(min(missed))].all()
    return False if seen_to_miss else None


def _doubted(result: Judgement, lacking: str) -> Judgement:
    return replace(result, basis=result.basis and "estimated", missing=(*result.missing, lacking))


def _cancel(result: Judgement, trace: Trace, at: datetime) -> Judgement:
    """Paragraph (3). A cancelled test demonstrates nothing, and nothing after it counts."""
    marks = tuple(
        mark if mark.reached_at and mark.reached_at <= at else replace(mark, reached_at=None)
        for mark in result.marks
    )
    timed = any(mark.due_at or mark.met for mark in marks)
    return replace(
        result,
        outcome="cancelled",
        ends_at=at,
        end_known=True,
        marks=marks,
        hold=None,
        reached=_reached(trace, marks, at) if timed else None,
        sustained=None,
        basis=None,
        missing=(),
    )
