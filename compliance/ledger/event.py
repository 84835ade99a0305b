"""What an event is. Each type is declared once, by a subclass that names its `type`."""

import builtins
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from compliance.errors import Refused, Unknown
from compliance.ledger.fields import Id, Text, Time
from compliance.rules import clock

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView

Role = Literal["admin", "monitor", "qse"]
# How far from its span an event can matter: a ramp's memory, or the longest capacity test.
MARGIN = 6 * clock.HOUR
EVENT_TYPES: dict[str, type["Event"]] = {}


@dataclass(frozen=True)
class Scope:
    """Whose an event is. Administrators and monitors see every event.

    A QSE sees it if it is public or names that QSE, or else if the QSE represented the
    subject (a resource or unit) when it happened.
    """

    public: bool = False
    qse: str = ""
    subject: str = ""


PUBLIC = Scope(public=True)
STAFF = Scope()


@dataclass(frozen=True)
class Author:
    name: str
    # An account acting through the service, rather than history being imported.
    live: bool = False


class Event(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        str_strip_whitespace=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    type: ClassVar[str]
    version: ClassVar[int] = 1
    # Who may record one directly. With nobody, only the product itself does.
    roles: ClassVar[tuple[Role, ...]] = ("admin",)
    # Whether recording one can change a result.
    bears_on_results: ClassVar[bool] = True
    # Whether it can be corrected or voided.
    amendable: ClassVar[bool] = True

    at: Time
    id: Id | None = None
    note: Text | None = None
    replaces: Id | None = None

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: object) -> None:
        if "type" in vars(cls):
            EVENT_TYPES[cls.type] = cls

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        fields = vars(self)
        for first, last in (("at", "until"), ("period_start", "period_end")):
            if fields.get(first) and fields.get(last) and fields[last] <= fields[first]:
                raise Refused(f"{last} ({clock.iso(fields[last])}) must be after {first}")
        return self

    @classmethod
    def upcast(cls, version: int, content: dict[str, Any]) -> dict[str, Any]:
        """The content of an older version, in today's form. Stored bytes never change."""
        return content

    @property
    def target(self) -> str | None:
        """The id of the event that this one corrects or voids."""
        return self.replaces

    def content(self) -> dict[str, Any]:
        """The event as users write it."""
        return {"type": self.type} | self.model_dump(mode="json", exclude_none=True)

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        """The first and last instant that it is about; `LedgerView.events` searches these."""
        return self.at, vars(self).get("until") or self.at

    def reach(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """Given its span, the time whose results it can change."""
        return start - MARGIN, end + MARGIN

    def scope(self, view: "LedgerView") -> Scope:
        fields = vars(self)
        if subject := fields.get("resource") or fields.get("unit"):
            return Scope(subject=subject)
        return Scope(qse=fields["qse"]) if fields.get("qse") else PUBLIC

    def touches(self, scope: Scope, view: "LedgerView") -> set[str] | None:
        """The QSEs whose results it can change; None for all of them."""
        if scope.subject:
            return view.registry.linked_qses([scope.subject])
        return {scope.qse} if scope.qse else None

    def check(self, view: "LedgerView", by: Author) -> None:
        """Refuse what contradicts the ledger. It runs under the ledger's lock."""
        fields = vars(self)
        if fields.get("resource"):
            view.registry.require("resource", fields["resource"])
        if fields.get("unit"):
            view.registry.require("unit", fields["unit"])
        if fields.get("qse"):
            view.require_qse(fields["qse"], self.at)

    @classmethod
    def check_together(cls, events: Sequence[Self], view: "LedgerView") -> None:
        """Rules that hold only once a whole batch has added or withdrawn these events."""

    def files(self) -> list[str]:
        """The hashes of the stored files that it names."""
        return []

    def public_record(self) -> "Event | None":
        """What a private event means for everyone, naming nobody. It follows this one's fate."""
        return None


def event_type(name: object) -> builtins.type[Event]:
    try:
        return EVENT_TYPES[str(name).strip().lower()]
    except KeyError:
        offered = [each for each, declared in EVENT_TYPES.items() if declared.roles]
        error = Unknown.among("event type", str(name), offered)
        error.field = "type"
        raise error from None


def parse(content: Mapping[str, object]) -> Event:
    """An event from what a user sent. A blank field is an absent one."""
    if not isinstance(content, Mapping):
        raise Refused("an event is an object with a type, such as eea_declared, and its fields")
    fields = {
        str(name).strip().lower(): value
        for name, value in content.items()
        if value is not None and not (isinstance(value, str) and not value.strip())
    }
    if "type" not in fields:
        raise Refused("type: it is required")
    declared = event_type(fields.pop("type"))
    if not declared.roles:
        raise Refused(f"type: {declared.type} is recorded only by Basepoint itself")
    return build(declared, fields)


def build(declared: builtins.type[Event], fields: Mapping[str, object]) -> Event:
    """An event of a known type, or a refusal that names each field at fault."""
    try:
        return declared.model_validate(fields)
    except ValidationError as invalid:
        faults = []
        for fault in invalid.errors():
            name = str(fault["loc"][0]) if fault["loc"] else ""
            if fault["type"] == "extra_forbidden":
                cause = str(Unknown.among(f"field of {declared.type}", name, declared.model_fields))
            elif fault["type"] == "missing":
                cause = f"{declared.type} requires it"
            elif fault["type"] == "value_error":
                cause = str(fault["ctx"]["error"])
            else:
                cause = f"{fault['msg'][0].lower()}{fault['msg'][1:]}, not {fault['input']!r:.60}"
            faults.append((name, f"{name}: {cause}" if name else cause))
        error = Refused("; ".join(dict.fromkeys(text for _, text in faults)))
        error.field = faults[0][0] or None
        raise error from None
