"""The four-second charts of a unit over a stretch of one span."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock, criteria, intervals
from compliance.rules.scans import Floats
from compliance.runs import traces
from compliance.runs.scoring import Working, work
from compliance.runs.units import Span
from compliance.runs.windows import windows_of
from compliance.web import axes, words
from compliance.web.chart import Chart, Style

_SUMMED = ("mw", "base_point_mw", "set_point_mw")
_MEANS: dict[int, tuple[str, Style]] = {
    intervals.PASS: ("Mean passed", "good"),
    intervals.FAIL: ("Mean failed", "bad"),
}
_MOMENTS = 6


@dataclass(frozen=True)
class Stretch:
    view: LedgerView
    unit: str
    span: Span
    start: datetime
    end: datetime

    @property
    def working(self) -> Working:
        key = ("working", self.unit, self.span.first)
        return self.view.memo(key, lambda: work(self.view, self.unit, self.span))

    @property
    def intervals(self) -> slice:
        """Among those of the span."""
        origin = clock.day_start(self.span.first)
        return slice((self.start - origin) // clock.INTERVAL, (self.end - origin) // clock.INTERVAL)


def charts(
    stretch: Stretch, chosen: datetime, events: Sequence[Recorded[Any]]
) -> tuple[Chart, Chart | None]:
    """Output against what was asked, and the frequency if there is any."""
    view, span, axis = stretch.view, stretch.span, axes.times(stretch.start, stretch.end)
    frames = [
        traces.trace(view, each, stretch.start, stretch.end) for each in stretch.working.terms
    ]
    seconds = frames[0]["time"].dt.epoch("s").to_numpy()
    mw, base_point, set_point = np.sum([f.select(_SUMMED).to_numpy() for f in frames], axis=0).T
    flow = "Consumption" if span.kind == "clr" else "Output"

    chart = Chart(f"{flow} of {stretch.unit} every four seconds", axis, "MW", height=320)
    chart.line(flow, seconds, mw)
    if span.kind != "portfolio":
        chart.line("Ramped Base Point", seconds, base_point, "target")
    if span.rules.edition == "rtcb":
        chart.line("Set point", seconds, set_point, "second")
    _tolerance(chart, stretch, mw)
    chart.span("This interval", chosen, chosen + clock.INTERVAL, "actual")
    for window in windows_of(view, stretch.unit, span):
        if window.overlaps(stretch.start, stretch.end):
            chart.span(words.label(window.reason), window.start, window.end, "warn")
    begun = [each for each in events if stretch.start <= each.event.at < stretch.end]
    for each in begun[:_MOMENTS]:
        chart.moment(words.label(each.event.type), each.event.at)

    hz = frames[0]["frequency_hz"].to_numpy()
    if np.isnan(hz).all():
        return chart, None
    frequency = Chart("System frequency", axis, "Hz", height=90, include=(59.98, 60.02))
    frequency.line("Frequency", seconds, hz, "actual")
    frequency.span("", chosen, chosen + clock.INTERVAL, "actual")
    return chart, frequency


def _tolerance(chart: Chart, stretch: Stretch, mw: Floats) -> None:
    """The criterion judges each five-minute mean, so the band moves in steps."""
    rules, within = stretch.span.rules, stretch.intervals
    performance, scores = stretch.working.performance, stretch.working.scores[within]
    criterion = criteria.criterion(stretch.span.kind, rules)
    allowance = (performance.actual_mw - performance.adjusted_mw)[within]
    expected = scores.instructed_mw + allowance
    room = np.abs(scores.instructed_mw) * rules[criterion.limit_pct] / 100
    label = f"Tolerance: {rules[criterion.limit_pct]:g} %"
    if criterion.limit_mw:
        room = np.maximum(room, rules[criterion.limit_mw])
        low, label = expected - room, f"{label} or {rules[criterion.limit_mw]:g} MW"
    else:
        floor = np.fmin.reduce(np.concatenate([mw, expected - room]))
        low, label = np.full(len(room), floor), f"{label} over, and any amount under"
    step = clock.INTERVAL.total_seconds()
    starts = stretch.start.timestamp() + step * np.arange(len(scores))
    edges = np.column_stack([starts, starts + step]).ravel()
    chart.band(label, edges, np.repeat(low, 2), np.repeat(expected + room, 2))
    for state, (name, style) in _MEANS.items():
        chosen = scores.state == state
        chart.points(name, starts[chosen] + step / 2, scores.actual_mw[chosen], style)
