"""The ledger as of a position. Every result is a pure function of one of these.

It knows nothing of Django, so an evidence bundle recomputes with the same code.
"""

import hashlib
import json
import secrets
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import Any, TypeVar, cast, overload

import polars as pl
from pydantic_core import from_json

from compliance.errors import Unknown
from compliance.ledger import parts
from compliance.ledger.amendments import Amendments
from compliance.ledger.event import EVENT_TYPES, Event
from compliance.ledger.events.records import EventVoided, SeriesRecorded
from compliance.ledger.events.resources import NodesMapped, RegistryChange, ResourceRegistered
from compliance.ledger.events.rules import EditionSet, ParameterSet, RuleChange
from compliance.ledger.lru import Lru
from compliance.ledger.recorded import Recorded
from compliance.ledger.registry import Registry
from compliance.ledger.source import Cache, NoCache, Source
from compliance.rules import clock, parameters
from compliance.rules.clock import BEGINNING, FOREVER, Month
from compliance.rules.parameters import EDITION, Rules, Setting

E = TypeVar("E", bound=Event)
T = TypeVar("T")
Family = type[Event] | tuple[type[Event], ...]
# Raise it with any change that can alter a term or a result: caches and results then renew.
ENGINE_VERSION = 1
# Counted in parts, which are what takes memory: about five months of 1,200 resources.
_SHARED = Lru(80_000, lambda value: 300 + (value.size if isinstance(value, parts.Index) else 0))


@lru_cache(maxsize=256)
def _type_names(declared: Family, known: int) -> tuple[str, ...]:
    return tuple(name for name, each in EVENT_TYPES.items() if issubclass(each, declared))


def fingerprint(*inputs: object) -> str:
    """A cache key. The inputs must have a `repr` that holds all of their value."""
    return hashlib.sha256(repr((ENGINE_VERSION, inputs)).encode()).hexdigest()[:32]


class LedgerView:
    def __init__(
        self,
        source: Source,
        position: int,
        *,
        cache: Cache | None = None,
        now: datetime | None = None,
        standing: bool = False,
        fresh: bool = False,
        overrides: Sequence[Setting] = (),
    ):
        self.source = source
        self.position = position
        self.cache = cache or NoCache()
        # The present ledger with nothing supposed: only then is cached work worth keeping.
        self.standing = standing
        # Trust no cached work, except that in `renewed`, which has been done afresh since.
        self.fresh = fresh
        self.renewed: set[object] = set()
        # Long work reports how much of it is done, of how much.
        self.progress: Callable[[int, int], None] | None = None
        self.overrides = tuple(overrides)
        self._now = now
        self._loaded: dict[Hashable, list[Recorded[Any]]] = {}
        self._by_id: dict[str, Recorded[Any] | None] = {}
        self._staged: dict[str, list[Recorded[Any]]] = defaultdict(list)
        self._staged_count = 0
        self._memo: dict[Hashable, Any] = {}
        self._derived: dict[Family, dict[Hashable, Any]] = defaultdict(dict)

    @cached_property
    def recorded_at(self) -> datetime:
        """When its last event was recorded: the only clock that a published result may read."""
        last = self.source.at(self.position)
        return last.recorded_at if last else BEGINNING

    @property
    def now(self) -> datetime:
        """The present, or the time that an earlier view was asked for."""
        return self._now or self.recorded_at

    @property
    def supposed(self) -> bool:
        """Whether it is a what-if or a preview."""
        return bool(self.overrides or self._staged_count)

    def events(
        self, declared: type[E], start: datetime = BEGINNING, end: datetime = FOREVER
    ) -> list[Recorded[E]]:
        """Standing events of a type (or its subtypes) whose span meets [start, end), by time."""
        types = _type_names(declared, len(EVENT_TYPES))
        if (key := (types, start, end)) not in self._loaded:
            self._loaded[key] = self.source.load(self.position, types, start, end)
        staged = (each for name in types for each in self._staged.get(name, ()))
        found = self._loaded[key] + [e for e in staged if e.start < end and e.end >= start]
        return sorted(filter(self.stands, found), key=lambda each: (each.event.at, each.position))

    def at(self, position: int) -> Recorded[Any] | None:
        if position <= self.position:
            return self.source.at(position)
        return next(
            (e for held in self._staged.values() for e in held if e.position == position), None
        )

    def find(self, ids: Collection[str]) -> dict[str, Recorded[Any]]:
        """Events by id, standing or not."""
        if wanted := {each for each in ids if each not in self._by_id}:
            self._by_id |= dict.fromkeys(wanted)
            self._by_id |= {each.id: each for each in self.source.find(self.position, wanted)}
        return {each: found for each in ids if (found := self._by_id[each])}

    @overload
    def require_event(self, event_id: str) -> Recorded[Event]: ...
    @overload
    def require_event(self, event_id: str, declared: type[E]) -> Recorded[E]: ...
    def require_event(self, event_id: str, declared: type[Event] = Event) -> Recorded[Event]:
        found = self.find([event_id]).get(event_id)
        if found is None or not isinstance(found.event, declared):
            raise Unknown(f"no {getattr(declared, 'type', 'event')} has the id {event_id!r}")
        return found

    def children(self, parent: Recorded[Any]) -> list[Recorded[Any]]:
        """The events that came with an import, or the public record of a private event."""
        if parent.position <= self.position:
            return self.source.children(self.position, parent.position)
        return [e for staged in self._staged.values() for e in staged if e.via == parent.position]

    def stands(self, recorded: Recorded[Any]) -> bool:
        return recorded.id not in self.amendments.ended

    def visible(self, recorded: Recorded[Any], qse: str | None) -> bool:
        """Whether a QSE may see an event; None stands for those who see everything."""
        scope = recorded.scope
        if qse is None or scope.public:
            return True
        day = clock.operating_day(recorded.event.at)
        return qse == (scope.qse or self.registry.qse_of(scope.subject, day))

    @cached_property
    def amendments(self) -> Amendments:
        return Amendments(self.source.amendments(self.position))

    def stage(self, event: Event, by: str, now: datetime, via: int | None = None) -> Recorded[Any]:
        """Add an event to this view alone, at the next position. Nothing is stored."""
        salt = secrets.token_hex(16)
        if event.id is None:
            event = event.model_copy(update={"id": secrets.token_hex(10)})
        position = self.position + self._staged_count + 1
        start, end = event.span(self)
        recorded = Recorded(position, event, now, by, start, end, event.scope(self), salt, via)
        if event.target:
            self.amendments.add(recorded.id, event.type, event.target)
        for declared, values in self._derived.items():
            if event.target or isinstance(event, declared):
                values.clear()
        self._staged[event.type].append(recorded)
        self._by_id[recorded.id] = recorded
        self._staged_count += 1
        self._memo.clear()
        self.standing = False
        return recorded

    def branch(
        self, position: int | None = None, overrides: Sequence[Setting] = ()
    ) -> "LedgerView":
        """Another view of the same ledger, with nothing staged."""
        return LedgerView(
            self.source,
            self.position if position is None else position,
            cache=self.cache,
            now=self._now if position is None else None,
            fresh=self.fresh,
            overrides=(*self.overrides, *overrides),
        )

    def what_if(self, edition: str | None, values: Mapping[str, object]) -> "LedgerView":
        """The same events under other rules, on every day."""
        chosen: dict[str, object] = {EDITION: parameters.edition(edition)} if edition else {}
        for name, value in values.items():
            declared = parameters.parameter(name)
            chosen[declared.name] = declared.parse(value)
        return self.branch(overrides=[Setting(*each, date.min, None) for each in chosen.items()])

    def memo(self, key: Hashable, build: Callable[[], T]) -> T:
        """Work done once for this view."""
        if key not in self._memo:
            self._memo[key] = build()
        return cast(T, self._memo[key])

    def trusts(self, slot: object) -> bool:
        """Whether cached work may be used. A fresh view redoes it, and adds it to `renewed`."""
        # Only a standing view writes what it redid, so only it can read that back.
        return not self.fresh or (self.standing and slot in self.renewed)

    def derived(self, key: Hashable, declared: Family, build: Callable[[], T]) -> T:
        """Work that reads only one family of events, shared by all views in which they agree."""
        values = self._derived[declared]
        if key not in values:
            types = (*_type_names(declared, len(EVENT_TYPES)), EventVoided.type)
            stamp = None
            if not self.fresh and not any(self._staged.get(name) for name in types):
                stamp = self.source.stamp(self.position, types)
            values[key] = build() if stamp is None else _SHARED.get((key, declared, stamp), build)
        return cast(T, values[key])

    def cached(self, slot: str, key: str, build: Callable[[], T]) -> T:
        """JSON kept between runs. A slot holds one value, so the cache does not grow."""
        name, size = f"json/{fingerprint(slot)}", len(key.encode())
        if self.trusts(name) and (data := self.cache.get(name)) and data[:size] == key.encode():
            with suppress(ValueError):
                return cast(T, from_json(data[size:]))
        text = json.dumps(build())
        if self.standing:
            self.cache.put(name, (key + text).encode())
            self.renewed.add(name)
        return cast(T, from_json(text))

    @property
    def registry(self) -> Registry:
        def build() -> Registry:
            changes = sorted(self.events(RegistryChange), key=lambda each: each.position)
            return Registry(
                [each.event for each in changes if isinstance(each.event, ResourceRegistered)],
                [each.event for each in changes if isinstance(each.event, NodesMapped)],
            )

        return self.derived("registry", RegistryChange, build)

    def require_qse(self, name: str, at: datetime) -> str:
        """A QSE is known by its resources or, having none, by its series in that month."""
        wanted = name.strip().upper()
        if wanted not in self.registry.qses:
            known = self.registry.qses | self.index(Month.of(at)).qses
            if wanted not in known:
                error = Unknown.among("QSE", name, known)
                error.field = "qse"
                raise error
        return wanted

    @property
    def settings(self) -> list[Setting]:
        def build() -> list[Setting]:
            found = []
            for each in self.events(RuleChange):
                event, since = each.event, clock.operating_day(each.event.at)
                if isinstance(event, ParameterSet):
                    value = parameters.parameter(event.name).parse(event.value)
                    found.append(Setting(event.name, value, since, each.position))
                elif isinstance(event, EditionSet):
                    found.append(Setting(EDITION, event.edition, since, each.position))
            return sorted(found, key=lambda each: (each.since, each.position))

        return [*self.derived("settings", RuleChange, build), *self.overrides]

    def rules(self, day: date) -> Rules:
        return self.memo(("rules", day), lambda: Rules.on(day, self.settings))

    def index(self, month: Month) -> parts.Index:
        """The month's standing parts."""

        def build() -> parts.Index:
            return parts.Index(self.events(SeriesRecorded, month.start, month.end))

        return self.derived(month, SeriesRecorded, build)

    def parts(self, series: str, day: date, names: Iterable[str] | None = None) -> list[parts.Part]:
        """The parts that hold rows of these resources or QSEs on a day, the strongest last."""
        return self.index(Month.of(day)).parts(series, day, names)

    def series_key(
        self, series: str, days: Iterable[date], names: Collection[str] | None = None
    ) -> str:
        """Changes whenever those rows can have, and reads no file."""
        return fingerprint([[p.event.sha256 for p in self.parts(series, d, names)] for d in days])

    def series(
        self, series: str, first: date, last: date, names: Collection[str] | None = None
    ) -> pl.DataFrame:
        """The standing rows of these days, with every column of the series, sorted by key."""
        days = [self.parts(series, day, names) for day in clock.days(first, last)]
        return parts.merge(series, days, names, self.source.file)
