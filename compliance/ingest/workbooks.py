"""Excel workbooks: a table on each sheet."""

import re
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from zipfile import BadZipFile, ZipFile, ZipInfo

import fastexcel
import polars as pl

from compliance.errors import Refused
from compliance.ingest import limits
from compliance.ingest.faults import Faults
from compliance.ingest.sources import BLOCK_BYTES, Source
from compliance.ingest.table import Fit, Table, damaged, find_header, numbered

_damaged = partial(
    damaged,
    "workbook",
    *(fastexcel.FastExcelError, BadZipFile, zlib.error, EOFError, OSError),
    *(RuntimeError, ValueError),
)
_ROW = re.compile(rb'r="[A-Z]*([0-9]{1,10})"')
_FAR_COLUMN = re.compile(rb'r="([A-Z]{2,7})[0-9]')


class Sheet(Table):
    def __init__(
        self, name: str, cells: pl.DataFrame, fit: Fit, warn: Callable[[str], None]
    ) -> None:
        super().__init__(warn)
        self.sheet = name
        top = cells.head(limits.TITLE_ROWS + 1).iter_rows()
        self._header_row, self.header = find_header(enumerate(top, 1), fit) or (0, [])
        self._cells = cells.slice(self._header_row)

    def batches(
        self, columns: Mapping[str, int], faults: Faults, numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        frame = self._cells.select(pl.nth(place).alias(name) for name, place in columns.items())
        yield numbered(frame, faults.open_sheet(self.sheet or "") + self._header_row + 1)


def sheets(source: Source, fit: Fit, warn: Callable[[str], None]) -> Iterator[Sheet]:
    with _damaged():
        _hold_to_limits(source.file)
        book = fastexcel.read_excel(source.file.read_bytes())
    for index, name in enumerate(book.sheet_names):
        with _damaged():
            loaded = book.load_sheet(index, header_row=None, skip_rows=0, dtypes="string")
            sheet = Sheet(name, loaded.to_polars(), fit, warn)
        source.done = index / len(book.sheet_names)
        if sheet.header:
            yield sheet


def _hold_to_limits(path: Path) -> None:
    with ZipFile(path) as book:
        most = min(limits.WORKBOOK_BYTES, limits.unzipped(path.stat().st_size))
        if sum(part.file_size for part in book.infolist()) > most:
            raise Refused(f"the workbook unpacks to more than {limits.size(most)}; save it as CSV")
        grids = [part for part in book.infolist() if "worksheets/" in part.filename]
        if sum(_area(book, part) for part in grids) > limits.WORKBOOK_CELLS:
            raise Refused(
                f"its sheets span more than {limits.WORKBOOK_CELLS:,} cells; "
                "clear any stray cell far from the table, or save it as CSV"
            )


def _area(book: ZipFile, part: ZipInfo) -> int:
    """The reader lays out the whole rectangle, so one stray cell could take all memory."""
    rows, columns, tail = 0, 26, b""
    with book.open(part) as stream:
        while block := stream.read(BLOCK_BYTES):
            text, tail = tail + block, block[-32:]
            rows = max([rows, *map(int, set(_ROW.findall(text)))])
            for letters in set(_FAR_COLUMN.findall(text)):
                number = sum((c - 64) * 26**n for n, c in enumerate(reversed(letters)))
                columns = max(columns, number)
    return rows * columns
