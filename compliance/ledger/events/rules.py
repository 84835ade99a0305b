"""Changes to the rules, which apply from their Operating Day on."""

from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, ValidationInfo, field_validator

from compliance.ledger.event import Event
from compliance.ledger.fields import Id
from compliance.rules import clock, parameters

if TYPE_CHECKING:
    from compliance.ledger.view import LedgerView


class RuleChange(Event):
    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        return clock.day_start(clock.operating_day(self.at)), clock.FOREVER


class ParameterSet(RuleChange):
    """A parameter's value from this Operating Day on. It also confirms an unconfirmed one."""

    type = "parameter_set"
    name: Annotated[str, AfterValidator(lambda name: parameters.parameter(name).name)]
    value: bool | float | Id

    @field_validator("value")
    @classmethod
    def _fits(cls, value: object, info: ValidationInfo) -> object:
        if "name" not in info.data:
            return value
        parsed = parameters.parameter(info.data["name"]).parse(value)
        if isinstance(parsed, Decimal):
            return str(parsed)
        return parsed if isinstance(parsed, bool | str) else float(parsed)

    def span(self, view: "LedgerView") -> tuple[datetime, datetime]:
        # Learning when it changed also settles the doubt over the days before.
        if parameters.parameter(self.name).date_unknown:
            return clock.BEGINNING, clock.FOREVER
        return super().span(view)


class EditionSet(RuleChange):
    """The edition of the Protocols from this Operating Day on."""

    type = "edition_set"
    edition: Annotated[str, AfterValidator(parameters.edition)]
