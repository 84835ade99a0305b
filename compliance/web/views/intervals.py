"""One interval: its four-second data, its explanation, and a form to act on a period."""

from datetime import datetime

import numpy as np
from django.http.response import HttpResponseBase

from compliance.errors import Unknown, UsageError
from compliance.ledger.events.grid import AbnormalPeriod
from compliance.ledger.events.requests import RecalculationRequested
from compliance.rules import clock
from compliance.rules.clock import INTERVAL, Month
from compliance.rules.intervals import FAIL, STATES
from compliance.runs.explanation import Question, explain
from compliance.runs.interval_rows import QUANTITIES
from compliance.web import entries, scans, words
from compliance.web.forms import EventForm
from compliance.web.page import Page, page
from compliance.web.views.ledger import event_table
from compliance.web.views.units import unit_of

# The minutes shown on each side of the interval.
_ZOOMS = {"10": "25 min", "30": "1 hour", "120": "4 hours"}


@page()
def interval(page: Page, name: str) -> HttpResponseBase:
    if not page.get("at"):
        raise UsageError("give the time of the interval, such as ?at=2026-04-01T14:05")
    at = clock.floor(clock.parse_time(page.get("at")))
    page.set_month(Month.of(at))
    unit = unit_of(page, name)
    span = unit.span_on(clock.operating_day(at)) if unit else None
    if unit is None or span is None:
        raise Unknown(f"{name} has no score at {clock.shown(at)}")

    # Cut to the span, since the days beside it may be another QSE's.
    first, last = clock.day_start(span.first), clock.day_end(span.last)
    zoom = page.get("zoom") if page.get("zoom") in _ZOOMS else "30"
    side = int(zoom) * clock.MINUTE
    start, end = max(first, at - side), min(last, at + INTERVAL + side)
    stretch = scans.Stretch(page.view, unit.name, span, start, end)
    events = entries.around(page.view, page.qse, {unit.name, span.qse, *span.members}, start, end)
    chart, frequency = scans.charts(stretch, at, events)

    scores, n = stretch.working.scores, (at - first) // INTERVAL
    failures = np.flatnonzero(scores.state == FAIL)

    def link(numbers: list[int]) -> str | None:
        within = [first + each * INTERVAL for each in numbers if 0 <= each < len(scores)]
        return page.here(at=clock.iso(within[0])) if within else None

    return page.render(
        "web/interval.html",
        title=unit.name,
        within="home",
        at=at,
        state=STATES[scores.state[n]],
        estimated=bool(scores.estimated[n]),
        values={each: _known(vars(scores)[each][n]) for each in QUANTITIES},
        chart=chart,
        frequency=frequency,
        zooms=[(label, page.here(zoom=each), each == zoom) for each, label in _ZOOMS.items()],
        steps={
            "‹ Failure": link(failures[failures < n][-1:].tolist()),
            "‹ 5 min": link([n - 1]),
            "5 min ›": link([n + 1]),
            "Failure ›": link(failures[failures > n][:1].tolist()),
        },
        form=_form(page, unit.name, at),
        events=events and event_table(page, "events", events, title="Events around this time"),
        sections=explain(Question(page.view, unit.name, page.month, at, page.qse)),
    )


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _form(page: Page, unit: str, at: datetime) -> EventForm | None:
    """A monitor cannot annotate, but may see what an annotation would do."""
    if page.as_of:
        return None
    declared = RecalculationRequested if page.qse else AbnormalPeriod
    form = EventForm(declared, initial={"unit": unit, "resource": unit})
    form.initial.update(zip(form.period, map(words.typed, (at, at + INTERVAL)), strict=True))
    unasked = ("note", "qse", "reason") if page.role == "monitor" else ("note", "qse")
    for name in form.fields.keys() & unasked:
        del form.fields[name]
    form.order_fields(form.period)
    if "resource" in form.fields:
        form.fields["resource"].help_text = "Leave it blank for the whole system"
    return form
