"""Recalculation requests (8.1.1.4.1(7) and (11)) and what becomes of them."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

from compliance.errors import Conflict, Forbidden, Refused
from compliance.ledger.event import Author, Event, Scope
from compliance.ledger.fields import AnyCase, Id, Name, Text, Time
from compliance.ledger.recorded import Recorded
from compliance.rules import clock

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView

Ground = Literal["ramp_rate_sharing", "dsr_outage", "verbal_instruction", "bad_telemetry"]


class RecalculationRequested(Event):
    """A QSE asks that a period be left out of a unit's score."""

    type = "recalculation_requested"
    roles = ("qse",)
    unit: Name
    ground: Annotated[Ground, AnyCase]
    period_start: Time
    period_end: Time
    evidence: Text

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.period_start, self.period_end

    def scope(self, view: "LedgerView") -> Scope:
        qse = view.registry.qse_of(self.unit, clock.operating_day(self.period_start))
        return Scope(qse=qse or "", subject=self.unit)

    def check(self, view: "LedgerView", by: Author) -> None:
        super().check(view, by)
        member = view.registry.get(self.unit, clock.operating_day(self.period_start))
        if member and member.group and member.fuel in (None, "wind"):
            raise Refused(f"unit: {self.unit} is scored in its group; name {member.group}")
        if self.replaces and outcome(view, view.require_event(self.replaces, type(self))):
            raise Conflict(f"request {self.replaces} is closed; file a new one")


class RequestOutcome(Event):
    request: Id

    def requested(self, view: "LedgerView") -> Recorded[RecalculationRequested]:
        return view.require_event(self.request, RecalculationRequested)

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.requested(view).event.span(view)

    def scope(self, view: "LedgerView") -> Scope:
        return self.requested(view).scope

    def check(self, view: "LedgerView", by: Author) -> None:
        request = self.requested(view)
        if not view.stands(request):
            raise Conflict(f"request {self.request} has been corrected or voided")
        closed = outcome(view, request)
        if closed and closed.id != self.replaces:
            how = "decided" if isinstance(closed.event, RecalculationDecided) else "withdrawn"
            raise Conflict(f"request {self.request} was already {how} by {closed.recorded_by}")


class RecalculationDecided(RequestOutcome):
    """The monitor grants a request, grants the part of it that is named, or denies it."""

    type = "recalculation_decided"
    roles = ("monitor",)
    granted: bool
    reason: Text
    period_start: Time | None = None
    period_end: Time | None = None

    def period(self, request: RecalculationRequested) -> tuple[datetime, datetime]:
        return self.period_start or request.period_start, self.period_end or request.period_end

    def check(self, view: "LedgerView", by: Author) -> None:
        super().check(view, by)
        request = self.requested(view)
        if by.live and by.name == request.recorded_by:
            raise Forbidden("nobody decides their own request")
        asked = request.event
        start, end = self.period(asked)
        if not asked.period_start <= start < end <= asked.period_end:
            raise Refused(
                "period_start, period_end: a grant lies within the period requested, "
                f"{clock.iso(asked.period_start)} to {clock.iso(asked.period_end)}"
            )


class RecalculationWithdrawn(RequestOutcome):
    """The QSE takes back a request that has not been decided."""

    type = "recalculation_withdrawn"
    roles = ("qse",)
    bears_on_results = False


def outcome(
    view: "LedgerView", request: Recorded[RecalculationRequested]
) -> Recorded[RequestOutcome] | None:
    """The decision or withdrawal that closed a request."""
    found = view.events(RequestOutcome, request.start, request.end)
    return next((each for each in found if each.event.request == request.id), None)
