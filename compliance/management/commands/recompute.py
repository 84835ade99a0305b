"""Compute a period's results and publish those that changed, as the workers do."""

from argparse import ArgumentParser
from collections import Counter
from typing import Any

from compliance.ledger import database
from compliance.management.base import BasepointCommand
from compliance.rules.clock import Month, Year
from compliance.runs import staleness
from compliance.runs.publishing import bring_up_to_date


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="a month such as 2026-04, or a year")
        parser.add_argument("--all", action="store_true", help="ignore every cache")

    def handle(self, *args: Any, **options: Any) -> None:
        period = options["period"].strip()
        months = (Year if period.isdigit() else Month).parse(period).months
        with self.progress("Computing") as advance:
            changes = bring_up_to_date(months, fresh=options["all"], progress=advance)
        if not set(months) & set(staleness.known_months()):
            self.say(f"No series has been imported for {period}, so there is nothing to compute.")
            return
        counts = Counter(change.kind for change in changes)
        published = ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
        outcome = f"Published: {published}." if changes else "No result changed."
        self.say(f"{period} is up to date at position {database.head():,}. {outcome}")
