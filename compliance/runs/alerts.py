"""Each EEA and each Watch, from its declarations and its end."""

from collections.abc import Sequence
from typing import Any

from compliance.ledger.event import Event
from compliance.ledger.events.grid import EeaDeclared, EeaEnded, WatchDeclared, WatchEnded
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules.clock import FOREVER
from compliance.rules.windows import Window


def eeas(view: LedgerView) -> list[Window]:
    """From the first declaration to the end; one still open runs to `clock.FOREVER`."""
    return view.memo("eeas", lambda: _paired(view, "eea", EeaDeclared, EeaEnded))


def watches(view: LedgerView) -> list[Window]:
    return view.memo("watches", lambda: _paired(view, "watch", WatchDeclared, WatchEnded))


def _paired(view: LedgerView, name: str, declared: type[Event], ended: type[Event]) -> list[Window]:
    events: Sequence[Recorded[Any]] = [*view.events(ended), *view.events(declared)]
    windows, held = [], []
    # At one instant the end comes first, so that a new one can follow without a gap.
    for each in sorted(events, key=lambda each: each.event.at):
        if isinstance(each.event, declared):
            held.append(each)
        elif held:
            positions = tuple(e.position for e in (*held, each))
            windows.append(Window(held[0].event.at, each.event.at, name, positions))
            held = []
    if held:
        windows.append(Window(held[0].event.at, FOREVER, name, tuple(e.position for e in held)))
    return windows
