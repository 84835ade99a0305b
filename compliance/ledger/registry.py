"""Which resources there are on a day, and whose they are."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import Literal

from compliance.errors import Refused, Unknown
from compliance.ledger.events.resources import PORTFOLIO_PREFIX, NodesMapped, ResourceRegistered
from compliance.rules import clock

Registration = ResourceRegistered
# Stands for the QSE of a resource whose disclosure named none.
NO_QSE = ""
_ALWAYS = clock.operating_day(clock.BEGINNING)
_NEVER = clock.operating_day(clock.FOREVER)


def _since(registration: Registration) -> date:
    return registration.effective_from or _ALWAYS


class Registry:
    def __init__(self, registrations: Iterable[Registration], mappings: Iterable[NodesMapped]):
        """Both in the order recorded: of two for the same day, the later stands."""
        self.history: dict[str, list[Registration]] = defaultdict(list)
        for each in sorted(registrations, key=_since):
            self.history[each.resource].append(each)
        self.history = dict(sorted(self.history.items()))
        self._nodes: dict[str, str] = {}
        for mapping in sorted(mappings, key=lambda each: each.at):
            self._nodes |= mapping.nodes
        self._changes = sorted({_ALWAYS, *map(_since, self._all())})
        self._epochs: dict[int, dict[str, Registration]] = {}

    def _all(self) -> Iterator[Registration]:
        return (each for history in self.history.values() for each in history)

    def get(self, resource: str, day: date) -> Registration | None:
        begun = [each for each in self.history.get(resource, ()) if _since(each) <= day]
        if not begun:
            return None
        chosen = next((each for each in reversed(begun) if not each.disclosed), begun[-1])
        known = {
            "fuel": next((each.fuel for each in reversed(begun) if each.disclosed), None),
            "settlement_point": self._nodes.get(resource),
        }
        blanks = {name: value for name, value in known.items() if value and not vars(chosen)[name]}
        return chosen.model_copy(update=blanks) if blanks else chosen

    def on(self, day: date) -> Mapping[str, Registration]:
        """Every resource registered on a day, by name."""
        epoch = bisect_right(self._changes, day)
        if epoch not in self._epochs:
            found = {name: self.get(name, day) for name in self.history}
            self._epochs[epoch] = {name: each for name, each in found.items() if each}
        return self._epochs[epoch]

    def epochs(self, first: date, last: date) -> list[tuple[date, date]]:
        """The runs of days, first and last, over which no registration changes."""
        starts = [first, *(day for day in self._changes if first < day <= last)]
        return list(zip(starts, [*(day - clock.DAY for day in starts[1:]), last], strict=True))

    @cached_property
    def qses(self) -> set[str]:
        return {each.qse for each in self._all() if each.qse}

    @cached_property
    def groups(self) -> dict[str, set[str]]:
        """Each group's members, at any time."""
        members = defaultdict(set)
        for each in self._all():
            if each.group:
                members[each.group].add(each.resource)
        return dict(members)

    @cached_property
    def trains(self) -> dict[str, set[str]]:
        """Each combined-cycle train's members, at any time."""
        members = defaultdict(set)
        for each in self._all():
            if each.train:
                members[each.train].add(each.resource)
        return dict(members)

    def members_of(self, name: str) -> set[str]:
        """The resources that a name stands for: a group's or a train's, and its own."""
        return {name, *self.groups.get(name, ()), *self.trains.get(name, ())}

    def qse_of(self, subject: str, day: date) -> str | None:
        """Who represented a resource or unit on a day."""
        if subject.startswith(PORTFOLIO_PREFIX):
            return subject.removeprefix(PORTFOLIO_PREFIX)
        for name in sorted(self.groups.get(subject, [subject])):
            found = self.get(name, day)
            if found and subject in (found.resource, found.group):
                return found.qse
        return None

    @cached_property
    def _linked(self) -> dict[str, set[str]]:
        owners: dict[str | None, set[str]] = defaultdict(set)
        for each in self._all():
            for name in (each.resource, each.group, each.train, each.split_of):
                owners[name].add(each.qse or NO_QSE)
        linked = {name: set(qses) for name, qses in owners.items() if name}
        for each in self._all():
            for name in filter(None, (each.group, each.train, each.split_of)):
                linked[each.resource] |= owners[name]
        return linked | {PORTFOLIO_PREFIX + qse: {qse} for qse in self.qses}

    def linked_qses(self, subjects: Iterable[str]) -> set[str]:
        """Every QSE that ever had these, or a share of their group, train or joint unit."""
        return {qse for subject in subjects for qse in self._linked.get(subject, ())}

    def tenures(self, qse: str) -> set[tuple[str, datetime, datetime]]:
        """Each resource and unit that a QSE represented, with from when until when."""
        found = {(PORTFOLIO_PREFIX + qse, clock.BEGINNING, clock.FOREVER)}
        for resource, history in self.history.items():
            if all(each.qse != qse for each in history):
                continue
            starts = sorted({_since(each) for each in history})
            for first, until in zip(starts, [*starts[1:], _NEVER], strict=True):
                held = self.get(resource, first)
                if held and held.qse == qse:
                    span = clock.day_start(first), clock.day_start(until)
                    found |= {(name, *span) for name in (resource, held.group) if name}
        return found

    def require(self, what: Literal["resource", "unit"], name: str, qse: str | None = None) -> str:
        """The name as registered. With `qse`, another QSE's is as unknown as a missing one."""
        wanted = name.strip().upper()
        if qse is None and wanted in self.history:
            return wanted
        known = {*self.history}
        if what == "unit":
            known |= {*self.groups, *(PORTFOLIO_PREFIX + each for each in self.qses)}
        if qse is not None:
            known &= {subject for subject, _, _ in self.tenures(qse)}
        if wanted not in known:
            error = Unknown.among(what, name, known)
            error.field = what
            raise error
        return wanted

    def require_subject(self, name: str, qse: str | None = None) -> str:
        """What a report or an explanation can be about: a unit, or a train, which has no score."""
        wanted = name.strip().upper()
        held = (each for member in self.trains.get(wanted, ()) for each in self.history[member])
        if any(each.train == wanted and qse in (None, each.qse) for each in held):
            return wanted
        return self.require("unit", name, qse)

    def check_groups(self, changed: Sequence[Registration]) -> None:
        """Section 2.1, on every day, for the groups that these resources were ever in."""
        for index, registration in reversed(list(enumerate(changed))):
            history = [registration, *self.history.get(registration.resource, ())]
            groups = {each.group for each in history if each.group}
            for group in groups | ({registration.resource} & self.groups.keys()):
                if fault := self._group_fault(group):
                    error = Refused(f"group {group}: {fault}")
                    error.index, error.field = index, "group"
                    raise error

    def _group_fault(self, group: str) -> str | None:
        names = sorted(self.groups.get(group, ()))
        if names and group in self.history:
            return "a resource has that name"
        for day in sorted({_since(each) for name in names for each in self.history[name]}):
            members = [
                each for name in names if (each := self.get(name, day)) and each.group == group
            ]
            if members and (fault := _membership_fault(members)):
                return fault if day == _ALWAYS else f"from {day}, {fault}"
        return None


def _membership_fault(members: Sequence[Registration]) -> str | None:
    for member in members:
        if member.kind != "irr":
            return f"{member.resource} is of kind {member.kind}, and a group holds only IRRs"
        if member.split_of:
            return f"{member.resource} is a Split Generation Resource, which no group may hold"
        if not member.settlement_point:
            return f"{member.resource} needs a settlement_point, to show that they share a node"
    if len(members) == 1:
        return f"{members[0].resource} is its only member, and a group needs two or more"
    for what, values in (
        ("Resource Node", {str(each.settlement_point) for each in members}),
        ("QSE", {str(each.qse) for each in members}),
    ):
        if len(values) > 1:
            return f"its members must share one {what}, not {' and '.join(sorted(values))}"
    return None
