"""The ledger's own housekeeping: imports, voids, closed months and published results."""

from datetime import date, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

from compliance.ledger.event import PUBLIC, STAFF, Author, Event, Scope
from compliance.ledger.fields import Hash, Id, Text, Time
from compliance.ledger.series import SERIES
from compliance.rules import clock

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView


class FileImported(Event):
    """A file was recorded whole. Voiding this voids all that came with it."""

    type = "file_imported"
    roles = ()
    bears_on_results = False
    name: Text
    # Of the bytes as given, and of the copy that is kept: compressed, unless they already were.
    sha256: Hash
    stored: Hash
    size: int
    layout: str
    summary: dict[str, Any]
    simulated: bool = False

    def files(self) -> list[str]:
        return [self.stored]

    def scope(self, view: "LedgerView") -> Scope:
        return STAFF


class SeriesRecorded(Event):
    """A part: rows of one series, for one QSE and the Operating Day that starts `at`."""

    type = "series_recorded"
    roles = ()
    series: str
    sha256: Hash
    rows: int
    qse: str | None = None
    # Each resource or QSE with its number of rows, in the order of the file.
    names: tuple[tuple[str, int], ...] = ()
    # Telemetry only: a resource's last row, if within the day's last five minutes, with `time`
    # in ISO 8601. The next day starts from it, and need not read this file.
    carry: dict[str, dict[str, bool | float | str]] | None = None
    published: Time | None = None
    simulated: bool = False

    def files(self) -> list[str]:
        return [self.sha256]

    @cached_property
    def day(self) -> date:
        return clock.operating_day(self.at)

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.at, clock.day_end(self.day) - clock.TICK

    def scope(self, view: "LedgerView") -> Scope:
        return Scope(qse=self.qse or "") if SERIES[self.series].owner else PUBLIC

    def touches(self, scope: Scope, view: "LedgerView") -> set[str] | None:
        names = [name for name, _ in self.names]
        owner = SERIES[self.series].owner
        if owner == "resource":
            return view.registry.linked_qses(names)
        return set(names) if owner else None

    def check(self, view: "LedgerView", by: Author) -> None:
        """Series may arrive before the resources that they name."""


class EventVoided(Event):
    """An event was a mistake. Voiding a correction brings back what it corrected."""

    type = "event_voided"
    amendable = False
    event: Id
    reason: Text

    @property
    def target(self) -> str:
        return self.event

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        voided = view.require_event(self.event)
        return voided.start, voided.end

    def scope(self, view: "LedgerView") -> Scope:
        voided = view.require_event(self.event)
        if voided.scope.qse or not voided.scope.subject:
            return voided.scope
        # Whoever saw the event must see its void, though the resource may have moved since.
        qse = view.registry.qse_of(voided.scope.subject, clock.operating_day(voided.event.at))
        return Scope(qse=qse or "", subject=voided.scope.subject)

    def touches(self, scope: Scope, view: "LedgerView") -> set[str]:
        """None by itself: the event that it voids says which."""
        return set()


class MonthClosed(Event):
    """A month is over, so its results can be complete. Later events still change them."""

    type = "month_closed"
    roles = ()
    amendable = False
    month: str

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        month = clock.Month.parse(self.month)
        return month.start, month.end - clock.TICK

    def reach(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        return start, end


class ResultPublished(Event):
    """What Basepoint said, from which position and under which rules."""

    type = "result_published"
    roles = ()
    bears_on_results = False
    amendable = False
    measure: str
    month: str
    kind: str
    subject: str
    qses: tuple[str, ...] = ()
    public: bool = False
    as_of: int
    rules: tuple[str, ...]
    engine: int
    # None when the result no longer exists, as after its EEA was voided.
    digest: Hash | None = None
    headline: dict[str, Any]

    def scope(self, view: "LedgerView") -> Scope:
        if self.public:
            return PUBLIC
        return Scope(qse=self.qses[0], subject=self.subject) if len(self.qses) == 1 else STAFF

    def check(self, view: "LedgerView", by: Author) -> None:
        """The engine names only what it found in the ledger."""
