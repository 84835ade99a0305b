"""Settlement's events: two exemptions, disputes of a charge, and issued statements."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self, get_args

from pydantic import model_validator

from compliance.errors import Refused
from compliance.ledger.event import STAFF, Author, Event, Scope
from compliance.ledger.events.claims import Claim, Decision, Outcome, Withdrawal
from compliance.ledger.fields import AnyCase, Hash, Id, Mw, Name, Text, Time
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


class DisputeFiled(Claim):
    """A QSE disputes a resource's deviation charges over a period."""

    type = "dispute_filed"
    noun, claimed = "dispute", "disputed"
    resource: Name
    # The level that the QSE says it was instructed to hold.
    instructed_mw: Mw | None = None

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


class DisputeOutcome(Outcome):
    closes = DisputeFiled
    dispute: Id


class DisputeDecided(Decision, DisputeOutcome):
    """An administrator denies a dispute, exempts its period, or resettles it at a level."""

    type = "dispute_decided"
    # A grant with none resettles if it gives `instructed_mw`, and otherwise exempts.
    remedy: Annotated[Literal["exempt", "resettle"], AnyCase] | None = None
    instructed_mw: Mw | None = None

    @model_validator(mode="after")
    def _remedy_fits(self) -> Self:
        if self.granted and self.remedy == "resettle" and self.instructed_mw is None:
            raise Refused("instructed_mw: give the level at which to resettle")
        if self.granted and self.remedy == "exempt" and self.instructed_mw is not None:
            raise Refused("instructed_mw: an exempt period has no level; choose resettle")
        return self


class DisputeWithdrawn(Withdrawal, DisputeOutcome):
    """The QSE takes back a dispute that has not been decided."""

    type = "dispute_withdrawn"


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
