"""A measure is what workers compute and publish for each month. Declaring one registers it."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from compliance.ledger.event import Event
from compliance.ledger.view import LedgerView
from compliance.rules.clock import Month
from compliance.runs.columns import Row, plain

MEASURES: dict[str, "Measure"] = {}


@dataclass(frozen=True)
class Result:
    """One published conclusion. Its kind and subject name it within its measure and month."""

    kind: str
    subject: str
    # Whose it is. With none it is for the staff alone, unless it is public.
    qses: tuple[str, ...]
    row: Row
    digest: str
    # The part of the row that the ledger's event repeats.
    headline: tuple[str, ...] = ()
    public: bool = False

    @classmethod
    def of(
        cls,
        kind: str,
        subject: str,
        qses: Iterable[str],
        row: Mapping[str, Any],
        *,
        headline: Iterable[str] = (),
        detail: bytes = b"",
        public: bool = False,
    ) -> "Result":
        """The digest covers the row and `detail`: whatever lies behind it and is not stored."""
        values = {name: plain(value) for name, value in row.items()}
        digest = hashlib.sha256(json.dumps(values, sort_keys=True).encode())
        digest.update(detail)
        return cls(kind, subject, tuple(qses), values, digest.hexdigest(), tuple(headline), public)


@dataclass(frozen=True)
class Measure:
    name: str
    # Given QSEs, every result that belongs to any of them; given None, all. It must be a pure
    # function of the view, and read no clock but `view.recorded_at`.
    compute: Callable[[LedgerView, Month, Collection[str] | None], Iterable[Result]]
    # Whether the month has its inputs. One that has not publishes nothing.
    applies: Callable[[LedgerView, Month], bool]
    # Whether one QSE's events leave every other's results alone. If not, it is always given None.
    by_qse: bool = True
    # Whether an event can change it. When in doubt, it can.
    reads: Callable[[Event], bool] = lambda event: True
    # The other months whose results read this one's inputs.
    read_by: Callable[[LedgerView, Month], Iterable[Month]] = lambda view, month: ()

    def __post_init__(self) -> None:
        MEASURES[self.name] = self
