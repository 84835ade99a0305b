"""Print a signed checkpoint of the ledger.

Keep it where the ledger's operator cannot change it. `verify --checkpoint FILE` then shows
whether the ledger still begins with exactly the events that it has now.
"""

from argparse import ArgumentParser
from typing import Any

from compliance.evidence import keys, proofs
from compliance.management.base import BasepointCommand


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument(
            "--keys",
            action="store_true",
            help="print the public keys instead, the present one last",
        )
        choice.add_argument(
            "--rotate-key",
            action="store_true",
            help="replace the signing key; the checkpoint is signed by the new key and the old",
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        return not options["keys"]

    def handle(self, *args: str, **options: Any) -> None:
        if options["keys"]:
            self.stdout.write("\n".join(proofs.public_keys()))
        elif options["rotate_key"]:
            # A ledger that cannot be signed is refused while the old key still exists.
            proofs.checkpoint()
            new, old = keys.rotate()
            self.stdout.write(proofs.checkpoint(None, new, old))
            self.say(f"The signing key is now {new.public}")
        else:
            self.stdout.write(proofs.checkpoint())
