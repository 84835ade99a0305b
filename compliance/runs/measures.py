"""The GREDP measure: each unit's monthly verdict and its verdict in each EEA."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from compliance.ledger.event import Event
from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock, criteria, postings, verdicts
from compliance.rules import thresholds as t
from compliance.rules.clock import FOREVER, Month
from compliance.rules.intervals import Scores
from compliance.rules.parameters import Parameter
from compliance.rules.verdicts import Tally
from compliance.rules.windows import Window
from compliance.runs.alerts import eeas, followed
from compliance.runs.measure import Measure, Result
from compliance.runs.scoring import score
from compliance.runs.terms import with_terms_ready
from compliance.runs.units import Span, Unit, candidates, exists, find_unit

SERIES_READ = {"telemetry", "snapshots", "base_points", "frequency", "dsr_load"}
_HEADLINE = ("verdict", "basis", "complete", "scored", "failed")


def parameters_of(span: Span) -> list[Parameter[Any]]:
    """Those of its criterion, and those that chose how it is scored."""
    return [
        *criteria.criterion(span.kind, span.rules).parameters,
        *([t.STORAGE_SCORING] if span.kind == "esr" else []),
        *([t.IRR_GROUPS] if span.mixed_group else []),
    ]


def _about(unit: Unit, tally: Tally) -> dict[str, Any]:
    return tally.states | {
        "unit": unit.name,
        "qse": ";".join(filter(None, unit.qses)) or None,
        "kind": unit.kind,
        "scored": tally.scored,
        "passed": tally.passed,
        "failed": tally.failed,
        "estimated": tally.estimated_passes + tally.estimated_failures,
        "missing": tally.missing,
        "edition": {span.rules.edition for span in unit.spans},
        "unconfirmed": {n for s in unit.spans for n in s.rules.unconfirmed(parameters_of(s))},
    }


def _detail(scores: Scores) -> bytes:
    """Whole millionths, so that the digest does not hang on a float's last bit."""
    micro_mw = np.rint(np.nan_to_num(scores.deviation_mw, nan=-1) * 1e6).astype("<i8")
    return scores.state.tobytes() + scores.reasons.astype("<u2").tobytes() + micro_mw.tobytes()


def monthly(view: LedgerView, unit: Unit, scores: Scores) -> Result:
    """Where the rules change in a month, the share required is that of its last day."""
    last, tally = unit.spans[-1], Tally.of(scores)
    required = last.rules[criteria.criterion(last.kind, last.rules).required_pct]
    verdict, basis = verdicts.monthly(tally, required)
    over = view.recorded_at >= unit.month.end
    to_come = 0 if over else verdicts.remaining(scores)
    outlook = verdicts.outlook(tally, to_come, required)
    row = _about(unit, tally) | postings.postings(scores, unit.kind == "clr", last.rules)
    row |= {
        "intervals": tally.intervals,
        "pass_pct": tally.passed / tally.scored * 100 if tally.scored else None,
        "required_pct": required,
        "verdict": verdict,
        "basis": basis,
        "complete": over and not unit.partial and tally.enough_data(last.rules[t.NO_DATA_PCT]),
        "remaining": to_come,
        "failures_left": outlook.failures_left if tally.scored + to_come else None,
        "passing": None if over else outlook.passing,
    }
    return Result.of(
        "monthly", unit.name, unit.qses, row, headline=_HEADLINE, detail=_detail(scores)
    )


def eeas_begun(view: LedgerView, month: Month) -> list[Window]:
    return [each for each in eeas(view) if month.start <= each.start < month.end]


def _next_months_units(view: LedgerView, month: Month) -> dict[str, Unit]:
    """If an EEA runs on into that month: they have a part in this one's results."""
    if all(eea.end <= month.end for eea in eeas_begun(view, month)):
        return {}
    return view.memo(("named", month + 1), lambda: {u.name: u for u in candidates(view, month + 1)})


def _in_eea(view: LedgerView, unit: Unit, eea: Window, qse: str | None) -> list[Unit]:
    """The unit in each month of the EEA."""
    later = _next_months_units(view, Month.of(eea.start)).get(unit.name)
    runs_on = later and later.month != unit.month and eea.end > later.month.start
    return [unit, later.seen_by(qse)] if later and runs_on else [unit]


def eea_scores(
    view: LedgerView, unit: Unit, scores: Scores, eea: Window, qse: str | None
) -> Scores:
    """The intervals that an EEA overlaps, in the unit's month and the next."""
    _, *later = _in_eea(view, unit, eea, qse)
    months = [(unit.month, scores), *((each.month, score(view, each)) for each in later)]
    within = Scores.joined([whole[eea.slice(month.start)] for month, whole in months])
    return within[: len(within) - verdicts.remaining(within)] if eea.end == FOREVER else within


def _eea(view: LedgerView, unit: Unit, scores: Scores, eea: Window, qse: str | None) -> Result:
    within = eea_scores(view, unit, scores, eea, qse)
    tally, rules = Tally.of(within), view.rules(clock.operating_day(eea.start))
    verdict, basis = verdicts.eea(tally, rules[t.EEA_FAILURES])
    enough = verdicts.eea_complete(tally, rules[t.EEA_FAILURES], rules[t.NO_DATA_PCT])
    spans = [
        span
        for each in _in_eea(view, unit, eea, qse)
        for span in each.spans
        if eea.overlaps(clock.day_start(span.first), clock.day_end(span.last))
    ]
    during = replace(unit, spans=tuple(spans) or unit.spans)
    row = _about(during, tally) | {
        "eea_start": eea.start,
        "eea_end": None if eea.end == FOREVER else eea.end,
        "allowed": rules[t.EEA_FAILURES],
        "verdict": verdict,
        "basis": basis,
        "complete": eea.end != FOREVER and enough,
    }
    subject = f"{unit.name} {clock.iso(eea.start)}"
    return Result.of("eea", subject, during.qses, row, headline=_HEADLINE, detail=_detail(within))


def results_of(view: LedgerView, unit: Unit, qse: str | None = None) -> list[Result]:
    """With `qse`, from only the days on which it represented the unit."""
    unit = unit.seen_by(qse)
    scores = score(view, unit)
    alerts = eeas_begun(view, unit.month)
    return [monthly(view, unit, scores), *(_eea(view, unit, scores, each, qse) for each in alerts)]


def results_named(view: LedgerView, month: Month, name: str, qse: str | None) -> list[Result]:
    """As `results_of`, for a unit that may come into being only while an EEA is running on."""
    if (unit := find_unit(view, month, name, qse)) and unit.name == name:
        return results_of(view, unit, qse)
    later = _next_months_units(view, month)[name].seen_by(qse)
    if not exists(view, later):
        return []
    alerts = [eea for eea in eeas_begun(view, month) if eea.end > month.end]
    return [_eea(view, later, score(view, later), eea, qse) for eea in alerts]


def _compute(view: LedgerView, month: Month, qses: Collection[str] | None) -> Iterator[Result]:
    every = candidates(view, month, qses)
    by_qse = {qse: list(held) for qse, held in groupby(every, lambda unit: unit.spans[-1].qse)}
    done, scored = 0, set()
    for qse in with_terms_ready(view, month, by_qse):
        for unit in by_qse[qse]:
            if exists(view, unit):
                scored.add(unit.name)
                yield from results_of(view, unit)
        done += len(by_qse[qse])
        if view.progress:
            view.progress(done, len(every))
    for name, later in _next_months_units(view, month).items():
        if name not in scored and (qses is None or any(qse in qses for qse in later.qses)):
            yield from results_named(view, month, name, None)


def _read_by(view: LedgerView, month: Month) -> set[Month]:
    """An EEA is reported under the month in which it began."""
    alerts = [each for each in eeas(view) if each.start < month.start]
    return {Month.of(each.start) for each in alerts if followed(each).end > month.start}


def _reads(event: Event) -> bool:
    return not isinstance(event, SeriesRecorded) or event.series in SERIES_READ


GREDP = Measure(
    "gredp",
    _compute,
    applies=lambda view, month: bool(view.index(month).series & {"telemetry", "snapshots"}),
    reads=_reads,
    read_by=_read_by,
)
