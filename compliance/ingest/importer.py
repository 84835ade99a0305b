"""Imports files, folders and zips. Each file is recorded whole or not at all."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from compliance.errors import Refused
from compliance.ingest.event_tables import EventTable, after_targets, references
from compliance.ingest.faults import Faults
from compliance.ingest.limits import MIB
from compliance.ingest.options import Options
from compliance.ingest.originals import Original
from compliance.ingest.reading import Reading
from compliance.ingest.recognition import fit, layout_of
from compliance.ingest.recording import Ledger, Unchanged, record
from compliance.ingest.sources import Finder, Source
from compliance.ingest.summary import FileSummary
from compliance.ingest.table import Unreadable
from compliance.ingest.tables import tables

# Is told the file in hand, and the share of the whole import that is done.
Progress = Callable[[str, float], None]

# Nodes come before the groups that need them, and resources before the rows that are theirs.
_TURNS = {"nodes": 0, "mapping": 0, "resources": 1, "disclosure": 2, "cop": 3, "events": 5}
_SERIES_TURN = 4
# A file this small is hashed before it is read, in case it need not be.
_SMALL_BYTES = 8 * MIB


def import_paths(
    paths: Iterable[Path],
    *,
    by: str,
    options: Options | None = None,
    progress: Progress | None = None,
) -> list[FileSummary]:
    """A summary of each file found. One that is refused does not stop the others."""
    options = options or Options()
    ledger = Ledger(by, options.dry_run)
    with (
        TemporaryDirectory(prefix="basepoint-") as scratch,
        closing(Finder(Path(scratch))) as finder,
    ):
        found = list(finder.find(paths))
        summaries = [each for each in found if isinstance(each, FileSummary)]
        sources = _in_turn([each for each in found if isinstance(each, Source)], options)
        done, total = 0, max(1, sum(source.size for source in sources))
        for source in sources:

            def advance(share: float, source: Source = source, done: int = done) -> None:
                if progress:
                    progress(source.name, (done + share * source.size) / total)

            advance(0)
            with TemporaryDirectory(dir=scratch) as own:
                source.scratch = Path(own)
                summaries.append(_import(source, ledger, options, advance))
            done += source.size
    return summaries


def _import(
    source: Source, ledger: Ledger, options: Options, advance: Callable[[float], None]
) -> FileSummary:
    summary, reading = FileSummary(name=source.name), None
    try:
        with closing(Original(source, keep=not options.dry_run)) as original:
            if source.size < _SMALL_BYTES:
                ledger.import_id(original.sha256)
            reading = Reading(source, ledger.view(), options, summary)
            for _ in reading.steps():
                if source.size >= _SMALL_BYTES and original.ready:
                    ledger.import_id(original.sha256)
                advance(0.7 * source.done)
            record(reading, original, ledger, lambda share: advance(0.7 + 0.3 * share))
    except Unchanged as reason:
        return FileSummary(name=source.name, outcome="unchanged", reason=str(reason))
    except Refused as error:
        is_stray = isinstance(error, Unreadable) and not source.named
        refusal = FileSummary(
            name=source.name,
            outcome="skipped" if is_stray else "refused",
            reason=str(error),
            layouts=summary.layouts,
            rows=summary.rows,
        )
        if reading:
            reading.faults.report(refusal)
        return refusal
    return summary


def _in_turn(sources: Sequence[Source], options: Options) -> list[Source]:
    """Definitions, then series, then events, and each file after those that it refers to."""
    if len(sources) < 2:
        return list(sources)
    surveyed = sorted(((_survey(each, options), each) for each in sources), key=lambda x: x[0][0])
    ids = [ids for (_, ids, _), _ in surveyed]
    wanted = [wanted for (_, _, wanted), _ in surveyed]
    return after_targets([source for _, source in surveyed], ids, wanted)


def _survey(source: Source, options: Options) -> tuple[int, set[str], set[str]]:
    """A file's turn, its events' ids, and the ids that they need. Its faults can wait."""
    turns, ids, wanted = [], set[str](), set[str]()
    with suppress(Refused):
        for table in tables(source, fit, lambda _: None):
            with suppress(Refused):
                makes = layout_of(table.header).makes
                turns.append(_TURNS.get(makes, _SERIES_TURN))
                if makes == "events":
                    reader = EventTable(table, FileSummary(name=""), Faults(), options.decimal)
                    for _, event in reader.events():
                        ids.add(event.id or "")
                        wanted |= references(event)
    return min(turns, default=_SERIES_TURN), ids, wanted - ids
