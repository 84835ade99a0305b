"""What the workers compute and publish of the zonal measures. A month with no input costs none."""

from collections.abc import Callable, Collection, Iterable, Iterator

from compliance.ledger.event import Event
from compliance.ledger.events.grid import ForcedOutage
from compliance.ledger.events.records import MonthClosed, SeriesRecorded
from compliance.ledger.events.resources import RegistryChange
from compliance.ledger.events.rules import RuleChange
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.runs.measure import Measure, Result
from compliance.zonal import (
    bul,
    enforcement,
    events,
    exclusions,
    plans,
    proposals,
    qualifications,
    scores,
    system,
)
from compliance.zonal.inputs import lacking

Qses = Collection[str] | None
ZONAL_SERIES = {"resource_plan", "schedules", "sce", "system", "regulation_market", "bul"}
_SCE_EVENTS = (*exclusions.EVENT_TYPES, events.SceEvent)


def _reading(series: Iterable[str], *types: type[Event]) -> Callable[[Event], bool]:
    names = set(series)
    declared: tuple[type[Event], ...] = (RuleChange, RegistryChange, MonthClosed, *types)
    return lambda event: (
        event.series in names if isinstance(event, SeriesRecorded) else isinstance(event, declared)
    )


def _having(*series: str) -> Callable[[LedgerView, Month], bool]:
    return lambda view, month: not lacking(view, month, series)


def _ever_after(declared: type[Event]) -> Callable[[LedgerView, Month], list[Month]]:
    """Once such events exist, a month's series can bear on any later standing."""

    def later(view: LedgerView, month: Month) -> list[Month]:
        count = 12 * (clock.YEARS.stop - month.year) if view.events(declared) else 0
        return [month + n for n in range(1, count)]

    return later


def is_zonal(view: LedgerView, month: Month) -> bool:
    """Whether the month has any series that only these measures read."""
    return bool(view.index(month).series & ZONAL_SERIES)


def _plans(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    for qse in plans.qses_of(view, month) if RESOURCE_PLAN.applies(view, month) else ():
        for row in plans.rows(view, month, qse) if qses is None or qse in qses else ():
            headline = ("occurrences", "entries", "score_pct")
            yield Result.of(
                "resource-plan", f"{qse} {row['measure']}", [qse], row, headline=headline
            )


def _sce(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    headline = ("verdict", "basis", "complete", "scps1", "scps2_pct")
    for qse in scores.tallies(view, month):
        yield Result.of("sce", qse, [qse], scores.row(view, month, qse), headline=headline)


def _proposals(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    headline = ("prr586_charge", "prr656_charge", "prr661_ers_mw")
    for row in proposals.rows(view, month) if PROPOSALS.applies(view, month) else ():
        stated = [name for name in headline if name in row]
        yield Result.of("sce-proposals", row["qse"], [row["qse"]], row, headline=stated)


def _qualifications(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    for row in qualifications.rows(view, month):
        subject, headline = f"{row['qse']} {row['service']}", ("standing", "until")
        yield Result.of("as-qualification", subject, [row["qse"]], row, headline=headline)


def _bul(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    for record in bul.records(view, month, qses):
        for trial in record.trials:
            if trial.start >= month.start:
                subject = f"{record.resource} {clock.iso(trial.start)} {trial.instruction.id}"
                owner = [trial.row["qse"] or ""]
                yield Result.of("bul", subject, owner, trial.row, headline=("outcome", "standing"))
        row = record.summary(month.end - clock.TICK)
        yield Result.of(
            "bul-standing", record.resource, [row["qse"] or ""], row, headline=["standing"]
        )


def _system(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    if SYSTEM.applies(view, month):
        row = system.cps1_row(view, month)
        yield Result.of("cps1", "ERCOT", (), row, headline=("cps1", "cps1_12_months"), public=True)
        days = [system.regulation_row(view, d) for d in month.days if view.parts("system", d)]
        yield Result.of(
            "regulation-days", "ERCOT", (), {str(row["day"]): row for row in days}, public=True
        )


def _responses(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    for name, qse, row in system.disturbances(view, month):
        owner, public = [] if qse is None else [qse], qse is None
        yield Result.of("frequency-response", name, owner, row, headline=["verdict"], public=public)


def _persistence(view: LedgerView, month: Month, qses: Qses) -> Iterator[Result]:
    for row in system.persistence_rows(view, month, qses):
        qse = row["qse"] or ""
        subject, headline = f"{row['resource']} {qse}".strip(), ["mean_absolute_error_mw"]
        yield Result.of("wind-persistence", subject, [qse], row, headline=headline)


_TELEMETRY = ("telemetry", "snapshots")
RESOURCE_PLAN = Measure(
    "resource_plan",
    _plans,
    applies=_having("resource_plan"),
    reads=lambda event: (
        not isinstance(event, SeriesRecorded)
        or event.series in ("resource_plan", "schedules", *_TELEMETRY)
    ),
)
# The participation factor and the credits tie every QSE's result to the others' inputs.
SCE = Measure(
    "sce",
    _sce,
    applies=_having("sce"),
    by_qse=False,
    reads=_reading(scores.SERIES_READ, *_SCE_EVENTS),
)
PROPOSALS = Measure(
    "sce_proposals",
    _proposals,
    applies=_having("sce"),
    by_qse=False,
    reads=_reading((*scores.SERIES_READ, *proposals.SERIES_READ), *_SCE_EVENTS),
    read_by=enforcement.carried_into,
)
QUALIFICATIONS = Measure(
    "as_qualification",
    _qualifications,
    applies=lambda view, month: bool(view.events(events.QualificationEvent, end=month.end)),
    by_qse=False,
    reads=_reading(scores.SERIES_READ, *_SCE_EVENTS, events.QualificationEvent),
    read_by=_ever_after(events.QualificationEvent),
)
BUL = Measure(
    "bul",
    _bul,
    applies=lambda view, month: bool(view.events(events.BulDeployed, end=month.end)),
    reads=_reading(["bul"], events.BulDeployed),
    read_by=_ever_after(events.BulDeployed),
)
SYSTEM = Measure(
    "system_control",
    _system,
    applies=_having("system"),
    by_qse=False,
    reads=_reading(("system", "frequency", "regulation_market")),
    read_by=lambda view, month: [month + n for n in range(1, system.ROLLING_MONTHS)],
)
# These two need no zonal series, but are published only in a month that has one.
RESPONSE = Measure(
    "frequency_response",
    _responses,
    applies=lambda view, month: (
        is_zonal(view, month)
        or bool(view.events(events.FrequencyDisturbance, month.start, month.end))
    ),
    by_qse=False,
    reads=_reading(
        ("frequency", "telemetry", *ZONAL_SERIES), ForcedOutage, events.FrequencyDisturbance
    ),
)
PERSISTENCE = Measure(
    "wind_persistence",
    _persistence,
    applies=is_zonal,
    reads=_reading((*_TELEMETRY, *ZONAL_SERIES)),
)
