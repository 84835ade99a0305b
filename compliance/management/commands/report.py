"""Bring a period up to date and print one of its reports.

basepoint report monthly 2026-04
basepoint report intervals 2026-04 --unit STEAM_1 --format csv
basepoint report monthly 2026-04 --as-of 120
basepoint report monthly 2026-04 --set x_pct=6
"""

from argparse import ArgumentParser
from typing import Any

from compliance.management import options as shared
from compliance.management import output
from compliance.management.base import BasepointCommand
from compliance.runs.comparison import beside_standing
from compliance.runs.report import REPORTS, report


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help=f"one of: {', '.join(sorted(REPORTS))}")
        parser.add_argument("period", help="a month such as 2026-04, or a year for a yearly report")
        shared.add_filter_options(parser)
        shared.add_view_options(parser)
        output.add_output_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        chosen = report(options["name"])
        output.format_of(options)
        query, supposed = shared.report_query(self, chosen, options)
        with self.progress("Computing") as advance:
            query.view.progress = (supposed or query).view.progress = advance
            table = beside_standing(chosen, query, supposed) if supposed else chosen.run(query)
        title = f"{chosen.title} for {query.period}, from the first {query.view.position:,} events"
        output.write(self, table, title, options)
