"""The tables in a file, whose format is known by its content and not by its name."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from compliance.errors import Refused
from compliance.ingest.delimited import Delimited
from compliance.ingest.faults import SHEET_ROWS, Faults
from compliance.ingest.jsons import Json, is_json
from compliance.ingest.layout import plain
from compliance.ingest.parquet import Parquet
from compliance.ingest.sources import PARQUET, ZIP, Finder, Source
from compliance.ingest.summary import FileSummary
from compliance.ingest.table import Fit, Table, Unreadable
from compliance.ingest.workbooks import sheets

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def tables(source: Source, fit: Fit, warn: Callable[[str], None]) -> Iterator[Table]:
    if source.magic.startswith(_OLD_OFFICE):
        raise Unreadable("it is an old or locked Office file: save it as xlsx or CSV")
    if source.magic.startswith(ZIP):
        yield from sheets(source, fit, warn)
    elif source.magic.startswith(PARQUET):
        yield Parquet(source, warn)
    elif is_json(source):
        yield Json(source, warn)
    elif (table := Delimited(source, fit, warn)).header:
        yield table
    else:
        raise Unreadable("the file is empty")


def read_text_table(path: Path, wanted: Collection[str]) -> pl.DataFrame:
    """A file's first table, as text under its own headers, with each row's number in `row`.

    The header is the first row that has one of the `wanted` names, in any case or spacing.
    """
    names = {plain(name) for name in wanted}

    def fit(header: Sequence[str]) -> float:
        return float(any(plain(cell) in names for cell in header))

    with TemporaryDirectory() as scratch, closing(Finder(Path(scratch))) as finder:
        source = next(finder.find([path]))
        if isinstance(source, FileSummary):
            raise Refused(f"{source.name}: {source.reason}")
        try:
            for table in tables(source, fit, lambda _: None):
                if fit(table.header):
                    return _as_text(table)
        except Refused as error:
            raise Refused(f"{source.name}: {error}") from None
    raise Refused(f"{source.name}: no table has any of the columns {', '.join(wanted)}")


def _as_text(table: Table) -> pl.DataFrame:
    faults, summary = Faults(), FileSummary(name="")
    places = {name: place for place, name in enumerate(table.header) if name not in ("", "row")}
    # Polars would take a header such as "^a.*$" for a pattern.
    columns = {str(place): place for place in places.values()}
    empty = pl.DataFrame(schema={"row": pl.Int64} | dict.fromkeys(columns, pl.String))
    cells = pl.exclude("row").cast(pl.String).str.strip_chars().replace("", None)
    batches = [empty, *table.batches(columns, faults)]
    frame = pl.concat(batch.select(cells, pl.col("row") % SHEET_ROWS) for batch in batches)
    faults.report(summary)
    if summary.bad_rows:
        raise Refused(str(summary.bad_rows[0]))
    frame = frame.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    frame.columns = [*places, "row"]
    return frame
