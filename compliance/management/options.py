"""The options that choose a view of the ledger, shared by the commands that read it."""

from argparse import ArgumentParser
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from compliance.errors import UsageError
from compliance.ledger import database
from compliance.ledger.view import LedgerView
from compliance.management.base import BasepointCommand
from compliance.rules.clock import Month, Year
from compliance.runs.publishing import bring_up_to_date
from compliance.runs.report import Query, Report


def add_filter_options(parser: ArgumentParser) -> None:
    parser.add_argument("--unit", help="only this unit or resource")
    parser.add_argument("--qse", help="only what this QSE would see")


def add_view_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--as-of", metavar="N|TIME", help="from only the first N events, or those recorded by then"
    )
    parser.add_argument("--edition", help="what if this edition applied; records nothing")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="what if a parameter had this value; records nothing",
    )


def assignments(option: str, given: Iterable[str]) -> dict[str, str]:
    found = {}
    for each in given:
        name, equals, value = each.partition("=")
        if not equals:
            raise UsageError(f"{option} takes NAME=VALUE, not {each!r}")
        found[name.strip().lower()] = value.strip()
    return found


def what_if(view: LedgerView, options: dict[str, Any]) -> LedgerView | None:
    values = assignments("--set", options["set"])
    return view.what_if(options["edition"], values) if options["edition"] or values else None


def qse_of(view: LedgerView, options: dict[str, Any], period: Month | Year) -> str | None:
    return view.require_qse(options["qse"], period.start) if options["qse"] else None


def report_query(
    command: BasepointCommand, report: Report, options: dict[str, Any]
) -> tuple[Query, Query | None]:
    """The query asked for, and the what-if on it if there is one.

    Only a plain look at the present brings the period up to date, since that publishes.
    """
    period = report.period.parse(options["period"])
    view = database.as_of(options["as_of"])
    query = report.query(view, str(period), options["unit"], qse_of(view, options, period))
    if supposed := what_if(view, options):
        return query, replace(query, view=supposed)
    if view.standing:
        with command.progress("Computing") as advance:
            bring_up_to_date(period.months, report.measures, progress=advance)
        query = replace(query, view=database.current())
    return query, None
