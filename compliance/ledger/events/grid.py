"""What happened on the grid, and what ERCOT said of it."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from compliance.ledger.event import Author, Event
from compliance.ledger.fields import AnyCase, Name, Text, Time
from compliance.rules.clock import BEGINNING, FOREVER

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView

DeviationHz = Annotated[float, Field(ge=-5, le=5)]


class Alert(Event):
    """The start or end of an EEA or a Watch."""

    def reach(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """Adding or voiding one can join or part alerts, however far apart they are."""
        return BEGINNING, FOREVER


class EeaDeclared(Alert):
    """ERCOT declared an Energy Emergency Alert, or changed its level."""

    type = "eea_declared"
    level: Annotated[int, Field(ge=1, le=3)]


class EeaEnded(Alert):
    """The Energy Emergency Alert ended."""

    type = "eea_ended"


class WatchDeclared(Alert):
    """ERCOT declared a Watch."""

    type = "watch_declared"


class WatchEnded(Alert):
    """The Watch ended."""

    type = "watch_ended"


class FrequencyEvent(Event):
    """The public record of a Forced Outage: its time and size, and no resource."""

    type = "frequency_event"
    roles = ()
    frequency_deviation_hz: DeviationHz | None = None


class ForcedOutage(Event):
    """A resource tripped."""

    type = "forced_outage"
    resource: Name
    frequency_deviation_hz: DeviationHz | None = None
    until: Time | None = None

    def public_record(self) -> FrequencyEvent:
        return FrequencyEvent(at=self.at, frequency_deviation_hz=self.frequency_deviation_hz)


class Lasting(Event):
    """Something about one resource that, with no `until`, is still going on."""

    resource: Name
    until: Time | None = None

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.at, self.until or FOREVER


class ForcedDerate(Lasting):
    """A resource lost capacity. It excludes intervals once documented."""

    type = "forced_derate"
    documented: bool = False


class StartupLoadingFailure(Lasting):
    """A resource failed to load after starting. It excludes intervals once documented."""

    type = "startup_loading_failure"
    documented: bool = False


class StatusChanged(Lasting):
    """A Resource Status for where telemetry has none or, with `override`, is wrong."""

    type = "status_changed"
    status: Name
    override: bool = False

    def reach(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """It ends the resource's previous one, which would have lasted past this one's end."""
        return super().reach(start, FOREVER)


class QualificationTest(Event):
    """An Ancillary Service qualification test (8.1.1.1)."""

    type = "qualification_test"
    resource: Name
    until: Time
    service: Annotated[Literal["regulation", "rrs", "ecrs", "nonspin"], AnyCase] | None = None


class ReserveInstruction(Event):
    service: Annotated[Literal["rrs", "ecrs", "nonspin"], AnyCase]
    resource: Name | None = None
    qse: Name | None = None


class ReserveDeployed(ReserveInstruction):
    """ERCOT deployed a reserve: system-wide, unless it names a resource or a QSE."""

    type = "reserve_deployed"
    # ERCOT's operators ordered it, rather than frequency triggering it.
    manual: bool = True


class ReserveRecalled(ReserveInstruction):
    """ERCOT recalled a reserve: system-wide, unless it names a resource or a QSE."""

    type = "reserve_recalled"


class AbnormalPeriod(Event):
    """A period that ERCOT leaves out of scoring, for the system, a QSE, or a resource or group."""

    type = "abnormal_period"
    until: Time
    reason: Text
    qse: Name | None = None
    resource: Name | None = None

    def check(self, view: "LedgerView", by: Author) -> None:
        if self.qse:
            view.require_qse(self.qse, self.at)
        if self.resource:
            view.registry.require("unit", self.resource, self.qse)


class WanOutage(Event):
    """A QSE lost its link to ERCOT."""

    type = "wan_outage"
    qse: Name
    until: Time
