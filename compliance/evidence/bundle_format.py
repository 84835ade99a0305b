"""What an evidence bundle holds, and how to check one with no database or network."""

import zipfile
from base64 import b64decode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, StringConstraints

from compliance.errors import Refused
from compliance.evidence import archive, merkle
from compliance.evidence.checkpoint import Checkpoint, PublicKey
from compliance.evidence.replay import Advance, Announcement, describe, is_current, replay, standing
from compliance.ledger.events.records import ResultPublished
from compliance.ledger.recorded import Recorded, decode, leaf_hash
from compliance.ledger.source import MemorySource
from compliance.ledger.view import LedgerView
from compliance.rules.clock import Month
from compliance.rules.parameters import PARAMETERS
from compliance.runs.columns import Row
from compliance.runs.measure import Result

EVENTS = "events.jsonl"
SIGNATURE = "manifest.sig"
# Signed before the manifest, so that its signature can never pass for a checkpoint's.
SIGNED = b"basepoint bundle\n\n"


class Statement(BaseModel):
    # Of its `result_published` event.
    position: int
    # False when it needs another QSE's data, or an earlier release's engine.
    recomputable: bool
    row: dict[str, Any]


class Manifest(BaseModel):
    format: Literal["basepoint-bundle-1"]
    month: str
    qse: str | None
    simulated: bool
    checkpoint: str
    key: str
    # For the reader. Recomputing takes the rules from the events and the release.
    rules: list[dict[str, Any]]
    results: list[Statement]
    # Results that the QSE shares with another. Even their events would show the other's affairs.
    left_out: list[str] = []
    # When each position that a result was computed at was recorded.
    times: dict[int, datetime]
    files: list[str]
    # That the events are in the checkpoint's tree: see `merkle.joint_proof`.
    proof: list[Annotated[str, StringConstraints(pattern="^[A-Za-z0-9+/]{43}=$")]]


def rules_of(view: LedgerView, month: Month) -> list[dict[str, Any]]:
    """Every parameter's value and source, for each run of days with the same rules."""
    return [
        {
            "from": str(next(days)),
            "edition": rules.edition,
            "parameters": {
                name: {"value": rules[each], "unit": each.unit, "source": rules.source(each)}
                for name, each in sorted(PARAMETERS.items())
            },
        }
        for rules, days in groupby(month.days, view.rules)
    ]


def vouched_row(announced: Announcement, row: Row | None) -> Row:
    """As much of a result as its event proves: the row if the digest is of that alone."""
    whole = row is not None and Result.of("", "", (), row).digest == announced.event.digest
    return row if row is not None and whole else announced.event.headline


@dataclass
class Checked:
    manifest: Manifest
    checkpoint: Checkpoint
    events: int = 0
    faults: list[str] = field(default_factory=list)
    recomputed: list[Announcement] = field(default_factory=list)
    # Shown to have been published, but not recomputed.
    proved: list[Announcement] = field(default_factory=list)


def check_bundle(path: Path, trusted: Sequence[PublicKey], advance: Advance) -> Checked:
    """With no trusted key, the bundle's own is taken: the caller must say so."""
    with archive.opened(path, Manifest, "bundle") as (zipped, manifest):
        key = PublicKey.parse(manifest.key)
        if trusted and key not in trusted:
            raise Refused(f"{path} is signed by {key}, which is not the key given")
        if not key.signed(SIGNED + zipped.read(archive.MANIFEST), _signature(zipped)):
            raise Refused(f"{path}: its manifest was changed after it was signed")
        checked = Checked(manifest, Checkpoint.open(manifest.checkpoint, [key]))
        events = _proven_events(zipped, checked)
        checked.events = len(events)
        naming = {name: each.position for each in events for name in each.event.files()}
        checked.faults += [
            f"position {naming.get(sha256)}: its stored file {sha256} is missing or was edited"
            for sha256 in manifest.files
            if not archive.holds_stored_file(zipped, sha256)
        ]
        if not checked.faults:
            checked.faults += _check_results(zipped, events, checked, advance)
        return checked


def _signature(zipped: zipfile.ZipFile) -> bytes:
    try:
        return b64decode(archive.member(zipped, SIGNATURE).read(200), validate=True)
    except ValueError:
        return b""


def _proven_events(zipped: zipfile.ZipFile, checked: Checked) -> list[Recorded[Any]]:
    events, leaves = [], {}
    with archive.member(zipped, EVENTS) as lines:
        for number, line in enumerate(lines, 1):
            body = line.removesuffix(b"\n")
            try:
                events.append(decode(body))
                leaves[events[-1].position - 1] = leaf_hash(body)
            except (ValueError, LookupError, TypeError, AttributeError) as error:
                raise Refused(f"{EVENTS}, line {number}, cannot be read: {error}") from None
    size, root = checked.checkpoint.size, checked.checkpoint.root
    proof = [b64decode(each) for each in checked.manifest.proof]
    # Of two events for one position, only one would be proved.
    if len(leaves) != len(events) or not merkle.are_included(leaves, size, proof, root):
        raise Refused(f"{EVENTS} was edited: these are not the events that the checkpoint signed")
    return events


def _agrees(statement: Statement, announced: Announcement) -> bool:
    """With no engine to recompute it, a row that once could be is still held to its headline."""
    if statement.recomputable:
        return announced.event.headline.items() <= statement.row.items()
    return statement.row == vouched_row(announced, statement.row)


def _check_results(
    zipped: zipfile.ZipFile, events: list[Recorded[Any]], checked: Checked, advance: Advance
) -> Iterator[str]:
    manifest = checked.manifest
    listed = set(manifest.files)

    def file(sha256: str) -> bytes:
        if sha256 not in listed:
            raise Refused(f"stored file {sha256} is not in the bundle")
        return zipped.read(f"files/{sha256}")

    announcements = standing(each for each in events if isinstance(each.event, ResultPublished))
    announced = {each.position: each for each in announcements}
    rows, again = {each.position: each.row for each in manifest.results}, []
    for statement in manifest.results:
        if (each := announced.get(statement.position)) is None:
            yield f"position {statement.position}: no standing result was published there"
        elif is_current(each) and (statement.recomputable or manifest.qse is None):
            again.append(each)
        elif _agrees(statement, each):
            checked.proved.append(each)
        else:
            yield f"{describe(each)} is not shown as it was published"
    for tried in replay(MemorySource(events, file), again, advance, manifest.times):
        if tried.result and tried.result.row == rows[tried.announced.position]:
            checked.recomputed.append(tried.announced)
        else:
            yield f"{describe(tried.announced)} {tried.fault or 'is not shown as it was published'}"
