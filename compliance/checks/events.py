"""The list of turbines that is proposed as one wind resource."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from compliance.ledger.event import Author, Event, Scope
from compliance.ledger.fields import Id, Name
from compliance.ledger.view import LedgerView
from compliance.rules.clock import FOREVER

Mvar = Annotated[float, Field(ge=0, le=1000)]


class TurbinesListed(Event):
    """One model of turbine in a wind resource. A later list of that model takes its place."""

    type = "turbines_listed"
    roles = ("qse", "admin")
    bears_on_results = False
    qse: Name
    # The resource's name. The test comes before registration, so it may be a new one.
    wgr: Name
    model: Id
    # Zero takes the model off the list.
    count: Annotated[int, Field(ge=0, le=100_000)]
    max_mw: Annotated[float, Field(gt=0, le=1000)]
    lagging_mvar: Mvar
    leading_mvar: Mvar
    bus: Name | None = None

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        return self.at, FOREVER

    def scope(self, view: LedgerView) -> Scope:
        return Scope(qse=self.qse)

    def check(self, view: LedgerView, by: Author) -> None:
        """A QSE may list the turbines of its first resource."""
