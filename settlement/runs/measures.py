"""Settlement's two measures: each QSE's own resources, and its share of what load takes.

They are apart because a QSE's evidence bundle can recompute the first, but not the second.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date

from compliance.capacity.events import RetestRequested, TestCancelled, Vdi
from compliance.ledger.event import Event
from compliance.ledger.events import grid
from compliance.ledger.events.records import SeriesRecorded
from compliance.ledger.events.resources import RegistryChange
from compliance.ledger.events.rules import RuleChange
from compliance.ledger.view import LedgerView
from compliance.rules.clock import Month, micros
from compliance.rules.money import OTHERS
from compliance.runs.columns import Row
from compliance.runs.measure import Measure, Result
from settlement import events
from settlement.rules.missing import Missing
from settlement.rules.statement import Line, Totals
from settlement.runs.accounts import accounts, load_lines
from settlement.runs.inputs import load_qses

_DISPATCH_SERIES = {"telemetry", "snapshots", "base_points"}
_MONEY_SERIES = {"prices", "meter", "curves", "load"}
_EVENTS_READ = (
    *(RegistryChange, RuleChange, grid.StatusChanged, grid.QualificationTest),
    *(grid.ReserveInstruction, Vdi, TestCancelled, RetestRequested),
    *(events.ConstantFrequencyControl, events.QuickStartDeployed),
    *(events.DisputeFiled, events.DisputeDecided),
)
_HEADLINE = ("net", "basis", "missing")


def _result(kind: str, qse: str, days: dict[date, Totals], detail: bytes) -> Result:
    whole = sum(days.values(), Totals())
    row: Row = whole.row() | {"days": {str(day): each.row() for day, each in days.items()}}
    owners = () if qse == OTHERS else (qse,)
    return Result.of(kind, qse, owners, row, headline=_HEADLINE, detail=detail)


def _own(view: LedgerView, month: Month, qses: Collection[str] | None) -> Iterator[Result]:
    for account in accounts(view, month, qses):
        days = {
            day: Totals.of(account.lines(day), *account.unassessed.get(day, (0, ())))
            for day in month.days
        }
        amounts = [
            [
                row[name]
                for name in ("resource", "interval_start", "charge_type", "amount", "status")
            ]
            for row in (*account.charges, *account.payments)
        ]
        yield _result("resources", account.qse, days, json.dumps(amounts).encode())


def _detail(lines: Iterable[Line]) -> bytes:
    cells = (f"{micros(e.interval_start)} {e.charge_type} {e.amount}\n" for e in lines)
    return "".join(cells).encode()


def _allocated(view: LedgerView, month: Month, qses: Collection[str] | None) -> Iterator[Result]:
    doubtful = {day for account in accounts(view, month) for day in account.unassessed}
    totals: dict[str, dict[date, Totals]] = defaultdict(dict)
    details: dict[str, bytes] = defaultdict(bytes)
    for day in month.days:
        held: dict[str, list[Line]] = {qse: [] for qse in load_qses(view, month)[day]}
        for line in load_lines(view, day):
            held.setdefault(line.qse, []).append(line)
        for qse, lines in held.items():
            totals[qse][day] = Totals.of(lines, 0, [Missing.MARKET] if day in doubtful else [])
            details[qse] += hashlib.sha256(_detail(lines)).digest()
    return (_result("load", qse, totals[qse], details[qse]) for qse in sorted(totals))


def has_dispatch(view: LedgerView, month: Month) -> bool:
    return bool(view.index(month).series & _DISPATCH_SERIES)


def _applies(view: LedgerView, month: Month) -> bool:
    """Those who import only what GREDP needs do not wait for settlement."""
    return has_dispatch(view, month) and bool(view.index(month).series & _MONEY_SERIES)


def _reads(event: Event) -> bool:
    if isinstance(event, SeriesRecorded):
        return event.series in {"frequency", *_DISPATCH_SERIES, *_MONEY_SERIES}
    return isinstance(event, _EVENTS_READ)


def _read_by(view: LedgerView, month: Month) -> list[Month]:
    """An episode or a reserve deployment can run on into the next month."""
    return [month + 1]


OWN = Measure("settlement", _own, _applies, reads=_reads, read_by=_read_by)
ALLOCATED = Measure(
    "allocation", _allocated, _applies, by_qse=False, reads=_reads, read_by=_read_by
)
BOTH = (OWN.name, ALLOCATED.name)
