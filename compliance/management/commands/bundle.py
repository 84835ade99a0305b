"""Write a month's events, inputs, rules, results and proofs to one file.

`verify --bundle FILE` checks it and recomputes its results, with no database or network.
"""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from compliance.evidence.archive import whole_or_absent
from compliance.evidence.bundle import write_bundle
from compliance.ledger import database
from compliance.management.base import BasepointCommand
from compliance.rules.clock import Month


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("period", help="a month such as 2026-04")
        parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="a zip")
        parser.add_argument("--qse", help="only what this QSE may see")

    def handle(self, *args: str, **options: Any) -> None:
        month, path = Month.parse(options["period"]), options["output"]
        qse = options["qse"]
        if qse is not None:
            qse = database.current().require_qse(qse, month.start)
        with whole_or_absent(path) as output, self.progress("Bundling") as advance:
            manifest = write_bundle(month, output, qse, advance)
        self.say(
            f"Wrote {len(manifest.results):,} results and {len(manifest.files):,} files to {path}. "
            + (f"It holds only what {qse} may see." if qse else "It holds every QSE's data.")
        )
        if unsupported := sum(not each.recomputable for each in manifest.results):
            self.say(f"{unsupported:,} cannot be recomputed from it; `verify --bundle` says which.")
        for name in manifest.left_out:
            self.say(f"Left out, since it is another QSE's too: {name}.")
