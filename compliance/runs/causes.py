"""Runs of failures with their likely causes: the `causes` report, and a section of `explain`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache, partial

import numpy as np
import polars as pl

from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.causes import LEAD_IN, Cause, Hint, Trace, likely_cause, runs_of
from compliance.rules.intervals import FAIL
from compliance.rules.scans import SCANS_PER_INTERVAL, Bools, Floats
from compliance.runs import traces
from compliance.runs.columns import Column, Row
from compliance.runs.explanation import Fact, Question, Section, explainer
from compliance.runs.report import Chunked, Query, Report, Table
from compliance.runs.scoring import work
from compliance.runs.units import Span, Unit, find_unit, units

CAVEAT = "A likely cause is a hint from the shape of the data. It never changes a verdict."


@dataclass(frozen=True)
class FailureRun:
    span: Span
    start: datetime
    # For each interval from `start`, whether it failed. The first and the last did.
    failed: Bools

    @property
    def end(self) -> datetime:
        return self.start + len(self.failed) * clock.INTERVAL

    @property
    def failures(self) -> int:
        return int(self.failed.sum())


def failure_runs(view: LedgerView, unit: Unit) -> list[FailureRun]:
    """The month's runs, in order. This reads no telemetry."""
    found = []
    for span in unit.spans:
        failed, start = (
            work(view, unit.name, span).scores.state == FAIL,
            clock.day_start(span.first),
        )
        for run in runs_of(failed):
            at = start + run.start * clock.INTERVAL
            found.append(FailureRun(span, at, failed[run.start : run.stop]))
    return found


def hints(view: LedgerView, runs: Iterable[FailureRun]) -> Iterator[Hint]:
    """One for each run. Give them in order, and each day's telemetry is read once."""
    scans_on = lru_cache(maxsize=2)(partial(_scans, view))
    for run in runs:
        if run.span.kind == "portfolio":
            yield Hint(Cause.NONE_FOUND, "Causes are not looked for in a DSR portfolio.")
            continue
        # The lead-in stays within the span, since the days before may be another QSE's.
        start = max(run.start - LEAD_IN * clock.INTERVAL, clock.day_start(run.span.first))
        days = clock.days(clock.operating_day(start), clock.operating_day(run.end - clock.TICK))
        failed = np.pad(run.failed, ((run.start - start) // clock.INTERVAL, 0))
        failed = np.repeat(failed, SCANS_PER_INTERVAL)
        first = (start - clock.day_start(days[0])) // clock.INTERVAL * SCANS_PER_INTERVAL
        held = np.concatenate([scans_on(run.span, day) for day in days], axis=1)
        reading, expected, regulation, hsl = held[:, first : first + len(failed)]
        available = hsl if run.span.kind in ("irr", "group") else None
        yield likely_cause(Trace(reading, expected, regulation, available, failed))


def _scans(view: LedgerView, span: Span, day: date) -> Floats:
    """The reading, the expected output, its Regulation and the HSL, summed over the members."""
    # A load helps the grid by consuming less.
    sign = -1 if span.kind == "clr" else 1
    regulation = sign * pl.col("regulation_mw").fill_null(0)
    instructed = pl.col("base_point_mw") + regulation
    if span.rules.edition == "rtcb":
        instructed = pl.col("set_point_mw").fill_null(instructed)
    elif span.kind == "clr":
        deployed = pl.sum_horizontal("rrs_deployed_mw", "nonspin_deployed_mw")
        instructed = pl.col("scheduled_mw") - deployed + regulation
    expected = instructed + sign * pl.col("epfr_mw").fill_null(0)
    members = [
        traces.trace(view, member, clock.day_start(day), clock.day_end(day))
        .select("mw", expected.alias("expected_mw"), regulation.alias("regulation_mw"), "hsl_mw")
        .to_numpy()
        for member in span.members
    ]
    return np.asarray(np.sum(members, axis=0).T)


@explainer(15)
def _explain(question: Question) -> Iterator[Section]:
    unit = find_unit(question.view, question.month, question.subject, question.qse)
    runs = failure_runs(question.view, unit) if unit else []
    if question.at is None:
        # Three, since each costs a day's telemetry; the report has them all.
        runs = sorted(runs, key=lambda run: -run.failures)[:3]
    else:
        runs = [run for run in runs if run.start <= question.at < run.end]
    facts = [
        Fact(
            hint.cause.replace("_", " ").capitalize(),
            f"{hint.evidence} The run lasts from {clock.shown(run.start)} to "
            f"{clock.shown(run.end)}; failures in it: {run.failures}.",
        )
        for run, hint in zip(runs, hints(question.view, runs), strict=True)
    ]
    title = "Likely cause" if question.at else "Likely causes of the longest runs of failures"
    yield Section(f"{title} (a hint, with no bearing on the verdict)", facts)


def _rows(view: LedgerView, unit: str, runs: Sequence[FailureRun], wanted: slice) -> list[Row]:
    return [
        CAUSES.plain(
            {"unit": unit, "qse": run.span.qse, "run_start": run.start, "run_end": run.end}
            | {"failed": run.failures, "cause": hint.cause.value, "evidence": hint.evidence}
        )
        for run, hint in zip(runs[wanted], hints(view, runs[wanted]), strict=True)
    ]


def _causes(query: Query) -> Table:
    view = query.view
    if query.unit:
        chosen: Iterable[Unit] = filter(None, [find_unit(view, query.month, query.unit, query.qse)])
    else:
        chosen = (unit.seen_by(query.qse) for unit in units(view, query.month, query.qses))
    by_unit = {unit.name: failure_runs(view, unit) for unit in chosen}
    chunks = [(len(runs), partial(_rows, view, name, runs)) for name, runs in by_unit.items()]
    return Table(Chunked(chunks), [CAVEAT])


CAUSES = Report(
    "causes",
    "Runs of failures and their likely causes",
    (
        Column("unit"),
        Column("qse", brief=False),
        Column("run_start", "time"),
        Column("run_end", "time"),
        Column("failed", "int", "Intervals of the run that failed"),
        Column("cause", about=", ".join(Cause)),
        Column("evidence", about="What in the data suggests it"),
    ),
    ("unit", "run_start"),
    _causes,
)
