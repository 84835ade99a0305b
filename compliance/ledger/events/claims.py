"""What requests and disputes share: a QSE claims a period, and one outcome closes the claim."""

import builtins
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar

from compliance.errors import Conflict, Forbidden, Refused
from compliance.ledger.event import Author, Event, Scope
from compliance.ledger.fields import Text, Time
from compliance.ledger.recorded import Recorded
from compliance.rules import clock

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView


class Claim(Event):
    # What it is called, which is also the field by which its outcomes name it.
    noun: ClassVar[str]
    claimed: ClassVar[str]
    roles = ("qse",)
    period_start: Time
    period_end: Time
    evidence: Text

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.period_start, self.period_end

    def scope(self, view: "LedgerView") -> Scope:
        subject = super().scope(view).subject
        qse = view.registry.qse_of(subject, clock.operating_day(self.period_start))
        return Scope(qse=qse or "", subject=subject)

    def check(self, view: "LedgerView", by: Author) -> None:
        super().check(view, by)
        if self.replaces and outcome(view, view.require_event(self.replaces, type(self))):
            raise Conflict(f"{self.noun} {self.replaces} is closed; file a new one")


class Outcome(Event):
    closes: ClassVar[builtins.type[Claim]]

    @property
    def claim_id(self) -> str:
        return str(vars(self)[self.closes.noun])

    def claim(self, view: "LedgerView") -> Recorded[Claim]:
        return view.require_event(self.claim_id, self.closes)

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.claim(view).event.span(view)

    def scope(self, view: "LedgerView") -> Scope:
        return self.claim(view).scope

    def check(self, view: "LedgerView", by: Author) -> None:
        claim, name = self.claim(view), f"{self.closes.noun} {self.claim_id}"
        if not view.stands(claim):
            raise Conflict(f"{name} has been corrected or voided")
        closed = outcome(view, claim)
        if closed and closed.id != self.replaces:
            how = "decided" if isinstance(closed.event, Decision) else "withdrawn"
            raise Conflict(f"{name} was already {how} by {closed.recorded_by}")


class Decision(Outcome):
    granted: bool
    reason: Text
    # The part that is granted; by default, all of it.
    period_start: Time | None = None
    period_end: Time | None = None

    def period(self, claim: Claim) -> tuple[datetime, datetime]:
        return self.period_start or claim.period_start, self.period_end or claim.period_end

    def check(self, view: "LedgerView", by: Author) -> None:
        super().check(view, by)
        claim = self.claim(view)
        if by.live and by.name == claim.recorded_by:
            raise Forbidden(f"nobody decides their own {self.closes.noun}")
        asked = claim.event
        start, end = self.period(asked)
        if not asked.period_start <= start < end <= asked.period_end:
            raise Refused(
                f"period_start, period_end: a grant lies within the period {self.closes.claimed}, "
                f"{clock.iso(asked.period_start)} to {clock.iso(asked.period_end)}"
            )


class Withdrawal(Outcome):
    roles = ("qse",)
    bears_on_results = False


def outcome(view: "LedgerView", claim: Recorded[Any]) -> Recorded[Outcome] | None:
    """The decision or withdrawal that closed a claim."""
    found = view.events(Outcome, claim.start, claim.end)
    return next((each for each in found if each.event.claim_id == claim.id), None)
