"""Where a view finds events, files and cached work: a database, or a bundle in memory."""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime
from mmap import mmap
from typing import Any, Protocol

from compliance.ledger.recorded import Recorded

Buffer = bytes | mmap


class Source(Protocol):
    """Every method answers from the first `position` events, whether they stand or not."""

    # Whether `file` still answers once it has been pickled and sent to another process.
    portable: bool

    def at(self, position: int) -> Recorded[Any] | None: ...

    def load(
        self, position: int, types: Collection[str], start: datetime, end: datetime
    ) -> list[Recorded[Any]]:
        """Events of these types whose span meets [start, end), in order of position."""

    def find(self, position: int, ids: Collection[str]) -> list[Recorded[Any]]: ...

    def children(self, position: int, parent: int) -> list[Recorded[Any]]: ...

    def amendments(self, position: int) -> list[tuple[str, str, str]]:
        """The id, type and target of each correction and void."""

    def stamp(self, position: int, types: Collection[str]) -> str | None:
        """Names the last event of these types, in this ledger and no other; None if unknown."""

    def file(self, sha256: str) -> bytes: ...


class Cache(Protocol):
    """Derived bytes under a name. Any of them may vanish at any time."""

    def get(self, name: str) -> Buffer | None: ...

    def put(self, name: str, data: bytes) -> None: ...

    def delete(self, name: str) -> None: ...


class NoCache:
    def get(self, name: str) -> None:
        return None

    def put(self, name: str, data: bytes) -> None:
        return None

    def delete(self, name: str) -> None:
        return None


class MemorySource:
    """Events in a list, which may have gaps: a QSE's bundle holds only what it may see."""

    portable = False

    def __init__(self, events: Iterable[Recorded[Any]], file: Callable[[str], bytes]):
        self._events = {each.position: each for each in sorted(events, key=lambda e: e.position)}
        self._file = file

    def _first(self, position: int) -> list[Recorded[Any]]:
        return [each for each in self._events.values() if each.position <= position]

    def at(self, position: int) -> Recorded[Any] | None:
        return self._events.get(position)

    def load(
        self, position: int, types: Collection[str], start: datetime, end: datetime
    ) -> list[Recorded[Any]]:
        return [
            each
            for each in self._first(position)
            if each.event.type in types and each.start < end and each.end >= start
        ]

    def find(self, position: int, ids: Collection[str]) -> list[Recorded[Any]]:
        return [each for each in self._first(position) if each.id in ids]

    def children(self, position: int, parent: int) -> list[Recorded[Any]]:
        return [each for each in self._first(position) if each.via == parent]

    def amendments(self, position: int) -> list[tuple[str, str, str]]:
        first = self._first(position)
        return [
            (each.id, each.event.type, each.event.target) for each in first if each.event.target
        ]

    def stamp(self, position: int, types: Collection[str]) -> None:
        return None

    def file(self, sha256: str) -> bytes:
        return self._file(sha256)
