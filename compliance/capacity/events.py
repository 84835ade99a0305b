"""The events of section 8.1.1.2: tests, what follows from them, and what each Season asks."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from compliance.capacity.units import tested_with
from compliance.errors import Conflict, Refused
from compliance.ledger.event import Author, Event, Scope
from compliance.ledger.events.grid import Lasting
from compliance.ledger.fields import AnyCase, Id, Name, Text, Time
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.capacity import parameters as p
from compliance.rules.capacity.calendar import Season
from compliance.rules.clock import DAY, MINUTE, TICK, Month

GENERATION = ("generator", "irr", "esr")
LOADS = ("clr", "load")
Capability = Annotated[float, Field(ge=0, le=1e6)]
SeasonName = Annotated[str, AfterValidator(lambda text: str(Season.parse(text)))]


def _require_kind(view: LedgerView, resource: str, at: datetime, kinds: Collection[str]) -> None:
    view.registry.require("resource", resource)
    day = clock.operating_day(at)
    registered = view.registry.get(resource, day)
    if registered is None:
        raise Refused(f"resource: {resource} was not yet registered on {day}")
    if registered.kind not in kinds:
        raise Refused(
            f"resource: {resource} is of kind {registered.kind}, "
            f"and this applies to {', '.join(kinds)}"
        )


def original(view: LedgerView, event_id: str) -> str:
    """The id that an event had before any correction, so that references to it still hold."""
    while earlier := view.require_event(event_id).event.replaces:
        event_id = earlier
    return event_id


class Vdi(Event):
    """ERCOT gave a Verbal Dispatch Instruction. One for a capacity test starts the test."""

    type = "vdi"
    purpose: Annotated[Literal["capacity_test", "other"], AnyCase]
    resource: Name | None = None
    qse: Name | None = None
    until: Time | None = None
    mw: Annotated[float, Field(ge=-1e6, le=1e6)] | None = None
    retest_request: Id | None = None

    @model_validator(mode="after")
    def _names_whom(self) -> Self:
        if self.purpose == "capacity_test" and not self.resource:
            raise Refused("resource: a capacity test needs the resource that was designated")
        if not self.resource and not self.qse:
            raise Refused("resource, qse: a VDI names one of them")
        if self.retest_request and self.purpose != "capacity_test":
            raise Refused("retest_request: a retest has the purpose capacity_test")
        return self

    def check(self, view: LedgerView, by: Author) -> None:
        super().check(view, by)
        if self.purpose == "capacity_test" and self.resource:
            _require_kind(view, self.resource, self.at, GENERATION)
            day = clock.operating_day(self.at)
            if self.qse not in (None, view.registry.qse_of(self.resource, day)):
                raise Refused(f"qse: {self.qse} did not represent {self.resource} on {day}")

    @classmethod
    def check_together(cls, events: Sequence[Self], view: LedgerView) -> None:
        """A file may list a retest before its request."""
        for index, vdi in enumerate(events):
            try:
                vdi._check_request(view)
            except Refused as error:
                error.index, error.field = index, "retest_request"
                raise

    def _check_request(self, view: LedgerView) -> None:
        if not self.retest_request or not self.resource:
            return
        request = view.require_event(self.retest_request, RetestRequested).event
        if request.resource not in tested_with(view, self.resource, clock.operating_day(self.at)):
            raise Refused(f"retest_request: it is for {request.resource}, not {self.resource}")
        if self.at < request.at:
            raise Refused(f"retest_request: it was made only at {clock.iso(request.at)}")


class RetestRequested(Event):
    """A QSE asks for another capacity test. A resource gets two in a calendar month."""

    type = "retest_requested"
    roles = ("qse",)
    resource: Name

    def reach(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        """It numbers the month's later requests, whose retests may fall in the next month."""
        return start, (Month.of(end) + 1).end - TICK

    def check(self, view: LedgerView, by: Author) -> None:
        _require_kind(view, self.resource, self.at, GENERATION)
        month = Month.of(self.at)
        others = [e for e in retest_requests(view, self.resource, month) if e.id != self.replaces]
        if by.live and len(others) >= view.rules(clock.operating_day(self.at))[p.RETESTS]:
            raise Conflict(
                f"{self.resource} has had its {len(others)} retest requests for {month} "
                f"(8.1.1.2(4)); the next may be made on {(month + 1).first_day}, "
                "and a demonstration test at any time"
            )


def retest_requests(
    view: LedgerView, resource: str, month: Month
) -> list[Recorded[RetestRequested]]:
    """A month's requests for a resource, or for any that is tested with it."""
    names = tested_with(view, resource, month.last_day)
    return [
        each
        for each in view.events(RetestRequested, month.start, month.end)
        if each.event.resource in names
    ]


def retest_number(view: LedgerView, request: Recorded[RetestRequested]) -> tuple[int, bool]:
    """A request's place among those of its month, and whether that is within the limit."""
    asked, first_id = request.event, original(view, request.id)
    month = retest_requests(view, asked.resource, Month.of(asked.at))
    ids = [original(view, each.id) for each in month]
    # One that was voided, or corrected into another month, is not counted against the QSE.
    number = ids.index(first_id) + 1 if first_id in ids else 0
    return number, number <= view.rules(clock.operating_day(asked.at))[p.RETESTS]


class AboutTest(Event):
    vdi: Id

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        return view.require_event(self.vdi, Vdi).start, self.at

    def scope(self, view: LedgerView) -> Scope:
        return view.require_event(self.vdi, Vdi).scope

    def check(self, view: LedgerView, by: Author) -> None:
        vdi = view.require_event(self.vdi, Vdi).event
        if vdi.purpose != "capacity_test":
            raise Refused(f"vdi: {self.vdi!r} did not start a capacity test")
        if self.at < vdi.at:
            raise Refused(f"at: the test began only at {clock.iso(vdi.at)}")


class TestCancelled(AboutTest):
    """ERCOT cancelled a capacity test that was under way."""

    type = "test_cancelled"


class TestFormSubmitted(AboutTest):
    """The QSE sent the form that is due two Business Days after a capacity test."""

    type = "test_form_submitted"
    bears_on_results = False
    roles = ("qse", "admin")


class DemonstrationTest(Event):
    """A QSE ran a resource at an Output Schedule, for 30 minutes or more, to show a new HSL."""

    type = "demonstration_test"
    roles = ("qse", "admin")
    resource: Name
    until: Time

    def check(self, view: LedgerView, by: Author) -> None:
        _require_kind(view, self.resource, self.at, GENERATION)
        minutes = view.rules(clock.operating_day(self.at))[p.DEMONSTRATION_MINUTES]
        if not minutes * MINUTE <= self.until - self.at <= DAY:
            raise Refused(f"until: a demonstration test lasts from {minutes} minutes to a day")


class Seasonal(Event):
    """Something owed once a Season. It is for the Season of `at`, unless it names another."""

    bears_on_results = False
    season: SeasonName | None = None

    @property
    def covers(self) -> Season:
        return Season.parse(self.season) if self.season else Season.of(self.at)

    def span(self, view: LedgerView) -> tuple[datetime, datetime]:
        return self.covers.start, self.covers.end - TICK


class SeasonalHslSubmitted(Seasonal):
    """A QSE gave a resource's HSL for a Season: that of `at`, unless it names one (2026-fall)."""

    type = "seasonal_hsl_submitted"
    roles = ("qse", "admin")
    resource: Name
    hsl_mw: Capability

    def check(self, view: LedgerView, by: Author) -> None:
        _require_kind(view, self.resource, self.covers.end - TICK, GENERATION)


class ClrListSubmitted(Seasonal):
    """A QSE listed its Controllable Load Resources for the next Season, or for the one named."""

    type = "clr_list_submitted"
    roles = ("qse", "admin")
    qse: Name
    # In the QSE's own words: they are kept for ERCOT to read, and nothing is worked from them.
    resources: Text
    planned_tests: Text | None = None

    @property
    def covers(self) -> Season:
        return super().covers if self.season else Season.of(self.at).next


class CondenserDesignated(Lasting):
    """A hydro unit provides Responsive Reserve in synchronous condenser fast response mode."""

    type = "condenser_designated"
    bears_on_results = False

    def check(self, view: LedgerView, by: Author) -> None:
        _require_kind(view, self.resource, self.at, ("generator",))


class CondenserEvaluated(Seasonal):
    """A hydro condenser's maximum capability was evaluated for a Season."""

    type = "condenser_evaluated"
    roles = ("qse", "admin")
    resource: Name
    capability_mw: Capability


class AboutLoad(Event):
    bears_on_results = False
    resource: Name

    def check(self, view: LedgerView, by: Author) -> None:
        _require_kind(view, self.resource, self.at, LOADS)


class LoadTested(AboutLoad):
    """A Load Resource was tested, or its response to an actual event was verified."""

    type = "load_tested"
    test: Annotated[
        Literal["interruption", "net_dependable_capability", "telemetry", "relay", "actual_event"],
        AnyCase,
    ]
    passed: bool


class ServiceQualified(Lasting):
    """ERCOT qualified a resource for an Ancillary Service."""

    type = "service_qualified"
    bears_on_results = False
    service: Annotated[Literal["regulation", "rrs", "ecrs", "nonspin"], AnyCase]
    # It provides Responsive Reserve by a high-set under-frequency relay.
    relay: bool = False

    def check(self, view: LedgerView, by: Author) -> None:
        _require_kind(view, self.resource, self.at, LOADS if self.relay else LOADS + GENERATION)
        if self.relay and self.service != "rrs":
            raise Refused("relay: only Responsive Reserve (rrs) is provided by a relay")


class QseCapabilityShown(Event):
    """A resource's new QSE showed that it can communicate with the resource and control it."""

    type = "qse_capability_shown"
    bears_on_results = False
    resource: Name
    qse: Name

    def scope(self, view: LedgerView) -> Scope:
        return Scope(qse=self.qse, subject=self.resource)


class LoadChanged(AboutLoad):
    """A Load Resource changed, which its registration must then detail."""

    type = "load_changed"
    roles = ("qse", "admin")
    change: Text


class LoadRegistrationUpdated(AboutLoad):
    """A Load Resource's registration details every change so far."""

    type = "load_registration_updated"
    roles = ("qse", "admin")
    # For a load behind a Non-Opt-In Entity's metering points.
    noie_descriptor: Id | None = None
