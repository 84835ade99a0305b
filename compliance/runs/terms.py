"""Five-minute terms for a QSE's month, cached day by day under a hash of their inputs."""

import io
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compliance.ledger.lru import Lru
from compliance.ledger.registry import NO_QSE, Registration
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.terms import Terms
from compliance.rules.windows import Window
from compliance.runs.day import Day

_RECENT = Lru(3)
# Polars reads while NumPy works; more threads than this only queue for the interpreter.
_THREADS = 2


@dataclass
class Block:
    """Terms as a row for each resource, with the key of each day that they were made from."""

    resources: list[str]
    intervals: int
    keys: dict[str, str] = field(default_factory=dict)
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)

    def terms(self) -> dict[str, Terms]:
        return {
            resource: Terms.of(self.intervals, **{n: c[row] for n, c in self.columns.items()})
            for row, resource in enumerate(self.resources)
        }

    def fill(self, intervals: slice, terms: Mapping[str, Terms]) -> None:
        for row, resource in enumerate(self.resources):
            for name, values in terms[resource].known().items() if resource in terms else ():
                if name not in self.columns:
                    blank = np.nan if values.dtype.kind == "f" else 0
                    shape = len(self.resources), self.intervals
                    self.columns[name] = np.full(shape, blank, values.dtype)
                self.columns[name][row, intervals] = values

    def encode(self) -> bytes:
        out = io.BytesIO()
        frame = pl.DataFrame({name: values.ravel() for name, values in self.columns.items()})
        frame.write_ipc(out, compression="lz4")
        out.write(b"\n" + json.dumps([self.resources, self.intervals, self.keys]).encode())
        return out.getvalue()

    @classmethod
    def decode(cls, data: bytes | None) -> "Block | None":
        """None for what is absent or damaged: it is only a cache."""
        if data is None:
            return None
        try:
            table, _, about = data.rpartition(b"\n")
            resources, intervals, keys = json.loads(about)
            shape = len(resources), intervals
            columns = {c.name: c.to_numpy().reshape(shape) for c in pl.read_ipc(table)}
        except (ValueError, OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return None
        return cls(resources, intervals, keys, columns)


def fleets(view: LedgerView, day: date) -> dict[str, list[Registration]]:
    """Each QSE's resources on a day."""
    registered = view.registry.on(day)

    def build() -> dict[str, list[Registration]]:
        found = defaultdict(list)
        for each in registered.values():
            found[each.qse or NO_QSE].append(each)
        return dict(found)

    return view.memo(("fleets", id(registered)), build)


def _days(view: LedgerView, qse: str, month: Month) -> list[Day]:
    def build() -> list[Day]:
        held = ((day, fleets(view, day).get(qse)) for day in month.days)
        return [Day(view, day, resources) for day, resources in held if resources]

    return view.memo(("days", qse, month), build)


def terms_key(view: LedgerView, qse: str, month: Month) -> str:
    """Changes whenever the QSE's terms for the month can have."""
    days = _days(view, qse, month)
    return view.memo(("terms", qse, month), lambda: fingerprint([day.key for day in days]))


def _slot(qse: str, period: Month | date) -> str:
    return f"terms/{period}/{qse.encode().hex()[:200] or 'none'}"


def month_terms(view: LedgerView, qse: str, month: Month) -> dict[str, Terms]:
    """Each of the QSE's resources over the whole month, blank on days when it was not theirs."""
    key = terms_key(view, qse, month)
    # A view that trusts no cache shares nothing with other views.
    recent = view.memo("recent terms", lambda: Lru(3)) if view.fresh else _RECENT
    return recent.get(key, lambda: _assemble(view, qse, month, view.trusts(key)))


def _assemble(view: LedgerView, qse: str, month: Month, trusted: bool) -> dict[str, Terms]:
    days = _days(view, qse, month)
    keys = {str(day.day): day.key for day in days}
    held = Block.decode(view.cache.get(_slot(qse, month))) if trusted and days else None
    if held and held.keys == keys:
        return held.terms()

    block = Block(sorted({name for day in days for name in day.resources}), month.intervals, keys)
    earlier = held.terms() if held else {}
    pieces = []

    def terms_of(day: Day) -> Mapping[str, Terms]:
        if held and held.keys.get(str(day.day)) == day.key:
            return {name: earlier[name][day_slice(day.day, month)] for name in day.resources}
        if trusted and (piece := Block.decode(view.cache.get(_slot(qse, day.day)))):
            pieces.append(day.day)
            if piece.keys == {str(day.day): day.key}:
                return piece.terms()
        return day.terms()

    with ThreadPoolExecutor(_THREADS) as pool:
        for day, terms in zip(days, pool.map(terms_of, days), strict=True):
            block.fill(day_slice(day.day, month), terms)
    if view.standing and "covered" in block.columns:
        view.cache.put(_slot(qse, month), block.encode())
    for used in pieces if view.standing else ():
        view.cache.delete(_slot(qse, used))
    return block.terms()


def day_slice(first: date, month: Month, last: date | None = None) -> slice:
    """The month's intervals that fall on a day, or a run of days."""
    return Window(clock.day_start(first), clock.day_end(last or first)).slice(month.start)


def stale_days(view: LedgerView, qse: str, month: Month) -> list[Day]:
    """The days that have samples, and whose terms the cache does not hold."""
    held = Block.decode(view.cache.get(_slot(qse, month)))
    return [
        day
        for day in _days(view, qse, month)
        if not (held and held.keys.get(str(day.day)) == day.key)
        and any(view.parts(name, day.day, day.resources) for name in ("telemetry", "snapshots"))
    ]


def prepare(view: LedgerView, day: date, qses: Iterable[str]) -> None:
    """Work out one day's terms and leave them in the cache, for any worker to assemble."""
    for qse in qses:
        inputs = Day(view, day, fleets(view, day).get(qse, []))
        piece = Block(list(inputs.resources), inputs.grid.intervals, {str(day): inputs.key})
        piece.fill(slice(None), inputs.terms())
        view.cache.put(_slot(qse, day), piece.encode())


def terms_between(view: LedgerView, resource: str, start: datetime, end: datetime) -> Terms:
    """One resource's terms for the intervals that [start, end) overlaps."""
    pieces = []
    for day in clock.days(clock.operating_day(start), clock.operating_day(end - clock.TICK)):
        month, held = Month.of(day), view.registry.get(resource, day)
        whole = Terms.of(month.intervals)
        if held:
            whole = month_terms(view, held.qse or NO_QSE, month)[resource]
        within = Window(max(start, clock.day_start(day)), min(end, clock.day_end(day)))
        pieces.append(whole[within.slice(month.start)])
    return Terms.joined(pieces)
