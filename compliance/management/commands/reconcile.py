"""List where our figures differ from those that ERCOT posted, and by how much.

    basepoint reconcile monthly 2026-04 posted.xlsx --map unit=Resource --map "pass_pct=GREDP Score"
    basepoint reconcile intervals 2026-04 gredp.csv --map interval_start=Time --interval-ending

Differences are a result, not an error: the exit code is 0.
"""

from argparse import ArgumentParser, ArgumentTypeError
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from compliance.management import options as shared
from compliance.management import output
from compliance.management.base import BasepointCommand
from compliance.runs.reconcile import Posted, reconcile
from compliance.runs.report import report


def _tolerance(text: str) -> Decimal:
    try:
        if 0 <= (size := Decimal(text)) < Decimal("Infinity"):
            return size
    except InvalidOperation:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number of 0 or more")


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="our report, such as monthly, intervals or deviation")
        parser.add_argument("period", help="a month, such as 2026-04")
        parser.add_argument("file", type=Path, help="the posted figures, in any table format")
        parser.add_argument(
            "--map",
            action="append",
            default=[],
            metavar="OURS=THEIRS",
            help="the table's name for one of the report's columns",
        )
        parser.add_argument(
            "--tolerance",
            type=_tolerance,
            help="default: half of the last digit posted; cents exact",
        )
        parser.add_argument(
            "--interval-ending", action="store_true", help="its times are the ends of intervals"
        )
        parser.add_argument("--decimal", choices=("point", "comma"), help="its decimal mark")
        shared.add_filter_options(parser)
        shared.add_view_options(parser)
        output.add_output_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        chosen = report(options["name"])
        output.format_of(options)
        posted = Posted(
            options["file"],
            shared.assignments("--map", options["map"]),
            options["tolerance"],
            options["interval_ending"],
            options["decimal"],
        )
        query, supposed = shared.report_query(self, chosen, options)
        table = reconcile(chosen, supposed or query, posted)
        output.write(
            self, table, f"{chosen.title} for {query.period}, against {posted.path.name}", options
        )
