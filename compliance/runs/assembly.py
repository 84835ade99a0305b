"""A QSE's month of terms in the making: what the cache holds of it, and the days that it lacks."""

from collections import deque
from collections.abc import Callable
from datetime import date
from functools import partial

from compliance.ledger.view import LedgerView
from compliance.rules.clock import Month
from compliance.rules.terms import Terms
from compliance.rules.windows import day_slice
from compliance.runs.block import Block
from compliance.runs.day import Day, days_of, keys_of, terms_key, terms_of
from compliance.runs.helpers import Helpers

# Resource-days, each about a millisecond, that are worked out at a time.
RUN = 128


def slot(qse: str, period: Month | date) -> str:
    return f"terms/{period}/{qse.encode().hex()[:200] or 'none'}"


class Assembly:
    def __init__(self, view: LedgerView, qse: str, month: Month):
        self.view, self.qse, self.month = view, qse, month
        self._keys = keys_of(view, qse, month)
        trusted = view.trusts(terms_key(view, qse, month)) and self._keys
        held = Block.decode(view.cache.get(slot(qse, month))) if trusted else None
        self._whole = held if held and held.keys == self._keys else None
        self._days = [] if self._whole else days_of(view, qse, month)
        self._held: dict[date, Block] = {}
        self._pieces: list[str] = []
        lacking = []
        for day in self._days:
            if held and held.keys.get(str(day.day)) == day.key:
                self._held[day.day] = held[day_slice(day.day, month)]
            elif not (trusted and day.has_samples() and self._take_piece(day)):
                lacking.append(day)
        # Those of them that have samples to read.
        self.stale = [day for day in lacking if day.has_samples()]
        self.resource_days = sum(len(day.resources) for day in self.stale)
        step = max(1, RUN // max((len(day.resources) for day in lacking), default=1))
        self._runs = [lacking[first : first + step] for first in range(0, len(lacking), step)]
        self._coming: deque[Callable[[], list[Block]]] = deque()

    def _take_piece(self, day: Day) -> bool:
        """A day that a worker has left in the cache."""
        if piece := Block.decode(self.view.cache.get(name := slot(self.qse, day.day))):
            self._pieces.append(name)
            if piece.keys == {str(day.day): day.key}:
                self._held[day.day] = piece
        return day.day in self._held

    def hand_to(self, helpers: Helpers) -> None:
        if self.stale and not self._coming:
            self._coming.extend(helpers.start(terms_of, run) for run in self._runs)

    def finish(self) -> dict[str, Terms]:
        if self._whole:
            return self._whole.terms()
        view, names = self.view, sorted({name for day in self._days for name in day.resources})
        block = Block(names, self.month.intervals, self._keys)
        for day, terms in self._held.items():
            block.fill(day_slice(day, self.month), terms)
        for run in self._runs:
            work = self._coming.popleft() if self._coming else partial(terms_of, run)
            for each, terms in zip(run, work(), strict=True):
                block.fill(day_slice(each.day, self.month), terms)
        if view.standing and "covered" in block.columns:
            view.cache.put(slot(self.qse, self.month), block.encode())
        for used in self._pieces if view.standing else ():
            view.cache.delete(used)
        view.renewed.add(terms_key(view, self.qse, self.month))
        return block.terms()
