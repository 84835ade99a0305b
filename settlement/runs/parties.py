"""Who is charged for deviation: a resource, a group or a train, over a run of like days."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import groupby

import numpy as np

from compliance.ledger.registry import Registration
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock, scans
from compliance.rules.clock import SETTLEMENT_INTERVAL, Month
from compliance.rules.parameters import Rules
from compliance.rules.thresholds import IRR_GROUPS
from compliance.rules.windows import Window, day_slice
from compliance.runs import traces
from compliance.runs.day import Day, fleets, like_days, reader_for, terms_key
from compliance.runs.terms import month_terms
from settlement.rules.deviation import Assessment, Dispatched, FrequencyRange, Member, assess
from settlement.rules.tolerances import Band, band_of
from settlement.runs.exemptions import relief

_SCANS_PER_QUARTER = 3 * scans.SCANS_PER_INTERVAL


@dataclass(frozen=True)
class Party:
    name: str
    members: tuple[Registration, ...]
    first: date
    last: date
    rules: Rules

    @property
    def resources(self) -> tuple[str, ...]:
        return tuple(each.resource for each in self.members)

    @property
    def kind(self) -> str:
        return self.members[0].kind

    @cached_property
    def band(self) -> Band | None:
        return band_of(self.kind, self.rules)

    @property
    def node(self) -> str | None:
        return next(filter(None, (each.settlement_point for each in self.members)), None)

    @property
    def payers(self) -> tuple[str, ...]:
        """A group's members each owe a share; a train owes as one."""
        return self.resources if self.name == self.members[0].group else (self.name,)

    @property
    def start(self) -> datetime:
        return clock.day_start(self.first)

    def quarter_start(self, number: int) -> datetime:
        return self.start + number * SETTLEMENT_INTERVAL


def _charged_together(
    fleet: Sequence[Registration], rules: Rules
) -> dict[tuple[str, str], list[Registration]]:
    mixed = {each.group for each in fleet if each.fuel not in (None, "wind")}
    together: dict[tuple[str, str], list[Registration]] = defaultdict(list)
    for each in fleet:
        group = None if each.group in mixed and rules[IRR_GROUPS] == "wind" else each.group
        together[group or each.train or each.resource, each.kind].append(each)
    return together


def _frequency_range(view: LedgerView, day: date) -> FrequencyRange:
    def build() -> FrequencyRange:
        hz = traces.frequency(view, day).reshape(-1, _SCANS_PER_QUARTER)
        return FrequencyRange(np.fmin.reduce(hz, 1), np.fmax.reduce(hz, 1))

    return view.memo(("frequency range", day), build)


class Fleet:
    """One QSE's parties in a month, and their assessment."""

    def __init__(self, view: LedgerView, qse: str, month: Month):
        self.view, self.qse, self.month = view, qse, month
        self.parties: list[Party] = []
        for (fleet, rules), run in groupby(
            like_days(view, month),
            lambda days: (fleets(view, days[0]).get(qse, []), view.rules(days[0])),
        ):
            days = [day for each in run for day in each]
            for (name, _), members in _charged_together(fleet, rules).items():
                self.parties.append(Party(name, tuple(members), days[0], days[-1], rules))
        resources = {name for party in self.parties for name in party.resources}
        self.relief = relief(view, qse, month, resources)

    @classmethod
    def of(cls, view: LedgerView, qse: str, month: Month) -> "Fleet":
        return view.memo(("fleet", qse, month), lambda: cls(view, qse, month))

    @cached_property
    def key(self) -> str:
        """Changes whenever an assessment can have."""
        parties = [
            (p.name, p.resources, p.payers, p.first, p.last, p.node, self._is_exempt(p))
            for p in self.parties
        ]
        rules = [(r.edition, r.settings) for r in dict.fromkeys(p.rules for p in self.parties)]
        return fingerprint(terms_key(self.view, self.qse, self.month), parties, rules, self.relief)

    def party_of(self, name: str, day: date) -> Party | None:
        held = (each for each in self.parties if each.first <= day <= each.last)
        return next((each for each in held if name in (each.name, *each.resources)), None)

    @staticmethod
    def _is_exempt(party: Party) -> bool:
        return any(each.deviation_exempt for each in party.members)

    def windows(self, party: Party) -> list[Window]:
        found = list(self.relief.windows(self.qse, party.resources, party.rules.edition))
        if self._is_exempt(party):
            found.append(Window(party.start, clock.day_end(party.last), "registered_exempt"))
        return found

    def _dispatched(self, parties: Sequence[Party]) -> dict[str, Dispatched]:
        """All are read together, since they share their files."""
        rules = parties[0].rules
        needed = [p for p in parties if p.kind == "irr" or rules.edition == "nodal-base"]
        if not needed:
            return {}
        members = [member for party in needed for member in party.members]
        each_day = [
            Day(self.view, d, members) for d in clock.days(parties[0].first, parties[0].last)
        ]
        reader, found = reader_for(each_day), defaultdict(list)
        for inputs in each_day:
            for name in inputs.resources:
                points, _ = inputs.base_points(reader, [name])
                found[name].append(Dispatched.of(points, inputs.grid, rules))
        return {name: Dispatched.joined(days) for name, days in found.items()}

    def assessed(self, parties: Iterable[Party]) -> Iterator[tuple[Party, Assessment]]:
        """Those that the rules can charge."""
        chargeable = (p for p in parties if p.band and (p.band.over or p.band.under))
        for (first, last), run in groupby(chargeable, lambda party: (party.first, party.last)):
            alike, terms = list(run), month_terms(self.view, self.qse, self.month)
            dispatched, intervals = self._dispatched(alike), day_slice(first, self.month, last)
            ranges = [_frequency_range(self.view, day) for day in clock.days(first, last)]
            frequency = FrequencyRange(
                np.concatenate([each.lowest_hz for each in ranges]),
                np.concatenate([each.highest_hz for each in ranges]),
            )
            for party in alike:
                assert party.band
                members = [
                    Member(terms[n][intervals], dispatched.get(n), self.relief.resettled.get(n, ()))
                    for n in party.resources
                ]
                windows = self.windows(party)
                inputs = party.kind, party.band, party.rules, party.start, windows, frequency
                yield party, assess(members, *inputs)
