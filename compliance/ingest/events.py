"""The saved mappings through which a historian's exports are read."""

from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict

from compliance.ledger.event import STAFF, Event, Scope
from compliance.ledger.fields import Id

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView


class MappedTag(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    tag: str
    series: str
    column: str
    # The resource or QSE, unless the series is the whole system's.
    owner: str | None = None
    scale: float = 1


class HistorianMappingSaved(Event):
    """Which column of which series each tag holds. The last one saved under a name stands."""

    type = "historian_mapping_saved"
    roles = ()
    bears_on_results = False
    name: Id
    tags: tuple[MappedTag, ...]

    def scope(self, view: "LedgerView") -> Scope:
        return STAFF
