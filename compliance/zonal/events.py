"""The events that only the zonal measures need."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from compliance.errors import Refused
from compliance.ledger.event import Author, Event
from compliance.ledger.fields import AnyCase, Mw, Name, Time
from compliance.rules import clock

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView


def _listed(value: object) -> object:
    """A spreadsheet's cell holds a list as reports write one: 5;6;22."""
    if isinstance(value, str):
        return [each.strip() for each in value.split(";") if each.strip()]
    return [value] if isinstance(value, int | float) else value


Listed = BeforeValidator(_listed)
Distinct = AfterValidator(lambda values: tuple(sorted(set(values))))
Service = Annotated[Literal["balancing", "regulation", "rrs", "nonspin"], AnyCase]


class UnitsAggregated(Event):
    """ERCOT approved an Aggregated Unit, which the Resource Status Measure takes as one."""

    type = "units_aggregated"
    qse: Name
    name: Name
    resources: Annotated[tuple[Name, ...], Listed, Distinct, Field(min_length=2, max_length=50)]
    until: Time | None = None

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.at, self.until or clock.FOREVER

    def check(self, view: "LedgerView", by: Author) -> None:
        super().check(view, by)
        for resource in self.resources:
            view.registry.require("resource", resource, self.qse)


class UnusualEvent(Event):
    """ERCOT deployed or recalled Balancing Energy in response to an Unusual Event."""

    type = "unusual_event"
    until: Time | None = None


class SceEvent(Event):
    """About one QSE's Schedule Control Error."""

    qse: Name


class RampRateExceeded(SceEvent):
    """ERCOT instructed a QSE faster than its bid ramp rate, or than it is capable of."""

    type = "ramp_rate_exceeded"
    until: Time
    beyond: Annotated[Literal["bid", "capability"], AnyCase]


class NonspinNotified(SceEvent):
    """ERCOT told a QSE to deploy Non-Spinning Reserve; `until` is the time of deployment."""

    type = "nonspin_notified"
    until: Time


class SceExclusionRequested(SceEvent):
    """A QSE asked to leave out ERCOT-required testing, or the hours after its Load's recall."""

    type = "sce_exclusion_requested"
    roles = ("admin", "monitor")
    until: Time
    ground: Annotated[Literal["testing", "load_recall"], AnyCase]


class SceAdjusted(SceEvent):
    """ERCOT's instructions added `mw` to a QSE's SCE. With no `mw`, the amount cannot be known."""

    type = "sce_adjusted"
    until: Time
    mw: Mw | None = None


class SceHoursExempted(SceEvent):
    """Up to three hours of each day that PRR661 leaves out, to `until` or the month's end."""

    type = "sce_hours_exempted"
    roles = ("admin", "monitor")
    hours_ending: Annotated[
        tuple[Annotated[int, Field(ge=1, le=24)], ...],
        Listed,
        Distinct,
        Field(min_length=1, max_length=3),
    ]
    until: Time | None = None

    @property
    def end(self) -> datetime:
        return self.until or clock.Month.of(self.at).end

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return self.at, self.end - clock.TICK


class Remembered(Event):
    """It stays on a record, so it can change any later month's results."""

    def reach(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        return start, clock.FOREVER


class QualificationEvent(Remembered):
    """A step in a QSE's qualification for one Ancillary Service."""

    qse: Name
    service: Service


class AsTestHeld(QualificationEvent):
    """A QSE's portfolio was tested. A pass qualifies it for five years."""

    type = "as_test_held"
    passed: bool
    unannounced: bool = False
    # It used only Loads acting as Resources, and may then provide the service only with them.
    loads_only: bool = False


class AsRequalificationRequested(QualificationEvent):
    """A QSE asked to be requalified, on its record if that is good enough."""

    type = "as_requalification_requested"
    roles = ("admin", "monitor", "qse")


class AsDeploymentMeasured(QualificationEvent):
    """Whether a QSE's deployment of Responsive or Non-Spinning Reserve met its criteria."""

    type = "as_deployment_measured"
    passed: bool
    retest: bool = False

    @model_validator(mode="after")
    def _is_a_reserve(self) -> Self:
        if self.service not in ("rrs", "nonspin"):
            raise Refused(f"service: {self.service} is judged by SCE; choose rrs or nonspin")
        return self


class AsProvisionallyQualified(QualificationEvent):
    """ERCOT granted a Provisional Qualification, to `until` or for 90 days."""

    type = "as_provisionally_qualified"
    until: Time | None = None


class AsQualificationRevoked(QualificationEvent):
    """ERCOT revoked a qualification for continued under-performance (6.10.12)."""

    type = "as_qualification_revoked"


class BulDeployed(Remembered):
    """ERCOT instructed a Balancing Up Load to shed `mw`, in earnest or to requalify it."""

    type = "bul_deployed"
    resource: Name
    until: Time
    mw: Annotated[float, Field(gt=0, le=1e6)]
    retest: bool = False

    @model_validator(mode="after")
    def _lasts_a_day_at_most(self) -> Self:
        if self.until - self.at > 25 * clock.HOUR:
            raise Refused("until: a deployment lasts a day at most; record each day's by itself")
        return self


class FrequencyDisturbance(Event):
    """The system suddenly lost `mw` of generation or, if negative, of load."""

    type = "frequency_disturbance"
    mw: Mw
