"""Each EEA and each Watch, from its declarations and its end."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from compliance.ledger.event import Event
from compliance.ledger.events.grid import EeaDeclared, EeaEnded, WatchDeclared, WatchEnded
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules.clock import FOREVER, Month
from compliance.rules.windows import Window


def eeas(view: LedgerView) -> list[Window]:
    """From the first declaration to the end; one still open runs to `clock.FOREVER`."""
    return view.memo("eeas", lambda: _paired(view, "eea", EeaDeclared, EeaEnded))


def watches(view: LedgerView) -> list[Window]:
    return view.memo("watches", lambda: _paired(view, "watch", WatchDeclared, WatchEnded))


def followed(alert: Window) -> Window:
    """None outlasts the month after it began, so a forgotten end cannot reach every later one."""
    return replace(alert, end=min(alert.end, _latest_end(alert.start)))


def _latest_end(start: datetime) -> datetime:
    return (Month.of(start) + 1).end


def _paired(view: LedgerView, name: str, declared: type[Event], ended: type[Event]) -> list[Window]:
    events: Sequence[Recorded[Any]] = [*view.events(ended), *view.events(declared)]
    windows: list[Window] = []
    # At one instant the end comes first, so that a new one can follow without a gap.
    for each in sorted(events, key=lambda each: each.event.at):
        at, last = each.event.at, windows[-1] if windows else None
        if last and last.end == FOREVER and at <= _latest_end(last.start):
            end = at if isinstance(each.event, ended) else FOREVER
            windows[-1] = replace(last, end=end, positions=(*last.positions, each.position))
        elif isinstance(each.event, declared):
            windows.append(Window(at, FOREVER, name, (each.position,)))
    return windows
