"""What is published of each capacity test and demonstration, and the GREDP exclusion."""

from collections.abc import Collection, Iterator

from compliance.capacity.events import DemonstrationTest, Vdi
from compliance.capacity.judge import CapacityTest, capacity_tests
from compliance.capacity.seasonal import demonstrations
from compliance.ledger.event import Event
from compliance.ledger.events import grid
from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.events.requests import RecalculationRequested, RequestOutcome
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.windows import Window
from compliance.runs.columns import Row
from compliance.runs.measure import Measure, Result
from compliance.runs.windows import Target, Windows, qse_windows

_UNREAD = (
    *(grid.AbnormalPeriod, grid.ForcedOutage, grid.FrequencyEvent, grid.ForcedDerate),
    *(grid.ReserveInstruction, RecalculationRequested, RequestOutcome),
)


def row_of(test: CapacityTest) -> Row:
    result, silent = test.judgement, test.observed.silent
    whose = f" of {', '.join(silent)}" if silent and len(test.resources) > 1 else ""
    return {
        "resource": test.resources,
        "qse": test.qses,
        "tested_as": test.tested_as,
        "vdi": [each.id for each in test.vdis],
        "vdi_at": test.vdi_at,
        "ends_at": test.ends_at if test.end_known else None,
        "start": result.start,
        "start_mw": result.start_mw,
        "target_mw": result.target_mw,
        "due_at": result.marks[-1].due_at if result.marks else None,
        "reached_at": result.marks[-1].reached_at if result.marks else None,
        "reached": result.reached,
        "sustained": result.sustained,
        "demonstrated_mw": result.demonstrated_mw,
        "shortfall_mw": result.shortfall_mw,
        "outcome": test.outcome,
        "retest": test.retest,
        "violations": test.violations,
        "basis": result.basis,
        "missing": [each + whose for each in result.missing],
    }


def subject_of(test: CapacityTest) -> str:
    return f"{test.tested_as} {clock.iso(test.vdi_at)}"


def _compute(view: LedgerView, month: Month, qses: Collection[str] | None) -> Iterator[Result]:
    for test in capacity_tests(view, month.start, month.end, qses):
        if test.vdi_at >= month.start:
            headline = ("outcome", "target_mw", "demonstrated_mw", "basis")
            yield Result.of(
                "capacity_test", subject_of(test), test.owners, row_of(test), headline=headline
            )
    for each in demonstrations(view, month.start, month.end, qses):
        row = {"resource": each.resource, "qse": each.qse, "demonstrated_mw": each.hsl_mw}
        subject = f"{each.resource} {clock.iso(each.at)} {each.event.position}"
        yield Result.of("demonstration_test", subject, [each.qse], row, headline=row)


def _applies(view: LedgerView, month: Month) -> bool:
    return any(view.events(each, month.start, month.end) for each in (Vdi, DemonstrationTest))


def _reads(event: Event) -> bool:
    if isinstance(event, SeriesRecorded):
        return event.series in ("telemetry", "snapshots")
    return not isinstance(event, _UNREAD)


CAPACITY = Measure("capacity", _compute, _applies, reads=_reads)


@qse_windows
def _exclusions(view: LedgerView, month: Month, qse: str) -> Windows:
    """Paragraph (9): a test is an instructed deviation, from its VDI to its end."""
    for test in capacity_tests(view, month.start, month.end, [qse]):
        if qse in test.qses:
            own = test.seen_by(qse)
            events = [*own.vdis, *([own.cancellation] if own.cancellation else [])]
            positions = tuple(each.position for each in events)
            for name in own.resources:
                yield Target(name), Window(test.vdi_at, test.ends_at, "capacity_test", positions)
