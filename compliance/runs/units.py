"""What gets a score in a month: resources, groups and DSR portfolios."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from compliance.ledger.events.resources import PORTFOLIO_PREFIX
from compliance.ledger.registry import Registration
from compliance.ledger.view import LedgerView
from compliance.rules import clock, statuses
from compliance.rules.clock import Month
from compliance.rules.criteria import UnitKind
from compliance.rules.parameters import Rules
from compliance.rules.thresholds import IRR_GROUPS
from compliance.rules.windows import day_slice
from compliance.runs.day import fleets, like_days
from compliance.runs.terms import month_terms


@dataclass(frozen=True)
class Span:
    """A run of days over which a unit has one QSE, one set of members and one set of rules."""

    first: date
    last: date
    qse: str
    kind: UnitKind
    members: tuple[str, ...]
    rules: Rules
    # It is, or would be, in a group that only the later rule allows.
    mixed_group: bool = False

    @property
    def intervals(self) -> slice:
        return day_slice(self.first, Month.of(self.first), self.last)


@dataclass(frozen=True)
class Unit:
    name: str
    month: Month
    spans: tuple[Span, ...]
    # Cut down to one QSE's days, of a month that it shared with another.
    partial: bool = False

    @property
    def qses(self) -> tuple[str, ...]:
        return tuple(sorted({span.qse for span in self.spans}))

    @property
    def kind(self) -> UnitKind:
        return self.spans[-1].kind

    def span_on(self, day: date) -> Span | None:
        return next((span for span in self.spans if span.first <= day <= span.last), None)

    def seen_by(self, qse: str | None) -> "Unit":
        """A QSE sees a unit only for the time that it represented it."""
        own = tuple(span for span in self.spans if qse in (None, span.qse))
        return self if len(own) == len(self.spans) else replace(self, spans=own, partial=True)


def _scored_as(
    fleet: Sequence[Registration], rules: Rules
) -> Iterator[tuple[str, UnitKind, tuple[str, ...], bool]]:
    groups = defaultdict(list)
    for each in fleet:
        if each.group:
            groups[each.group].append(each)
        elif each.kind != "load":
            yield each.resource, each.kind, (each.resource,), False
    for group, members in groups.items():
        mixed = any(each.fuel not in (None, "wind") for each in members)
        if mixed and rules[IRR_GROUPS] == "wind":
            yield from ((each.resource, "irr", (each.resource,), True) for each in members)
        else:
            yield group, "group", tuple(each.resource for each in members), mixed
    generation = tuple(each.resource for each in fleet if each.kind not in ("clr", "load"))
    if rules.edition != "rtcb" and generation and fleet[0].qse:
        yield PORTFOLIO_PREFIX + fleet[0].qse, "portfolio", generation, False


def _candidates(view: LedgerView, month: Month) -> list[Unit]:
    spans: dict[str, list[Span]] = defaultdict(list)
    for days in like_days(view, month):
        rules = view.rules(days[0])
        for qse, fleet in fleets(view, days[0]).items():
            for name, kind, members, mixed in _scored_as(fleet, rules):
                span, held = Span(days[0], days[-1], qse, kind, members, rules, mixed), spans[name]
                if (
                    held
                    and replace(held[-1], first=held[-1].last + clock.DAY, last=span.last) == span
                ):
                    span = replace(span, first=held.pop().first)
                held.append(span)
    found = [Unit(name, month, tuple(held)) for name, held in spans.items()]
    return sorted(found, key=lambda unit: (unit.spans[-1].qse, unit.name))


def candidates(view: LedgerView, month: Month, qses: Collection[str] | None = None) -> list[Unit]:
    """The month's units by QSE and name, with a portfolio for every QSE that could have one."""
    every = view.memo(("units", month), lambda: _candidates(view, month))
    return [unit for unit in every if qses is None or any(s.qse in qses for s in unit.spans)]


def exists(view: LedgerView, unit: Unit) -> bool:
    """A portfolio exists once a resource of its QSE has been ONDSR or ONDSRREG in the month."""
    if unit.kind != "portfolio":
        return True
    terms = month_terms(view, unit.spans[0].qse, unit.month)
    return any(
        (terms[name].status[span.intervals] & statuses.DSR).any()
        for span in unit.spans
        for name in span.members
    )


def units(view: LedgerView, month: Month, qses: Collection[str] | None = None) -> Iterator[Unit]:
    """Lazily, so that each QSE's terms are still at hand when its units are scored."""
    return (unit for unit in candidates(view, month, qses) if exists(view, unit))


def find_unit(view: LedgerView, month: Month, name: str, qse: str | None = None) -> Unit | None:
    """The unit of that name, or else the group that the resource is scored in."""
    held = [unit.seen_by(qse) for unit in candidates(view, month, None if qse is None else [qse])]
    groups = (u for u in held if any(s.kind == "group" and name in s.members for s in u.spans))
    unit = next((unit for unit in held if unit.name == name), None) or next(groups, None)
    return unit if unit and exists(view, unit) else None
