"""The one event that only the pages record."""

from typing import TYPE_CHECKING

from compliance.ledger.event import Event, Scope
from compliance.ledger.fields import Name

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView


class MonthReviewed(Event):
    """Somebody looked over the month that starts `at`, and saw these results failing."""

    type = "month_reviewed"
    roles = ()
    bears_on_results = False
    amendable = False
    # With none, it is the monitor's review.
    qse: Name | None = None
    failing: tuple[str, ...] = ()

    def scope(self, view: "LedgerView") -> Scope:
        return Scope(qse=self.qse or "")
