"""The events of review. None changes a result: they say who did what about one."""

from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from compliance.errors import Conflict, Refused
from compliance.ledger.event import STAFF, Author, Event, Role, Scope, parse
from compliance.ledger.fields import AnyCase, Hash, Id, Name, Text, Time
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock

DocumentKind = Annotated[Literal["generation_log", "cop", "equipment_failure", "other"], AnyCase]
# The first three are those that 8.1.1.4.1 lists for a derate.
DOCUMENT_KINDS = {
    "generation_log": "generation log",
    "cop": "COP before and after the event",
    "equipment_failure": "equipment failure documentation",
    "other": "other documents",
}


def _listed(value: object) -> object:
    """A table's cell holds a list as reports print one."""
    return value.split(";") if isinstance(value, str) else value


class Paperwork(Event):
    bears_on_results = False
    amendable = False
    roles: ClassVar[tuple[Role, ...]] = ()


class AccountChanged(Paperwork):
    """An account was made, or its role, its QSE or whether it may log in changed."""

    type = "account_changed"
    name: Id
    role: Role
    qse: Name | None = None
    active: bool

    def scope(self, view: LedgerView) -> Scope:
        return STAFF

    def check(self, view: LedgerView, by: Author) -> None:
        """An account may be made before its QSE's resources are imported."""


class FindingOpened(Paperwork):
    """A complete, measured result is a failure."""

    type = "finding_opened"
    kind: Literal["monthly", "eea", "capacity_test"]
    month: str
    # As the published result has them.
    subject: str
    qses: tuple[str, ...]
    unit: str
    summary: str
    # The position of the event that published the result.
    result: int

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        month = clock.Month.parse(self.month)
        return month.start, month.end - clock.TICK

    def scope(self, view: LedgerView) -> Scope:
        # A result that rests on two QSEs' data would show each the other's.
        return Scope(qse=self.qses[0], subject=self.unit) if len(self.qses) == 1 else STAFF

    def check(self, view: LedgerView, by: Author) -> None:
        """It names only what the engine published."""


class FilingSubmitted(Paperwork):
    """A QSE reported something that counts only once a monitor or administrator accepts it."""

    type = "filing_submitted"
    qse: Name
    filed: dict[str, Any]

    @cached_property
    def proposed(self) -> Event:
        return parse(self.filed)

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        return self.proposed.span(view)

    def scope(self, view: LedgerView) -> Scope:
        return Scope(qse=self.qse, subject=self.proposed.scope(view).subject)

    def check(self, view: LedgerView, by: Author) -> None:
        """What it holds was checked when it was filed, and is again when it is accepted."""


class Step(Paperwork):
    """An entry in the thread of a case. Whoever sees the case sees it."""

    # The state in which it leaves the case, if it changes that.
    leads_to: ClassVar[str | None] = None
    case: Id

    def _opened(self, view: LedgerView) -> Recorded[Event]:
        # Cases are made of these events, so that module imports this one.
        from compliance.review.cases import opening

        return opening(view, None, self.case)

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        opened = self._opened(view)
        return opened.start, opened.end

    def scope(self, view: LedgerView) -> Scope:
        opened = self._opened(view)
        if opened.scope.qse or not opened.scope.subject:
            return opened.scope
        # The resource may have moved since, and its new QSE has no part in this.
        qse = view.registry.qse_of(opened.scope.subject, clock.operating_day(opened.event.at))
        return Scope(qse=qse, subject=opened.scope.subject) if qse else STAFF

    def check(self, view: LedgerView, by: Author) -> None:
        self._opened(view)

    def check_case(self, view: LedgerView, kind: str | None) -> None:
        """That it is open, and of this kind."""
        from compliance.review.cases import find_case

        case = find_case(view, None, self.case)
        if kind and case.kind != kind:
            raise Refused(f"case: {self.case!r} is a {case.kind}, not a {kind}")
        if not case.is_open:
            raise Conflict(f"this {case.kind} is already {case.state.replace('_', ' ')}")


class CommentAdded(Step):
    """A remark in the thread of a finding, request, dispute, filing or derate."""

    type = "comment_added"
    roles = ("admin", "monitor", "qse")
    text: Text


class DocumentAttached(Step):
    """A file was added to a case."""

    type = "document_attached"
    name: Id
    sha256: Hash
    size: int
    kind: DocumentKind = "other"

    def files(self) -> list[str]:
        return [self.sha256]


class DocumentsRequested(Step):
    """The monitor asks the QSE for documents, by a due date."""

    type = "documents_requested"
    roles = ("monitor",)
    kinds: Annotated[tuple[DocumentKind, ...], Field(min_length=1), BeforeValidator(_listed)]
    # The first instant that is too late.
    due_at: Time

    def check(self, view: LedgerView, by: Author) -> None:
        self.check_case(view, None)
        if self.due_at <= self.at:
            error = Refused(f"due_at: {clock.shown(self.due_at)} has already passed")
            error.field = "due_at"
            raise error


class FindingStep(Step):
    roles = ("monitor",)

    def check(self, view: LedgerView, by: Author) -> None:
        self.check_case(view, "finding")


class FindingReviewed(FindingStep):
    """The monitor has looked at a finding, and leaves it open."""

    type = "finding_reviewed"
    leads_to = "reviewed"


class FindingUpheld(FindingStep):
    """The monitor closes a finding as non-compliance."""

    type = "finding_upheld"
    leads_to = "upheld"
    reason: Text


class FindingDismissed(FindingStep):
    """The monitor closes a finding with no action. The verdict itself stays."""

    type = "finding_dismissed"
    leads_to = "dismissed"
    reason: Text


class Recomputed(Step):
    summary: str
    # The position of the event that published the new result.
    result: int

    def check(self, view: LedgerView, by: Author) -> None:
        """It follows from what the engine published."""


class FindingCleared(Recomputed):
    """After a recomputation, the result is no longer a complete, measured failure."""

    type = "finding_cleared"
    leads_to = "cleared"


class FindingReopened(Recomputed):
    """The failure of a cleared finding has returned."""

    type = "finding_reopened"
    leads_to = "open"


class FilingStep(Step):
    def check(self, view: LedgerView, by: Author) -> None:
        self.check_case(view, "filing")


class FilingAccepted(FilingStep):
    """A QSE's filing was accepted, and what it reported was recorded."""

    type = "filing_accepted"
    leads_to = "accepted"
    reason: Text
    # The id of the event that it became.
    recorded_as: Id


class FilingRejected(FilingStep):
    """A QSE's filing was turned down, and changes nothing."""

    type = "filing_rejected"
    leads_to = "rejected"
    reason: Text


class FilingWithdrawn(FilingStep):
    """The QSE took back a filing that had not been decided."""

    type = "filing_withdrawn"
    leads_to = "withdrawn"


class DerateRejected(Step):
    """A derate or startup loading failure was not documented, and excludes nothing."""

    type = "derate_rejected"
    leads_to = "rejected"
    reason: Text

    def check(self, view: LedgerView, by: Author) -> None:
        self.check_case(view, "derate")
