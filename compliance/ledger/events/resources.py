"""The events that the registry is made of."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field

from compliance.errors import Refused
from compliance.ledger.event import Author, Event, Scope
from compliance.ledger.fields import AnyCase, Day, Id, Mw, Name
from compliance.rules import clock

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView

Kind = Literal["generator", "irr", "esr", "clr", "load"]
PORTFOLIO_PREFIX = "DSR:"


def _not_a_portfolio(name: str) -> str:
    if name.startswith(PORTFOLIO_PREFIX):
        raise Refused(f"names that begin with {PORTFOLIO_PREFIX} are kept for DSR portfolios")
    return name


OwnName = Annotated[Name, AfterValidator(_not_a_portfolio)]


class RegistryChange(Event):
    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return clock.BEGINNING, clock.FOREVER

    def touches(self, scope: Scope, view: "LedgerView") -> None:
        """A resource may have left any QSE."""

    def check(self, view: "LedgerView", by: Author) -> None:
        """It brings its names into being."""


class ResourceRegistered(RegistryChange):
    """A resource's registration from `effective_from` on, or for all time without one."""

    type = "resource_registered"
    resource: OwnName
    kind: Annotated[Kind, AnyCase]
    # Some of ERCOT's disclosures name none.
    qse: Name | None = None
    settlement_point: Name | None = None
    group: OwnName | None = None
    fuel: Annotated[Id, AnyCase] | None = None
    droop: Annotated[float, Field(ge=0.01, le=1)] | None = None
    deadband_hz: Annotated[float, Field(ge=0, le=0.5)] | None = None
    capacity_mw: Mw | None = None
    train: Name | None = None
    split_of: Name | None = None
    deviation_exempt: bool = False
    effective_from: Day | None = None
    # Read off ERCOT's disclosure: it yields to any registration made on purpose.
    disclosed: bool = False

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        since = clock.day_start(self.effective_from) if self.effective_from else clock.BEGINNING
        return since, clock.FOREVER

    def scope(self, view: "LedgerView") -> Scope:
        return Scope(qse=self.qse or "", subject=self.resource)

    @classmethod
    def check_together(cls, events: Sequence[Self], view: "LedgerView") -> None:
        view.registry.check_groups(events)


class NodesMapped(RegistryChange):
    """ERCOT's list of each resource's Resource Node, used where a registration gives none."""

    type = "nodes_mapped"
    roles = ()
    nodes: dict[Name, Name]
