"""What is tested as one: a resource, a combined-cycle train, or a jointly owned unit."""

from collections import defaultdict
from datetime import date

from compliance.ledger.view import LedgerView


def _units(view: LedgerView, day: date) -> dict[str, tuple[str, frozenset[str]]]:
    """Each member of a train or joint unit, with its name and all of its members.

    A train may hold a jointly owned unit, so sets that share a member are joined.
    """
    registered = view.registry.on(day)
    named: dict[str, set[str]] = defaultdict(set)
    for name, each in registered.items():
        for whole in filter(None, (each.train, each.split_of)):
            named[whole].add(name)
    units: dict[str, tuple[str, frozenset[str]]] = {}
    for members in named.values():
        joined = frozenset(members).union(*(units[each][1] for each in members if each in units))
        trains = {train for each in joined if (train := registered[each].train)}
        label = min(trains or {str(registered[each].split_of) for each in joined})
        units |= dict.fromkeys(joined, (label, joined))
    return units


def _unit(view: LedgerView, resource: str, day: date) -> tuple[str, frozenset[str]]:
    units = view.memo(("tested as one", day), lambda: _units(view, day))
    return units.get(resource, (resource, frozenset([resource])))


def tested_as(view: LedgerView, resource: str, day: date) -> str:
    """The name of the resource's train or joint unit, or else its own."""
    return _unit(view, resource, day)[0]


def tested_with(view: LedgerView, resource: str, day: date) -> frozenset[str]:
    """The resource itself, the rest of its train, and the other shares of its unit."""
    return _unit(view, resource, day)[1]
