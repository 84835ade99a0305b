"""An event as the ledger holds it, and the bytes that its leaf hash covers."""

import hashlib
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, Generic, TypeVar

from compliance.errors import Refused
from compliance.ledger.canonical import canonical
from compliance.ledger.event import EVENT_TYPES, Event, Scope
from compliance.rules import clock

E_co = TypeVar("E_co", bound=Event, covariant=True)


@dataclass(frozen=True, eq=False)
class Recorded(Generic[E_co]):
    position: int
    event: E_co
    recorded_at: datetime
    recorded_by: str
    start: datetime
    end: datetime
    scope: Scope
    # Random, so that a leaf hash tells another QSE nothing.
    salt: str
    # The position of the import, or of the private event, that this one came with.
    via: int | None = None

    @property
    def id(self) -> str:
        assert self.event.id is not None
        return self.event.id

    def as_json(self) -> dict[str, Any]:
        """The event's own fields beside the ledger's."""
        return {
            "position": self.position,
            **self.event.content(),
            "version": self.event.version,
            "recorded_at": clock.iso(self.recorded_at),
            "recorded_by": self.recorded_by,
        }

    def encode(self) -> bytes:
        """RFC 8785 bytes. They are written once and never again: hash the stored ones."""
        body = {
            "position": self.position,
            "version": self.event.version,
            "event": self.event.content(),
            "recorded_at": self.recorded_at.isoformat(),
            "recorded_by": self.recorded_by,
            "span": [self.start.isoformat(), self.end.isoformat()],
            "scope": {name: value for name, value in vars(self.scope).items() if value},
            "salt": self.salt,
            "via": self.via,
        }
        return canonical(body)


def leaf_hash(body: bytes) -> bytes:
    """RFC 6962, section 2.1."""
    return hashlib.sha256(b"\x00" + body).digest()


@lru_cache(maxsize=65_536)
def decode(body: bytes) -> Recorded[Any]:
    stored = json.loads(body)
    content = stored["event"]
    declared = EVENT_TYPES.get(content.pop("type"))
    if declared is None or stored["version"] > declared.version:
        raise Refused(f"position {stored['position']} was written by a later release; upgrade")
    if stored["version"] < declared.version:
        content = declared.upcast(stored["version"], content)
    recorded_at, start, end = (
        datetime.fromisoformat(text).astimezone(UTC)
        for text in (stored["recorded_at"], *stored["span"])
    )
    return Recorded(
        position=stored["position"],
        event=declared.model_validate(content),
        recorded_at=recorded_at,
        recorded_by=stored["recorded_by"],
        start=start,
        end=end,
        scope=Scope(**stored["scope"]),
        salt=stored["salt"],
        via=stored["via"],
    )
