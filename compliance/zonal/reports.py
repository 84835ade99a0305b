"""The reports of the Resource Plan measures, SCE and the three proposals."""

from collections.abc import Sequence

from compliance.runs.columns import Column, Row
from compliance.runs.report import Query, Report, Table
from compliance.zonal import plans, proposals, scores, system_reports
from compliance.zonal.inputs import names_in
from compliance.zonal.measures import PROPOSALS, RESOURCE_PLAN, SCE
from compliance.zonal.tables import BASIS, MISSING, QSE, UNCONFIRMED, absent, needing, published

__all__ = ["system_reports"]

_SCE_INPUTS = ("sce", "schedules", "system", "frequency")
_PROPOSAL_INPUTS = ("sce", "schedules", "system", "regulation_market", "load")
_COMPLETE = Column("complete", "bool", "The month is over, and little enough data is missing")
_OFF_STATEMENTS = "These were rival proposals: none of this money is on a statement."


def _lacks_plans(query: Query) -> list[str]:
    missing = needing("resource_plan")(query)
    if not missing and query.qse and query.qse not in plans.qses_of(query.view, query.month):
        return ["resource_plan"]
    return missing


def _lacks_sce(query: Query) -> list[str]:
    """With SCE there is something to show, and the notes name whatever else is missing."""
    names = names_in(query.view, query.month, "sce") if not needing("sce")(query) else []
    if names and query.qse in (None, *names):
        return []
    return sorted({"sce", *needing(*_SCE_INPUTS)(query)})


def _lacks_proposals(query: Query) -> list[str]:
    return needing(*_PROPOSAL_INPUTS)(query) if needing("sce")(query) else []


def _plan_notes(query: Query) -> list[str]:
    notes = absent(query, "resource_plan", "telemetry", "schedules")
    known = query.view.registry.history
    strangers = [n for n in names_in(query.view, query.month, "resource_plan") if n not in known]
    if strangers and query.qse is None:
        notes.append(f"Plans of unregistered resources are left out: {', '.join(strangers[:10])}.")
    return notes


def _resource_plan(query: Query) -> Table:
    rows, notes = published(query, RESOURCE_PLAN, "resource-plan"), _plan_notes(query)
    if rows:
        notes.append("A lower score is better; the Protocols set no pass mark.")
    if any(row["planned_is_lsl"] for row in rows):
        notes.append("ERCOT's COP snapshot has no planned operating level, so its LSL stands in.")
    return Table(rows, notes)


def _occurrences(query: Query) -> Table:
    view, month = query.view, query.month
    qses = [] if _lacks_plans(query) else query.qses or plans.qses_of(view, month)
    rows = [row for qse in qses for row in plans.occurrence_rows(view, month, qse)]
    return Table(rows, _plan_notes(query))


def _doubts(rows: Sequence[Row]) -> list[str]:
    names = {name for row in rows for name in row["unconfirmed"].split(";") if name}
    notes = []
    if "scps_equations" in names:
        notes.append("SCPS1 and SCPS2 rest on unconfirmed equations: the source has lost them.")
    if "sce_test_hours" in names:
        notes.append("PRR662 leaves its cap on test hours open: set sce_test_hours to apply one.")
    if rows:
        notes.append("The participation factor is a share of the schedules imported.")
    return notes


def _sce(query: Query) -> Table:
    rows = published(query, SCE, "sce")
    return Table(rows, absent(query, *_SCE_INPUTS) + _doubts(rows))


def _periods(query: Query) -> Table:
    rows = scores.period_rows(query.view, query.month, query.qse)
    notes = absent(query, "sce", "schedules", "system") + _doubts(published(query, SCE, "sce"))
    return Table(rows, notes)


def _proposals(query: Query) -> Table:
    rows, notes = published(query, PROPOSALS, "sce-proposals"), absent(query, *_PROPOSAL_INPUTS)
    if rows:
        notes += [
            f"{_OFF_STATEMENTS} A charge is positive and a credit negative.",
            "PRR661's ERS is what this month's performance sets for the next month.",
            "PRR586's total SCE is that of the QSEs imported.",
        ]
    if any(row.get("unassessed") for row in rows):
        notes.append("Amounts are sums of the quarter hours that could be assessed.")
    if any(row.get("basis") == "estimated" for row in rows):
        notes.append(
            "An amount is an estimate where minutes of SCE or system data are missing, or where "
            "the schedules imported stand in for the Regulation that ERCOT procured."
        )
    return Table(rows, notes + _doubts(rows))


def _charges(query: Query) -> Table:
    rows = list(proposals.interval_rows(query.view, query.month, query.qse))
    return Table(rows, absent(query, *_PROPOSAL_INPUTS) + [_OFF_STATEMENTS] * bool(rows))


PLAN_SCORES = Report(
    "resource-plan",
    "Resource Plan measures",
    (
        QSE,
        Column("measure", about="status (4.10.3) or up_as (4.10.8)"),
        Column("occurrences", "int"),
        Column("entries", "int", "Units' hours, or quarter hours with up services scheduled"),
        Column("score_pct", "number", "Occurrences over entries"),
        Column("excluded", "int", "Under test, or in the two hours after a Forced Outage"),
        Column("no_data", "int", "Could not be compared, and are not entries"),
        BASIS,
        Column("planned_is_lsl", "bool", "A COP's LSL stood in for a planned level", brief=False),
    ),
    ("qse", "measure"),
    _resource_plan,
    (RESOURCE_PLAN.name,),
    compared=("score_pct", "occurrences", "entries"),
    lacks=_lacks_plans,
)
OCCURRENCES = Report(
    "resource-plan-occurrences",
    "Resource Plan Occurrences",
    (
        QSE,
        Column("measure"),
        Column("unit", about="The resource or Aggregated Unit"),
        Column("period_start", "time"),
        Column("planned_mw", "number", "0 where the plan was off-line"),
        Column("lowest_mw", "number", "The hour's lowest five-minute average"),
        Column("highest_mw", "number", "The hour's highest five-minute average"),
        Column("obligation_mw", "number", "Energy, Balancing Up and the up services"),
        Column("hsl_mw", "number", "The plan's aggregated HSL"),
        Column("basis", brief=False),
        Column("resource", "list", brief=False),
    ),
    ("qse", "measure", "unit", "period_start"),
    _occurrences,
    lacks=_lacks_plans,
)
SCE_SCORES = Report(
    "sce",
    "Schedule Control Error",
    (
        QSE,
        Column("scps1", "number", "Passes at 100"),
        Column("scps2_pct", "number", "Ten-minute periods within their bound; passes at 90"),
        Column("verdict", about="pass, fail or not_scored"),
        BASIS,
        _COMPLETE,
        Column("scored", "int", "Ten-minute periods"),
        Column("passed", "int", brief=False),
        Column("excluded", "int", "Failing periods that 6.10.6 removes"),
        Column("idle", "int", "Periods with under 1 MW of generation", brief=False),
        Column("no_data", "int"),
        Column("minutes_scored", "int", brief=False),
        Column("minutes_excluded", "int", brief=False),
        Column("participation_pct", "number", "The mean participation factor", brief=False),
        Column("exclusions", "list", "The text of 6.10.6: original or prr662", brief=False),
        MISSING,
        UNCONFIRMED,
    ),
    ("qse",),
    _sce,
    (SCE.name,),
    compared=("verdict", "scps2_pct", "scps1"),
    lacks=_lacks_sce,
)
PERIODS = Report(
    "sce-periods",
    "SCE periods outside their bound",
    (
        QSE,
        Column("period_start", "time"),
        Column("state", about="fail or excluded"),
        Column("reasons", "list", "Grounds of 6.10.6"),
        Column("sce_mw", "number"),
        Column("limit_mw", "number"),
        Column("participation_pct", "number"),
    ),
    ("qse", "period_start"),
    _periods,
    lacks=_lacks_sce,
)
BACK_CAST = Report(
    "sce-proposals",
    "The three SCE proposals",
    (
        QSE,
        Column("prr586_charge", "money", "Regulation cost reallocated to the QSE"),
        Column("prr586_credit", "money", "Its share of the neutrality adjustment, 9.6.1"),
        Column("prr656_charge", "money", "SCE Performance Charge"),
        Column("prr656_credit", "money", "SCE Performance Credit"),
        Column("prr661_ers_mw", "number", "Enforcement Regulation Service set for next month"),
        Column("prr661_limit_mw", "number", "The most Regulation it may sell next month", False),
        Column("prr661_pct", "number", "SCPS2 without its exempted hours", brief=False),
        Column("prr661_ers_in_force_mw", "number", "ERS owed in this month", brief=False),
        Column("prr661_limit_in_force_mw", "number", "The limit in this month", brief=False),
        Column("prr661_over_limit", "int", "Quarter hours scheduled above that limit", False),
        Column("prr661_rsme_mw", "number", "Regulation owed in its exempted hours", brief=False),
        Column("prr661_load_cut_mw", "number", "The cut in its load's obligation", brief=False),
        BASIS,
        _COMPLETE,
        Column("unassessed", "int", "Quarter hours with no known charge", brief=False),
        MISSING,
        UNCONFIRMED,
    ),
    ("qse",),
    _proposals,
    (PROPOSALS.name,),
    compared=("prr586_charge", "prr656_charge", "prr586_credit", "prr656_credit", "prr661_ers_mw"),
    lacks=_lacks_proposals,
)
CHARGES = Report(
    "sce-charges",
    "PRR586 and PRR656 by quarter hour",
    (
        QSE,
        Column("interval_start", "time"),
        Column("proposal"),
        Column("charge", "money"),
        Column("credit", "money"),
        BASIS,
        Column("status", about="ok, or what is missing"),
    ),
    ("qse", "interval_start", "proposal"),
    _charges,
    lacks=_lacks_proposals,
)
