"""Show which verdicts, intervals and dollars changed between two positions, and why.

basepoint diff 2026-04 --from 120
basepoint diff 2026-04 --from 2026-05-03 --to 2026-05-10 --report monthly
"""

from argparse import ArgumentParser
from typing import Any

from compliance.errors import UsageError
from compliance.ledger import database
from compliance.management import options as shared
from compliance.management import output
from compliance.management.base import BasepointCommand
from compliance.rules.clock import Month
from compliance.runs.diff import diff
from compliance.runs.report import report
from compliance.runs.reports import MONTHLY


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="a month, such as 2026-04")
        parser.add_argument("--from", required=True, metavar="N|TIME", help="the earlier ledger")
        parser.add_argument("--to", metavar="N|TIME", help="the later one (default: the present)")
        parser.add_argument("--report", action="append", default=[], help="only this report")
        shared.add_filter_options(parser)
        output.add_output_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        month, only = Month.parse(options["period"]), [report(each) for each in options["report"]]
        output.format_of(options)
        if idle := [each.name for each in only if not each.compared or each.period is not Month]:
            raise UsageError(f"the {idle[0]} report has no monthly results to compare")
        start, view = database.as_of(options["from"]).position, database.as_of(options["to"])
        query = MONTHLY.query(
            view, str(month), options["unit"], shared.qse_of(view, options, month)
        )
        with self.progress("Comparing"):
            table = diff(query, start, only=only)
        title = f"Changes to {month} from position {start:,} to {view.position:,}"
        output.write(self, table, title, options)
