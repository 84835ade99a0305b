"""The reports of qualifications, Balancing Up Loads and the system measures."""

from compliance.ledger.event import Event
from compliance.rules import clock
from compliance.runs.columns import Column
from compliance.runs.report import Query, Report, Table
from compliance.zonal.events import BulDeployed, QualificationEvent
from compliance.zonal.measures import BUL, PERSISTENCE, QUALIFICATIONS, RESPONSE, SYSTEM
from compliance.zonal.system import ROLLING_MONTHS, wind_resources
from compliance.zonal.tables import BASIS, MISSING, QSE, UNCONFIRMED, absent, needing, published

_VIOLATIONS = Column("violations", "list", "Rules that the month's events broke")
_BUL_STANDING = (
    Column("standing", about="qualified or disqualified"),
    Column("failures", "int", "Days this year on which it shed less than 90 %"),
    Column("retests", "int", "This year", brief=False),
    Column("may_requalify_at", "time", "The end of the 90-day wait"),
)


def _has(query: Query, declared: type[Event]) -> bool:
    view = query.view
    return any(view.visible(each, query.qse) for each in view.events(declared, end=query.month.end))


def _qualifications(query: Query) -> Table:
    rows = published(query, QUALIFICATIONS, "as-qualification")
    if not rows:
        return Table([], [f"No qualification event (as_test_held and its kin) by {query.month}."])
    return Table(rows, ["Balancing and Regulation are judged by SCE, on unconfirmed equations."])


def _bul(query: Query, kind: str) -> Table:
    rows = published(query, BUL, kind)
    if not _has(query, BulDeployed):
        return Table([], [f"No bul_deployed event by {query.month}.", *absent(query, "bul")])
    return Table(rows, absent(query, "bul") if rows and kind == "bul" else [])


def _lacks_bul(query: Query) -> list[str]:
    return [] if _has(query, BulDeployed) else ["bul_deployed"]


def _cps1(query: Query) -> Table:
    notes = absent(query, "system", "frequency")
    if not SYSTEM.applies(query.view, query.month):
        return Table([], notes)
    months = (query.month + n for n in range(1 - ROLLING_MONTHS, 1))
    rows = [row for month in months for row in published(query, SYSTEM, "cps1", month)]
    if any(row["unconfirmed"] for row in rows):
        notes.append("CPS1 rests on an unconfirmed parameter: epsilon_hz.")
    return Table(rows, notes)


def _regulation(query: Query) -> Table:
    rows = [row for days in published(query, SYSTEM, "regulation-days") for row in days.values()]
    notes = absent(query, "system")
    if rows:
        notes.append("The report sets no acceptable number of reversals; faster samples show more.")
    if any(row["breaches"] is None for row in rows):
        notes.append("The limit needs the MW of regulation_market, and a sample each minute.")
    return Table(sorted(rows, key=lambda row: row["day"]), notes)


def _responses(query: Query) -> Table:
    rows = published(query, RESPONSE, "frequency-response")
    notes = absent(query, "frequency")
    if not rows:
        notes.append(f"No frequency_disturbance or forced_outage in {query.month}.")
    return Table(sorted(rows, key=lambda row: clock.parse_time(row["at"])), notes)


def _lacks_wind(query: Query) -> list[str]:
    """It can be worked out from telemetry alone, but is offered only beside the zonal series."""
    if not PERSISTENCE.applies(query.view, query.month):
        return ["system"]
    has_wind = wind_resources(query.view, query.month, query.qses)
    return needing("telemetry")(query) if has_wind else ["a wind resource"]


def _persistence(query: Query) -> Table:
    rows, notes = published(query, PERSISTENCE, "wind-persistence"), absent(query, "telemetry")
    if not rows and not notes:
        notes.append(f"No resource with the fuel wind has telemetry in {query.month}.")
    return Table(rows, notes)


QUALIFICATION = Report(
    "as-qualification",
    "Ancillary Service qualification of QSEs",
    (
        QSE,
        Column("service"),
        Column("standing", about="qualified, provisional, expired, revoked or unqualified"),
        Column("until", "time"),
        Column("passes", "int", "Of the last six months or deployments"),
        Column("measured", "int", "How many of those six have a result"),
        Column("meets_criteria", "bool", "Five of six; empty while the gaps could decide"),
        Column("next_request_at", "time", "The earliest next request", brief=False),
        Column("unannounced_tests", "int", "The QSE's, this calendar year", brief=False),
        Column("loads_only", "bool", "It may provide the service only with Loads", brief=False),
        _VIOLATIONS,
    ),
    ("qse", "service"),
    _qualifications,
    (QUALIFICATIONS.name,),
    compared=("standing", "meets_criteria", "until", "violations"),
    lacks=lambda query: [] if _has(query, QualificationEvent) else ["as_test_held"],
)
BUL_DEPLOYMENTS = Report(
    "bul",
    "Balancing Up Load deployments",
    (
        Column("resource"),
        QSE,
        Column("deployed_at", "time", "The day's first deployment, or a retest"),
        Column("retest", "bool", brief=False),
        Column("signal_mwh", "number", "The reduction signalled in the first hour"),
        Column("delivered_pct", "number"),
        Column("outcome", about="pass, fail or no_data"),
        Column("payment_withheld", "bool", "The day's capacity payment", brief=False),
        *_BUL_STANDING,
        _VIOLATIONS,
        MISSING,
    ),
    ("resource", "deployed_at", "retest"),
    lambda query: _bul(query, "bul"),
    (BUL.name,),
    compared=("outcome", "standing", "delivered_pct"),
    lacks=_lacks_bul,
)
BUL_STANDING = Report(
    "bul-standing",
    "Balancing Up Loads at the month's end",
    (Column("resource"), QSE, *_BUL_STANDING),
    ("resource",),
    lambda query: _bul(query, "bul-standing"),
    (BUL.name,),
    compared=("standing", "failures"),
    lacks=_lacks_bul,
)
CPS1 = Report(
    "cps1",
    "CPS1",
    (
        Column("month"),
        Column("cps1", "number"),
        Column("minutes", "int"),
        Column("cps1_12_months", "number", "Over the twelve months that end with this one"),
        Column("months", "int", "How many of the twelve have data"),
        Column("verdict", about="Of the twelve months, against 100; not_scored with fewer"),
        UNCONFIRMED,
    ),
    ("month",),
    _cps1,
    (SYSTEM.name,),
    compared=("cps1", "cps1_12_months", "verdict"),
    lacks=needing("system", "frequency"),
)
REGULATION_DAYS = Report(
    "regulation-days",
    "Deployed Regulation by day",
    (
        Column("day", "date"),
        Column("reversals", "int", "Sign changes of the slope of deployed Regulation"),
        Column("samples", "int"),
        Column("steps_judged", "int", brief=False),
        Column("breaches", "int", "Steps beyond the ten-minute limit of 6.10.5.3"),
        Column("first_breach_at", "time"),
        Column("largest_step_mw", "number"),
    ),
    ("day",),
    _regulation,
    (SYSTEM.name,),
    compared=("breaches", "reversals"),
    lacks=needing("system"),
)
RESPONSES = Report(
    "frequency-response",
    "Frequency response",
    (
        Column("at", "time"),
        Column("resource", about="The one that tripped; empty for a stated disturbance"),
        Column("lost_mw", "number", "Lost load is negative"),
        Column("before_hz", "number", "The mean of the 16 seconds before", brief=False),
        Column("settled_hz", "number", "The mean from 20 to 52 seconds after", brief=False),
        Column("deviation_hz", "number"),
        Column("mw_per_tenth_hz", "number"),
        Column("required", "number", "420, or 282 within 0.0613 Hz"),
        Column("verdict", about="pass, fail or not_scored"),
        MISSING,
    ),
    ("at", "resource"),
    _responses,
    (RESPONSE.name,),
    compared=("verdict", "mw_per_tenth_hz"),
    lacks=lambda query: (
        needing("frequency")(query) if RESPONSE.applies(query.view, query.month) else ["system"]
    ),
)
WIND_PERSISTENCE = Report(
    "wind-persistence",
    "Error of a 20-minute persistence forecast",
    (
        Column("resource"),
        QSE,
        Column("intervals", "int", "Quarter hours with a forecast and an outcome"),
        Column("mean_absolute_error_mw", "number"),
        Column("error_pct", "number", "Of its registered capacity"),
        Column("mean_error_mw", "number", "Forecast less actual"),
        BASIS,
    ),
    ("resource", "qse"),
    _persistence,
    (PERSISTENCE.name,),
    compared=("mean_absolute_error_mw",),
    lacks=_lacks_wind,
)
