"""Editions and dated parameters: the law, kept apart from the engine."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any, Generic, Literal, TypeVar, cast, get_args

from compliance.errors import Refused, Unknown

Edition = Literal["nodal-base", "nodal", "rtcb"]
EDITIONS: tuple[Edition, ...] = get_args(Edition)
RTCB_FROM = date(2025, 12, 5)
# Changes of unknown date came after the texts that the `nodal` edition rests on.
DOUBT_FROM = date(2013, 1, 1)
# The name under which a choice of edition travels among the settings.
EDITION = "edition"

T = TypeVar("T")
PARAMETERS: dict[str, "Parameter[Any]"] = {}


@dataclass(frozen=True, eq=False)
class Parameter(Generic[T]):
    """A threshold of the Protocol or of a reading. Declaring one registers it."""

    name: str
    default: T
    unit: str
    citation: str
    confirmed: bool = True
    by_edition: Mapping[Edition, T] = field(default_factory=dict)
    # It took its `rtcb` value on an unknown day, perhaps long before that edition.
    date_unknown: bool = False
    choices: tuple[str, ...] = ()
    minimum: float = 0
    maximum: float = 1e9
    # bool, int, float, Decimal or str; needed only where the default is None.
    kind: type | None = None

    def __post_init__(self) -> None:
        PARAMETERS[self.name] = self

    def parse(self, value: object) -> T:
        kind, text = self.kind or type(self.default), str(value).strip()
        if kind is bool:
            return cast(T, self._choose(text, ("true", "false")) == "true")
        if kind is str:
            return cast(T, self._choose(text, self.choices) if self.choices else text)
        try:
            number = Decimal(text)
            size = float(number)
        except (InvalidOperation, ValueError):
            size = math.nan
        if not self.minimum <= size <= self.maximum or (kind is int and size % 1):
            raise Refused(
                f"{self.name} must be a {'whole ' if kind is int else ''}number "
                f"from {self.minimum:g} to {self.maximum:g}, not {text!r}"
            )
        return cast(T, kind(number))

    def _choose(self, text: str, choices: Sequence[str]) -> str:
        if text.lower() not in choices:
            raise Unknown.among(f"value of {self.name}", text, choices)
        return text.lower()


def parameter(name: str) -> Parameter[Any]:
    try:
        return PARAMETERS[name.strip().lower()]
    except KeyError:
        raise Unknown.among("parameter", name, PARAMETERS) from None


def edition(name: str) -> Edition:
    if name.strip().lower() not in EDITIONS:
        raise Unknown.among("edition", name, EDITIONS)
    return cast(Edition, name.strip().lower())


@dataclass(frozen=True)
class Setting:
    """An edition or a parameter's value, chosen from a day on by an event or a what-if."""

    name: str
    value: object
    since: date
    # None for a what-if.
    position: int | None


@dataclass(frozen=True)
class Rules:
    """What applies on an Operating Day. Days with the same rules compare equal."""

    edition: Edition = "nodal"
    settings: tuple[Setting, ...] = ()
    undated: frozenset[str] = frozenset()

    @classmethod
    def on(cls, day: date, settings: Sequence[Setting] = ()) -> "Rules":
        """`settings` are in order of precedence, the strongest last."""
        latest = {each.name: each for each in settings if each.since <= day}
        chosen: Edition = "rtcb" if day >= RTCB_FROM else "nodal"
        if EDITION in latest:
            chosen = cast(Edition, latest[EDITION].value)
        undated: set[str] = set()
        if DOUBT_FROM <= day < RTCB_FROM:
            undated = {name for name, each in PARAMETERS.items() if each.date_unknown}
            undated -= {each.name for each in settings if each.since <= RTCB_FROM}
        return cls(chosen, tuple(latest.values()), frozenset(undated))

    def setting(self, name: str) -> Setting | None:
        return next((each for each in self.settings if each.name == name), None)

    def __getitem__(self, wanted: Parameter[T]) -> T:
        if setting := self.setting(wanted.name):
            return cast(T, setting.value)
        return wanted.by_edition.get(self.edition, wanted.default)

    def unconfirmed(self, used: Iterable[Parameter[Any]]) -> list[str]:
        """Those of `used` whose value or date no source and no event has confirmed."""
        return sorted(
            each.name
            for each in used
            if each.name in self.undated or not (each.confirmed or self._recorded(each.name))
        )

    def source(self, wanted: Parameter[Any]) -> str:
        """Where the value comes from, as a phrase."""
        if setting := self.setting(wanted.name):
            if setting.position is None:
                return "this what-if"
            return f"set from {setting.since} by the event at position {setting.position}"
        if wanted.name in self.undated:
            return f"{wanted.citation}; the day on which it changed is unconfirmed"
        return wanted.citation if wanted.confirmed else f"{wanted.citation}; unconfirmed"

    def _recorded(self, name: str) -> bool:
        setting = self.setting(name)
        return setting is not None and setting.position is not None
