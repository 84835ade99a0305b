"""The types of events' fields, each with the cleaning that people's typing needs."""

import re
from datetime import date, datetime, time
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from compliance.errors import Refused
from compliance.rules import clock


def _time(value: object) -> datetime:
    if isinstance(value, datetime):
        return clock.to_utc(value)
    if isinstance(value, date):
        return clock.to_utc(datetime.combine(value, time()))
    return clock.parse_time(str(value))


def _day(value: object) -> date:
    moment = _time(value)
    day = clock.operating_day(moment)
    if moment != clock.day_start(day):
        raise Refused(f"{clock.iso(moment)} is not the start of an Operating Day; give a date")
    return day


def _text(value: str) -> str:
    if re.search("[\x00\ud800-\udfff]", value):
        raise Refused("it holds a character that is not text")
    return value


def _line(value: str) -> str:
    if re.search("[\x00-\x1f\x7f]", value):
        raise Refused("it holds a line break or another control character")
    return _text(value)


def _name(value: str) -> str:
    if ";" in value:
        raise Refused("a name cannot hold a semicolon, which separates names in reports")
    return _line(value).upper()


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Time = Annotated[datetime, BeforeValidator(_time), PlainSerializer(clock.iso, when_used="json")]
Day = Annotated[date, BeforeValidator(_day)]
# Of a resource, unit, QSE, Settlement Point or status: ERCOT writes these in capitals.
Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_name)]
Id = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_line)]
Text = Annotated[str, Field(min_length=1, max_length=20_000), AfterValidator(_text)]
Hash = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
Mw = Annotated[float, Field(ge=-1e6, le=1e6)]
# Annotate a Literal with this to take its words in any letter case.
AnyCase = BeforeValidator(_lower)
