"""Settlement's events: two exemptions, disputes of a charge, and issued statements."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self, get_args

from pydantic import model_validator

from compliance.errors import Conflict, Forbidden, Refused
from compliance.ledger.event import STAFF, Author, Event, Scope
from compliance.ledger.fields import AnyCase, Hash, Id, Mw, Name, Text, Time
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.money import OTHERS

Stage = Literal["initial", "final", "true-up"]
STAGES: tuple[Stage, ...] = get_args(Stage)
LONGEST_DISPUTE = timedelta(days=366)


class ConstantFrequencyControl(Event):
    """ERCOT put a QSE on constant frequency control, so its resources owe no deviation charge."""

    type = "constant_frequency_control"
    qse: Name
    until: Time


class QuickStartDeployed(Event):
    """SCED started a quick-start unit, which owes no deviation charge for that quarter hour."""

    type = "quick_start_deployed"
    resource: Name


class DisputeFiled(Event):
    """A QSE disputes a resource's deviation charges over a period."""

    type = "dispute_filed"
    roles = ("qse",)
    resource: Name
    period_start: Time
    period_end: Time
    evidence: Text
    # The level that the QSE says it was instructed to hold.
    instructed_mw: Mw | None = None

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        return self.period_start, self.period_end

    def scope(self, view: LedgerView) -> Scope:
        qse = view.registry.qse_of(self.resource, clock.operating_day(self.period_start))
        return Scope(qse=qse or "", subject=self.resource)

    def check(self, view: LedgerView, by: Author) -> None:
        members = view.registry.members_of(self.resource) - {self.resource}
        if members and self.resource not in view.registry.history:
            raise Refused(
                f"resource: {self.resource} is charged on its members' sums; "
                f"name one of them: {', '.join(sorted(members))}"
            )
        super().check(view, by)
        if self.period_end - self.period_start > LONGEST_DISPUTE:
            raise Refused("period_end: a dispute covers at most a year")
        days = (
            clock.operating_day(self.period_start),
            clock.operating_day(self.period_end - clock.TICK),
        )
        epochs = view.registry.epochs(*days)
        if len({view.registry.qse_of(self.resource, first) for first, _ in epochs}) > 1:
            raise Refused(f"period_end: {self.resource} changes QSE within the period")
        if self.replaces and outcome(view, view.require_event(self.replaces, DisputeFiled)):
            raise Conflict(f"dispute {self.replaces} is closed; file a new one")


class DisputeOutcome(Event):
    dispute: Id

    def filed(self, view: LedgerView) -> Recorded[DisputeFiled]:
        return view.require_event(self.dispute, DisputeFiled)

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        return self.filed(view).event.span(view)

    def scope(self, view: LedgerView) -> Scope:
        return self.filed(view).scope

    def check(self, view: LedgerView, by: Author) -> None:
        filed = self.filed(view)
        if not view.stands(filed):
            raise Conflict(f"dispute {self.dispute} has been corrected or voided")
        closed = outcome(view, filed)
        if closed and closed.id != self.replaces:
            how = "decided" if isinstance(closed.event, DisputeDecided) else "withdrawn"
            raise Conflict(f"dispute {self.dispute} was already {how} by {closed.recorded_by}")


class DisputeDecided(DisputeOutcome):
    """An administrator denies a dispute, exempts its period, or resettles it at a level."""

    type = "dispute_decided"
    granted: bool
    reason: Text
    # A grant with none resettles if it gives `instructed_mw`, and otherwise exempts.
    remedy: Annotated[Literal["exempt", "resettle"], AnyCase] | None = None
    instructed_mw: Mw | None = None
    period_start: Time | None = None
    period_end: Time | None = None

    @model_validator(mode="after")
    def _remedy_fits(self) -> Self:
        if self.granted and self.remedy == "resettle" and self.instructed_mw is None:
            raise Refused("instructed_mw: give the level at which to resettle")
        if self.granted and self.remedy == "exempt" and self.instructed_mw is not None:
            raise Refused("instructed_mw: an exempt period has no level; choose resettle")
        return self

    def period(self, filed: DisputeFiled) -> tuple[datetime, datetime]:
        return self.period_start or filed.period_start, self.period_end or filed.period_end

    def check(self, view: LedgerView, by: Author) -> None:
        super().check(view, by)
        filed = self.filed(view)
        if by.live and by.name == filed.recorded_by:
            raise Forbidden("nobody decides their own dispute")
        asked = filed.event
        start, end = self.period(asked)
        if not asked.period_start <= start < end <= asked.period_end:
            raise Refused(
                "period_start, period_end: a grant lies within the period disputed, "
                f"{clock.iso(asked.period_start)} to {clock.iso(asked.period_end)}"
            )


class DisputeWithdrawn(DisputeOutcome):
    """The QSE takes back a dispute that has not been decided."""

    type = "dispute_withdrawn"
    roles = ("qse",)
    bears_on_results = False


def outcome(view: LedgerView, filed: Recorded[DisputeFiled]) -> Recorded[DisputeOutcome] | None:
    """The decision or withdrawal that closed a dispute."""
    found = view.events(DisputeOutcome, filed.start, filed.end)
    return next((each for each in found if each.event.dispute == filed.id), None)


class StatementIssued(Event):
    """A QSE's statement for a day or a month was issued. Its lines are a stored file."""

    type = "statement_issued"
    roles = ()
    bears_on_results = False
    amendable = False
    qse: Name
    period: str
    first_day: date
    last_day: date
    stage: Stage
    # The position from which it was computed.
    as_of: int
    sha256: Hash
    # None when no amount was known.
    net: Decimal | None = None
    # What it adds to the statements last issued for these days; None for the first.
    adjustment: Decimal | None = None
    complete: bool
    missing: tuple[str, ...] = ()
    reason: Text | None = None

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        return clock.day_start(self.first_day), clock.day_end(self.last_day) - clock.TICK

    def scope(self, view: LedgerView) -> Scope:
        return STAFF if self.qse == OTHERS else Scope(qse=self.qse)

    def files(self) -> list[str]:
        return [self.sha256]

    def check(self, view: LedgerView, by: Author) -> None:
        """`settlement.runs.issuing` checks it, under the same lock."""
