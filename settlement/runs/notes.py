"""The sentences that qualify settlement's reports. With a QSE, they name nothing of another's."""

from collections.abc import Iterable, Mapping

from compliance.rules import clock
from compliance.runs.columns import Row
from compliance.runs.report import Query
from settlement.rules.missing import OK, Missing
from settlement.rules.parameters import EMERGENCY_PRICE
from settlement.rules.statement import Totals
from settlement.runs.accounts import Kind, accounts
from settlement.runs.deviation import parameters_of
from settlement.runs.exemptions import deployments
from settlement.runs.measures import has_dispatch
from settlement.runs.totals import summed

_LACKING = {
    Missing.PRICE: "a price",
    Missing.SETTLEMENT_POINT: "a resource's Settlement Point",
    Missing.METER: "a meter value",
    Missing.OFFER_CURVE: "an offer curve",
    Missing.CAP_CURVE: "a cap curve",
    Missing.LOAD_SHARE: "a load share",
    Missing.TELEMETRY: "telemetry",
    Missing.STATUS: "a Resource Status",
    Missing.BASE_POINT: "a Base Point",
    Missing.HDL: "an IRR's HDL or below-HDL flag",
    Missing.MEASUREMENT: "a measurement where there is only an estimate",
    Missing.MARKET: "some of the market's amounts that load shares",
}


def lacking(missing: Iterable[str]) -> str:
    """In words. A name that only an earlier release's statement holds stays as it is."""
    names = set(missing) - {OK}
    known = [words for name, words in _LACKING.items() if name in names]
    return ", ".join([*known, *sorted(names.difference(_LACKING))])


def on_rows(kinds: list[Kind]) -> list[str]:
    notes = []
    if blank := sum(count for status, _, count in kinds if status):
        missing = lacking(name for status, *_ in kinds if status for name in status.split(";"))
        notes.append(f"{blank:,} of these rows have no amount, for lack of: {missing}.")
    if estimated := sum(count for _, is_estimate, count in kinds if is_estimate):
        notes.append(f"{estimated:,} of these rows are estimates, and cannot be issued.")
    return notes


def _unconfirmed(names: set[str]) -> list[str]:
    listed = ", ".join(sorted(names))
    return [f"Some amounts rest on unconfirmed parameters: {listed}."] if names else []


def on_deviation(query: Query) -> list[str]:
    """What bears on the charges that are there, and on those that are not."""
    view, month, notes = query.view, query.month, []
    parties = [
        party
        for account in accounts(view, month, query.qses)
        for party in account.fleet.parties
        if party.band and query.unit in (None, party.name, *party.resources)
    ]
    if any(p.band and p.band.consumes and not (p.band.over and p.band.under) for p in parties):
        notes.append(
            "Controllable loads are not charged until their tolerances are set: "
            "over_consumption_pct and _mw, under_consumption_pct and _mw."
        )
    notes += [
        f"The {each.window.reason.removesuffix('_deployed').upper()} deployment of "
        f"{clock.shown(each.window.start)} has no recall, so it exempts everyone until "
        f"{clock.shown(each.window.end)}."
        for each in deployments(view, month)
        if not each.recalled and each.exempts(view.rules(month.last_day).edition)
    ]
    charged = (p for p in parties if p.band and (p.band.over or p.band.under))
    return notes + _unconfirmed({n for p in charged for n in p.rules.unconfirmed(parameters_of(p))})


def on_emergency(query: Query, rows: list[Row]) -> list[str]:
    days = {clock.operating_day(clock.parse_time(row["interval_start"])) for row in rows}
    return _unconfirmed(
        {n for d in days for n in query.view.rules(d).unconfirmed([EMERGENCY_PRICE])}
    )


def on_statements(query: Query, totals: Mapping[str, Totals]) -> list[str]:
    view, month, whole, notes = query.view, query.month, summed(totals.values()), []
    if not has_dispatch(view, month):
        return [f"No telemetry or Base Points have been imported for {month}."]
    if whole.missing:
        count = sum(bool(each.missing) for each in totals.values())
        which = (
            "The statement is" if len(totals) == 1 else f"{count} of {len(totals)} statements are"
        )
        notes.append(f"{which} incomplete, for lack of: {lacking(whole.missing)}.")
    if whole.unassessed:
        notes.append(
            f"{whole.unassessed:,} quarter hours of resources could not be assessed; "
            "the statement-gaps report lists them."
        )
    if view.now < month.end:
        notes.append("The month is not over, so its statements are incomplete.")
    if whole.estimated:
        notes.append("Some amounts are estimates. An estimated statement is never issued.")
    if whole.of_imported:
        notes.append("Load Ratio Shares are of the loads imported, since no system load was given.")
    return notes
