"""The exclusion windows that the ledger's events open in a month."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from compliance.ledger.events import grid
from compliance.ledger.events.requests import RecalculationDecided, RecalculationRequested
from compliance.ledger.events.resources import PORTFOLIO_PREFIX
from compliance.ledger.view import LedgerView
from compliance.rules import clock, exclusions, statuses
from compliance.rules.clock import HOUR, MINUTE, Month
from compliance.rules.frequency import NOMINAL_HZ
from compliance.rules.scans import Bits
from compliance.rules.windows import Window
from compliance.runs.terms import terms_between
from compliance.runs.units import Span


@dataclass(frozen=True)
class Target:
    """A resource or unit, a QSE, or with neither the system."""

    subject: str | None = None
    qse: str | None = None

    @classmethod
    def narrowest(cls, subject: str | None, qse: str | None) -> "Target":
        return cls(subject) if subject else cls(qse=qse)


Windows = Iterable[tuple[Target, Window]]
# Windows that take a QSE's telemetry to work out, so are asked for one QSE at a time.
QseSource = Callable[[LedgerView, Month, str], Windows]
_QSE_SOURCES: list[QseSource] = []
# No window that starts at an event's time and has a set length runs longer than this.
_REACH = 5 * HOUR


def qse_windows(source: QseSource) -> QseSource:
    """Register a source of windows, as capacity tests do."""
    _QSE_SOURCES.append(source)
    return source


def largest_deviation_hz(view: LedgerView, at: datetime) -> float:
    """In the minute from `at`; 0 with no frequency, which shows no deviation."""
    rows = view.series("frequency", clock.operating_day(at), clock.operating_day(at + MINUTE))
    within = rows["time"].is_between(at, at + MINUTE, closed="left")
    return float(np.abs(rows["frequency_hz"].filter(within).to_numpy() - NOMINAL_HZ).max(initial=0))


def _frequency_events(view: LedgerView, month: Month) -> Windows:
    for each in view.events(grid.FrequencyEvent, month.start - _REACH, month.end):
        at, size = each.event.at, each.event.frequency_deviation_hz
        size = largest_deviation_hz(view, at) if size is None else size
        if end := exclusions.frequency_event_end(at, size, view.rules(clock.operating_day(at))):
            yield Target(), Window(at, end, "frequency_event", (each.position,))


def _stated_periods(view: LedgerView, month: Month) -> Windows:
    """The events whose type is their reason, and whose span is their window."""
    for declared in (
        *(grid.AbnormalPeriod, grid.WanOutage, grid.QualificationTest),
        *(grid.ForcedDerate, grid.StartupLoadingFailure),
    ):
        for each in view.events(declared, month.start, month.end):
            fields = vars(each.event)
            if fields.get("documented", True):
                window = Window(each.start, each.end, declared.type, (each.position,))
                yield Target.narrowest(fields.get("resource"), fields.get("qse")), window


def _reserve_deployments(view: LedgerView, month: Month) -> Windows:
    for each in view.events(grid.ReserveInstruction, month.start - _REACH, month.end):
        event, rules = each.event, view.rules(clock.operating_day(each.start))
        end = exclusions.reserve_deployment_end(event.at, event.service, rules)
        window = Window(event.at, end, "reserve_deployment", (each.position,))
        yield Target.narrowest(event.resource, event.qse), window


def _recalculations(view: LedgerView, month: Month) -> Windows:
    requests = {e.id: e for e in view.events(RecalculationRequested, month.start, month.end)}
    for decision in view.events(RecalculationDecided, month.start, month.end):
        if decision.event.granted and (request := requests.get(decision.event.request)):
            period, positions = (
                decision.event.period(request.event),
                (request.position, decision.position),
            )
            yield Target(request.event.unit), Window(*period, "recalculation", positions)


@qse_windows
def _dsr_outages(view: LedgerView, month: Month, qse: str) -> Windows:
    for each in view.events(grid.ForcedOutage, month.start - _REACH, month.end):
        at, resource, day = each.event.at, each.event.resource, clock.operating_day(each.start)
        rules = view.rules(day)
        if rules.edition == "rtcb" or view.registry.qse_of(resource, day) != qse:
            continue
        end = exclusions.dsr_outage_end(at, rules)
        if end <= month.start:
            continue
        # The status may already have turned to OUT by the first scan of its interval.
        around = terms_between(view, resource, at - clock.INTERVAL, at + clock.TICK)
        if (around.status & statuses.DSR).any():
            yield Target(PORTFOLIO_PREFIX + qse), Window(at, end, "dsr_outage", (each.position,))


class WindowSet:
    def __init__(self, month: Month, windows: Windows):
        self._month = month
        self.by_target: dict[Target, list[Window]] = defaultdict(list)
        self._bits: dict[Target, Bits] = {}
        for target, window in windows:
            self.by_target[target].append(window)

    def bits(self, target: Target) -> Bits:
        if target not in self._bits:
            bits = np.zeros(self._month.intervals, np.uint32)
            for window in self.by_target[target]:
                bits[window.slice(self._month.start)] |= exclusions.mask(window.reason)
            self._bits[target] = bits
        return self._bits[target]


def _bearing_on(view: LedgerView, unit: str, span: Span) -> Iterator[tuple[WindowSet, Target]]:
    month = Month.of(span.first)

    def common() -> WindowSet:
        sources = _frequency_events, _stated_periods, _reserve_deployments, _recalculations
        return WindowSet(month, (each for source in sources for each in source(view, month)))

    def own() -> WindowSet:
        return WindowSet(
            month, (w for source in _QSE_SOURCES for w in source(view, month, span.qse))
        )

    # A portfolio's members come and go by status, so the caller weighs their windows.
    subjects = {unit} if span.kind == "portfolio" else {unit, *span.members}
    targets = [Target(), Target(qse=span.qse), *map(Target, sorted(subjects))]
    for held in view.memo(("windows", month), common), view.memo(("windows", month, span.qse), own):
        yield from ((held, target) for target in targets if target in held.by_target)


def windows_of(view: LedgerView, unit: str, span: Span) -> list[Window]:
    """The windows that can exclude intervals of a unit, whatever its state in them."""
    applicable = exclusions.applicable(span.kind, span.rules)
    found = (w for held, target in _bearing_on(view, unit, span) for w in held.by_target[target])
    return [window for window in found if exclusions.mask(window.reason) & applicable]


def reasons_of(view: LedgerView, unit: str, span: Span) -> Bits:
    """Those windows as bits, over the span's intervals."""
    intervals = span.intervals
    reasons = np.zeros(intervals.stop - intervals.start, np.uint32)
    for held, target in _bearing_on(view, unit, span):
        reasons |= held.bits(target)[intervals]
    return reasons
