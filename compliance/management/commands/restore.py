"""Load a backup into a new home or an empty database.

Every event and file is checked on the way in, and the backup is loaded whole or not at all. One
from an earlier release is brought up to date.
"""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from compliance.evidence.backup import restore
from compliance.management.base import BasepointCommand


class Command(BasepointCommand):
    # The tables must first be as the backup's release had them.
    migrates = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="written by `basepoint backup`")
        parser.add_argument(
            "--accept-faults", action="store_true", help="restore it even if it fails its checks"
        )

    def handle(self, *args: str, **options: Any) -> None:
        with self.progress("Restoring") as advance:
            events, faults = restore(options["file"], advance, options["accept_faults"])
        for fault in faults:
            self.say(fault)
        self.say(f"Restored {events:,} events and their files.")
