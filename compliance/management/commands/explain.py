"""Show where a unit's result for an interval, or for a month, came from.

basepoint explain STEAM_1 2026-04-14T17:35
basepoint explain STEAM_1 2026-04
"""

import json
import shutil
import textwrap
from argparse import ArgumentParser
from dataclasses import asdict
from typing import Any

from compliance.ledger import database
from compliance.management import options as shared
from compliance.management.base import BasepointCommand
from compliance.management.output import printable
from compliance.runs.explanation import Question, Section, explain


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("unit", help="a unit, a resource or a QSE")
        parser.add_argument("time", help="any time in the interval (Central), or a month")
        parser.add_argument("--qse", help="only what this QSE would see")
        parser.add_argument("--format", choices=("text", "json"), default="text")
        shared.add_view_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        standing = database.as_of(options["as_of"])
        supposed = shared.what_if(standing, options)
        view = supposed or standing
        question = Question.parse(view, options["unit"], options["time"])
        if qse := shared.qse_of(view, options, question.month):
            question = Question.parse(view, options["unit"], options["time"], qse)
        sections = explain(question)
        if options["format"] == "json":
            self.stdout.write(json.dumps([asdict(each) for each in sections], indent=2))
        else:
            self.stdout.write("\n\n".join(map(self._laid_out, sections)))
        if supposed:
            self.say("A what-if; nothing was recorded.")

    def _laid_out(self, section: Section) -> str:
        width = max(len(fact.label) for fact in section.facts)
        lines = [printable(section.title)]
        for fact in section.facts:
            line = printable(f"  {fact.label:{width}}  {fact.text}")
            if self.stdout.isatty():
                columns = shutil.get_terminal_size().columns
                line = textwrap.fill(line, columns, subsequent_indent=" " * (width + 4))
            lines.append(line)
        return "\n".join(lines)
