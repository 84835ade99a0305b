"""Check the ledger, its stored files and the published results; or an evidence bundle.

Each fault is a line that names its position, and the exit code is then 1. Only a checkpoint that
was kept elsewhere can show that the end of the ledger was cut off, or its history rewritten.
"""

from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from compliance.errors import Refused, UsageError
from compliance.evidence import keys
from compliance.evidence.bundle_format import check_bundle
from compliance.evidence.checkpoint import Checkpoint, PublicKey
from compliance.evidence.replay import Announcement, describe
from compliance.evidence.results import ResultAudit
from compliance.evidence.verify import Audit, snapshot
from compliance.management.base import BasepointCommand


class Command(BasepointCommand):
    faults = 0

    def add_arguments(self, parser: ArgumentParser) -> None:
        what = parser.add_mutually_exclusive_group()
        what.add_argument(
            "--checkpoint",
            type=Path,
            action="append",
            default=[],
            metavar="FILE",
            help="one that the ledger must extend; may be repeated",
        )
        what.add_argument("--bundle", type=Path, metavar="FILE", help="check this bundle instead")
        parser.add_argument(
            "--key",
            action="append",
            default=[],
            help="trust only this public key, from `checkpoint --keys`; may be repeated",
        )
        parser.add_argument("--quick", action="store_true", help="do not recompute the results")

    def needs_database(self, options: dict[str, Any]) -> bool:
        return options["bundle"] is None

    def handle(self, *args: str, **options: Any) -> None:
        trusted = [PublicKey.parse(each) for each in options["key"]]
        if options["bundle"] is None:
            kept = [_read(each, trusted or keys.public_keys()) for each in options["checkpoint"]]
            self._verify_ledger(kept, options["quick"])
        elif options["quick"]:
            raise UsageError("--quick does not go with --bundle, which is always recomputed")
        else:
            self._verify_bundle(options["bundle"], trusted)

    def _verify_ledger(self, kept: list[Checkpoint], quick: bool) -> None:
        audit = Audit()
        with snapshot() as head, self.progress("Events") as advance:
            self._report(audit.check_events(head, advance))
            results = ResultAudit.of(audit.published)
        self._report(audit.check_checkpoints(kept))
        with self.progress("Files") as advance:
            self._report(audit.check_files(advance))
        self._report(results.check_rows())
        # With an input at fault, every result that rests on it would only repeat the news.
        if not quick and not self.faults:
            with self.progress("Results") as advance:
                self._report(results.check_by_recomputing(advance))
        self._stop_on_faults()

        self.stdout.write(
            f"Verified {head:,} events, {len(audit.files):,} stored files and "
            f"{len(results.standing):,} published results ({results.recomputed:,} recomputed)."
        )
        for each in kept:
            self.stdout.write(f"The ledger extends the checkpoint of {each.size:,} events.")
        if not quick and (older := len(results.standing) - results.recomputed):
            self.say(f"{older:,} results were computed by an earlier engine than this release has.")
        if not kept:
            self.say("With no --checkpoint, a cut-off or wholly rewritten ledger would pass.")

    def _verify_bundle(self, path: Path, trusted: list[PublicKey]) -> None:
        with self.progress("Recomputing") as advance:
            checked = check_bundle(path, trusted, advance)
        self._report(checked.faults)
        self._stop_on_faults()

        manifest, key = checked.manifest, checked.checkpoint.signer
        write = self.stdout.write
        write(
            f"Verified the bundle for {manifest.month}, {manifest.qse or 'every QSE'}: "
            f"{checked.events:,} of the ledger's {checked.checkpoint.size:,} events, "
            f"and {len(manifest.files):,} stored files."
        )
        write(f"Recomputed, and as published: {_counted(checked.recomputed)}.")
        if checked.proved:
            write(
                f"Proved to be as published, but not recomputed: {_counted(checked.proved)}. "
                "They need other QSEs' data, or the release that computed them."
            )
        for each in checked.proved if manifest.qse else ():
            write(f"  {describe(each)}")
        for name in manifest.left_out:
            write(f"Left out, since it is another QSE's too: {name}.")
        if manifest.simulated:
            write("This month holds simulated data.")
        write(f"Signed by {key}")
        if key not in (*trusted, *keys.public_keys()):
            self.say("That key came with the bundle. Give --key to hold it to one that you trust.")

    def _report(self, faults: Iterable[str]) -> None:
        for fault in faults:
            self.faults += 1
            self.stdout.write(fault)

    def _stop_on_faults(self) -> None:
        if self.faults:
            raise Refused(f"verification failed: {self.faults:,} fault{'s' * (self.faults > 1)}")


def _read(path: Path, trusted: list[PublicKey]) -> Checkpoint:
    with path.open("rb") as file:
        data = file.read(1 << 16)
    # PowerShell's `>` writes UTF-16.
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8"
    try:
        return Checkpoint.open(data.decode(encoding, errors="replace"), trusted)
    except Refused as error:
        raise Refused(f"{path}: {error}") from None


def _counted(results: list[Announcement]) -> str:
    kinds = Counter(each.event.kind for each in results)
    return ", ".join(f"{count:,} {kind}" for kind, count in sorted(kinds.items())) or "none"
