"""What the zonal reports share."""

from collections.abc import Callable

from compliance.rules.clock import Month
from compliance.runs.columns import Column, Row
from compliance.runs.measure import Measure
from compliance.runs.report import Query
from compliance.runs.results import results
from compliance.zonal.inputs import lacking

QSE = Column("qse")
BASIS = Column("basis", about="measured, or estimated")
MISSING = Column("missing", "list", "Inputs that some period lacks", brief=False)
UNCONFIRMED = Column("unconfirmed", "list", "Unconfirmed parameters that it rests on", brief=False)


def published(query: Query, measure: Measure, kind: str, month: Month | None = None) -> list[Row]:
    return [each.row for each in results(query, measure, kind, month)]


def needing(*series: str) -> Callable[[Query], list[str]]:
    return lambda query: lacking(query.view, query.month, series)


def absent(query: Query, *series: str) -> list[str]:
    """A note that names those of `series` that the month lacks."""
    missing = needing(*series)(query)
    return [f"Not imported for {query.month}: {', '.join(missing)}."] if missing else []
