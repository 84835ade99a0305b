"""The options that choose a view of the ledger, shared by the commands that read it."""

from argparse import ArgumentParser
from collections.abc import Collection, Iterable
from typing import Any

from compliance.errors import UsageError
from compliance.ledger import database
from compliance.ledger.view import LedgerView
from compliance.management.base import BasepointCommand
from compliance.rules.clock import Month, Year
from compliance.runs.publishing import bring_up_to_date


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


def months_of(period: Month | Year) -> list[Month]:
    return period.months if isinstance(period, Year) else [period]


def views(
    command: BasepointCommand,
    options: dict[str, Any],
    months: Iterable[Month] = (),
    measures: Collection[str] = (),
) -> tuple[LedgerView, LedgerView | None]:
    """The view asked for, and the what-if on it if there is one.

    Only a plain look at the present brings the measures up to date, since that publishes.
    """
    values = {}
    for setting in options["set"]:
        name, equals, value = setting.partition("=")
        if not equals:
            raise UsageError(f"--set takes NAME=VALUE, such as x_pct=6, not {setting!r}")
        values[name] = value
    supposed = options["edition"] or values
    if measures and not supposed and options["as_of"] is None:
        with command.progress("Computing") as advance:
            bring_up_to_date(months, measures, progress=advance)
    view = database.as_of(options["as_of"])
    return view, view.what_if(options["edition"], values) if supposed else None


def qse_of(view: LedgerView, options: dict[str, Any], period: Month | Year) -> str | None:
    return view.require_qse(options["qse"], period.start) if options["qse"] else None
