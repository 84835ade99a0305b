"""Recalculation requests (8.1.1.4.1(7) and (11)) and what becomes of them."""

from typing import TYPE_CHECKING, Annotated, Literal

from compliance.errors import Refused
from compliance.ledger.event import Author
from compliance.ledger.events.claims import Claim, Decision, Outcome, Withdrawal
from compliance.ledger.fields import AnyCase, Id, Name
from compliance.rules import clock

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView

Ground = Literal["ramp_rate_sharing", "dsr_outage", "verbal_instruction", "bad_telemetry"]


class RecalculationRequested(Claim):
    """A QSE asks that a period be left out of a unit's score."""

    type = "recalculation_requested"
    noun, claimed = "request", "requested"
    unit: Name
    ground: Annotated[Ground, AnyCase]

    def check(self, view: "LedgerView", by: Author) -> None:
        super().check(view, by)
        member = view.registry.get(self.unit, clock.operating_day(self.period_start))
        if member and member.group and member.fuel in (None, "wind"):
            raise Refused(f"unit: {self.unit} is scored in its group; name {member.group}")


class RequestOutcome(Outcome):
    closes = RecalculationRequested
    request: Id


class RecalculationDecided(Decision, RequestOutcome):
    """The monitor grants a request, grants the part of it that is named, or denies it."""

    type = "recalculation_decided"
    roles = ("monitor",)


class RecalculationWithdrawn(Withdrawal, RequestOutcome):
    """The QSE takes back a request that has not been decided."""

    type = "recalculation_withdrawn"
