"""Write the ledger, its files and the accounts to one file.

It is consistent though writes go on. It holds every QSE's data and the accounts' password hashes,
but not the private signing key.
"""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from compliance.errors import Refused
from compliance.evidence.archive import whole_or_absent
from compliance.evidence.backup import back_up
from compliance.management.base import BasepointCommand


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="the zip to write")

    def handle(self, *args: str, **options: Any) -> None:
        path = options["file"]
        with whole_or_absent(path) as output, self.progress("Backing up") as advance:
            events, faults = back_up(output, advance)
        self.say(f"Wrote {events:,} events and their files to {path}.")
        if faults:
            raise Refused("\n".join(["the ledger has faults, and so has the backup:", *faults]))
