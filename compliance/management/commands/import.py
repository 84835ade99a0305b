"""Record files, folders and zips in the ledger.

Files are recognised by their content and may come in any order. Each is recorded whole or not
at all, and the same bytes twice change nothing.

  basepoint import resources.csv telemetry/ events.jsonl
  basepoint import 60_Day_SCED_Disclosure.zip
  basepoint import prices.csv --published 2026-05-04
  basepoint import export.xlsx --dry-run
"""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from compliance.errors import Refused, UsageError
from compliance.ingest.importer import import_paths
from compliance.ingest.options import Options
from compliance.ingest.summary import FileSummary, count, merged
from compliance.management.base import BasepointCommand
from compliance.rules import clock

_STEPS = 1000


class Command(BasepointCommand):
    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("paths", nargs="+", type=Path, metavar="PATH", help="a file, a folder or a zip")
        add("--dry-run", action="store_true", help="check the files and record nothing")
        add("--skip-bad-rows", action="store_true", help="go on, and record what was left out")
        add("--published", metavar="TIME", help="when they were published: the later one wins")
        add("--mapping", metavar="NAME", help="the saved mapping for a historian's export")
        add("--decimal", choices=["point", "comma"], help="the decimal mark, if it is in doubt")
        add("--simulated", action="store_true", help="label the data as simulated")
        add("--format", choices=["text", "json"], default="text", help="of the summary")

    def handle(self, *args: Any, **given: Any) -> None:
        try:
            published = clock.parse_time(given["published"]) if given["published"] else None
        except Refused as error:
            raise UsageError(f"--published: {error}") from None
        flags = ("dry_run", "skip_bad_rows", "mapping", "decimal", "simulated")
        options = Options(published=published, **{flag: given[flag] for flag in flags})
        with self.progress("Importing") as advance:
            summaries = import_paths(
                [Path(path) for path in given["paths"]],
                by=self.user,
                options=options,
                progress=lambda _, done: advance(int(done * _STEPS), _STEPS),
            )
        as_json = given["format"] == "json"
        for summary in merged(summaries):
            if summary.outcome == "refused":
                self.say("\n  ".join(summary.lines()))
            elif not as_json:
                self.stdout.write("\n  ".join(summary.lines()))
        if as_json:
            self.stdout.write(json.dumps([s.model_dump(mode="json") for s in summaries], indent=2))
        else:
            self.stdout.write(_conclusion(summaries, options.dry_run))
        outcomes = Counter(summary.outcome for summary in summaries)
        if refused := outcomes["refused"]:
            raise Refused(f"{count(refused, 'file')} refused, of which nothing was recorded")
        if outcomes["skipped"] == len(summaries):
            raise Refused("none of these files is in a layout that Basepoint reads")


def _conclusion(summaries: list[FileSummary], dry_run: bool) -> str:
    outcomes = Counter(summary.outcome for summary in summaries)
    text = ", ".join(f"{count(n, 'file')} {outcome}" for outcome, n in outcomes.items()) + "."
    months = sorted({month for summary in summaries for month in summary.months})
    onward = min(filter(None, (summary.every_month_from for summary in summaries)), default=None)
    changed = "Months that would change" if dry_run else "Months changed"
    if months or not onward:
        text += f" {changed}: {', '.join(months) or 'none'}."
    if onward:
        since = "" if onward == str(clock.Month.of(clock.BEGINNING)) else f" from {onward}"
        text += f" Registrations or rules bear on every month{since}."
    return text + " Nothing was recorded (--dry-run)." * dry_run
