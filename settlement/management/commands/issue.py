"""Issue the statements of a month or a day, which freezes them.

basepoint issue 2026-04
basepoint issue 2026-04-15 --qse QA --reason "One meter value is still awaited"
basepoint issue 2026-04 --stage final --dry-run

Each QSE gets its next stage: initial, final, then true-ups. All are issued, or none.
Read them with the reports statements-issued, issued-lines and adjustments.
"""

from argparse import ArgumentParser
from typing import Any

from compliance.ledger import database
from compliance.management import output
from compliance.management.base import BasepointCommand
from compliance.runs.report import Table
from settlement.events import STAGES
from settlement.runs import issuing
from settlement.runs.issued_reports import ISSUED, about
from settlement.runs.statements import Period


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="a month such as 2026-04, or a day such as 2026-04-15")
        parser.add_argument("--qse", help="only this QSE's")
        parser.add_argument("--stage", choices=STAGES, help="refuse unless this stage is the next")
        parser.add_argument("--reason", help="why; required for an incomplete statement")
        parser.add_argument("--dry-run", action="store_true", help="show and check; record nothing")
        output.add_output_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        period = Period.parse(options["period"])
        stage, reason, qse = options["stage"], options["reason"], options["qse"]
        output.format_of(options)
        if options["dry_run"]:
            held = issuing.drafts(database.current(), period, qse)
            rows = [draft.row() | {"period": period.name} for draft in held]
            title, note = (
                f"Statements that would be issued for {period.name}",
                "Nothing was recorded.",
            )
        else:
            recorded = issuing.issue(period, self.user, qse=qse, stage=stage, reason=reason)
            rows = [about(each) for each in recorded]
            title, note = f"Statements issued for {period.name}", f"Issued: {len(rows)}."
        table = Table([ISSUED.plain(row) for row in rows], [note], ISSUED.columns)
        output.write(self, table, title, options)
        if options["dry_run"]:
            issuing.check(held, period, stage, reason)
