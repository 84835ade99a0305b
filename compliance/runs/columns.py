"""A report's columns, and the plain values that its rows hold."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from compliance.rules import clock

Kind = Literal["text", "int", "number", "money", "bool", "time", "date", "list"]
Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "text"
    about: str = ""
    # A terminal and a narrow page show only the brief columns.
    brief: bool = True


def plain(value: object) -> Any:
    """A value as JSON and CSV give it. A Decimal becomes text, so that no dollar is a float."""
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return round(float(value), 6) + 0.0 if math.isfinite(value) else None
    if isinstance(value, Decimal):
        return f"{value + 0:f}"
    if isinstance(value, datetime):
        return clock.iso(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, list | tuple | set | frozenset):
        return ";".join(str(plain(each)) for each in sorted(value))
    if isinstance(value, dict):
        return {str(name): plain(each) for name, each in value.items()}
    return plain(value.item()) if hasattr(value, "item") else str(value)


def text(value: object) -> str:
    """A plain value as a cell of CSV."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)
