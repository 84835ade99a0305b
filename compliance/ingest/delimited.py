"""CSV and its relatives, read in batches so that memory does not grow with the file.

Polars reads a batch whose every line has the header's number of cells. It would pad a short line
with blanks and say nothing, so any other batch goes through the slower, exact `csv` module.
"""

import csv
import io
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import chain

import numpy as np
import polars as pl

from compliance.errors import Refused
from compliance.ingest import limits
from compliance.ingest.faults import Faults
from compliance.ingest.options import DecimalMark
from compliance.ingest.sources import Source
from compliance.ingest.summary import count
from compliance.ingest.table import Fit, Table, find_header, numbered
from compliance.ingest.text import utf8

BATCH_BYTES = 12 * limits.MIB
# A quotation mark that stays open for longer than this is a stray one.
_QUOTED_BYTES = 1 << 16
_USUAL_MARKS: dict[str, DecimalMark | None] = {",": "point", ";": "comma", "\t": None, "|": None}


class Delimited(Table):
    def __init__(self, source: Source, fit: Fit, warn: Callable[[str], None]) -> None:
        super().__init__(warn)
        self._source = source
        head = next(utf8(source.content(limits.LINE_BYTES), warn))
        lines = head.split(b"\n", limits.TITLE_ROWS + 1)[: limits.TITLE_ROWS + 1]
        candidates = (
            ((number, separator), _cells(line, separator))
            for number, line in enumerate(lines, 1)
            for separator in _USUAL_MARKS
        )
        (self._header_row, self._separator), self.header = find_header(candidates, fit) or (
            (1, ","),
            [],
        )
        self._width = len(_cells(lines[self._header_row - 1], self._separator))
        self.usual_mark = _USUAL_MARKS[self._separator]

    def batches(
        self, columns: Mapping[str, int], faults: Faults, numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        row = self._header_row + 1
        for lines, unended in self._chunks():
            if unended and lines.count(b'"') % 2:
                raise Refused(f"row {row}: the file is cut off inside a quoted cell")
            height = int(np.count_nonzero(np.frombuffer(lines, np.uint8) == ord("\n")))
            frame = self._regular(lines, columns, numbers)
            if frame is not None and frame.height == height and self._is_whole(lines, frame):
                named = (pl.col(str(place)).alias(name) for name, place in columns.items())
                yield numbered(frame.select(named), row)
            else:
                yield self._irregular(lines, row, columns, faults)
            row += height
            if unended and row - 1 not in faults.rows:
                self.warn(f"row {row - 1} has no line end: check that the file was not cut off")

    def _chunks(self) -> Iterator[tuple[bytes, bool]]:
        """Whole lines below the header, and whether the last of them had no line end."""
        blocks = utf8(self._source.content(BATCH_BYTES), self.warn)
        *above, first = next(blocks).split(b"\n", self._header_row)
        rest = b""
        for block in chain([first] if len(above) == self._header_row else [], blocks):
            end = _last_line_end(block, rest)
            if end:
                yield b"".join((rest, memoryview(block)[:end])), False
            rest = block[end:] if end else rest + block
            if len(rest) > limits.LINE_BYTES:
                raise Refused(f"a line is longer than {limits.size(limits.LINE_BYTES)}")
        # Some Windows programs still end a file with Ctrl-Z.
        if lines := rest.rstrip(b"\r\n\x1a"):
            yield lines + b"\n", len(lines) == len(rest)

    def _regular(
        self, lines: bytes, columns: Mapping[str, int], numbers: Collection[str]
    ) -> pl.DataFrame | None:
        places = sorted(set(columns.values()))
        texts = {place for name, place in columns.items() if name not in numbers}
        for floats in dict.fromkeys([frozenset(places) - texts, frozenset()]):
            schema = {str(n): pl.Float64 if n in floats else pl.String for n in range(self._width)}
            try:
                return pl.read_csv(
                    lines,
                    has_header=False,
                    separator=self._separator,
                    schema=schema,
                    columns=places,
                )
            except pl.exceptions.PolarsError:
                continue
        return None

    def _is_whole(self, lines: bytes, frame: pl.DataFrame) -> bool:
        """Whether every line has as many cells as the header."""
        # Reading every column, Polars refuses a long line, and a short one ends in a null.
        if frame.width == self._width and not frame[:, -1].has_nulls():
            return True
        # Otherwise, what is left of the lines without their cells' text shows their shape.
        separator = self._separator.encode()
        shape = lines.translate(None, bytes(set(range(256)) - {*b'"\n', *separator}))
        first = shape[: shape.index(b"\n") + 1]
        kinds = [first] if shape == first * frame.height else set(shape.splitlines(keepends=True))
        return all(k.replace(b'""', b"") == separator * (self._width - 1) + b"\n" for k in kinds)

    def _irregular(
        self, lines: bytes, first_row: int, columns: Mapping[str, int], faults: Faults
    ) -> pl.DataFrame:
        text = io.StringIO(lines.decode().replace("\r", ""), newline="\n")
        last_row = first_row + lines.count(b"\n") - 1
        reader = csv.reader(text, delimiter=self._separator, skipinitialspace=True)
        width, places = len(self.header), list(columns.values())
        kept, row = [], first_row
        try:
            for cells in reader:
                last = first_row + reader.line_num - 1
                if last > row and _has_open_quote(cells, self._separator, width):
                    raise Refused(f"row {row}: a quotation mark is opened and not closed")
                if len(cells) == width or (
                    len(cells) > width and not "".join(cells[width:]).strip()
                ):
                    kept.append((row, *[cells[place] for place in places]))
                elif "".join(cells).strip() and not cells[0].startswith("#"):
                    cause = f"it has {count(len(cells), 'cell')} and the header has {width}"
                    if len(cells) < width and last == last_row:
                        cause += ": the file looks cut off"
                    faults.add(row, None, cause)
                row = last + 1
        except csv.Error:
            raise Refused(f"row {row}: a cell is too long, or its quotation mark is open") from None
        schema = {"row": pl.Int64} | dict.fromkeys(columns, pl.String)
        return pl.DataFrame(kept, schema=schema, orient="row")


def _cells(line: bytes, separator: str) -> list[str]:
    text = line.decode(errors="replace").replace("\r", "")
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _has_open_quote(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed whole rows."""
    return any(
        line.count(separator) == width - 1 for cell in cells for line in cell.split("\n")[1:-1]
    )


def _last_line_end(block: bytes, before: bytes) -> int:
    """Just past the block's last line end that is not inside quotes, or 0 if it has none."""
    last = end = block.rfind(b"\n") + 1
    quotes = before.count(b'"') + (block.count(b'"', 0, end) if b'"' in block else 0)
    while quotes % 2 and end and last - end < _QUOTED_BYTES:
        start = block.rfind(b"\n", 0, end - 1) + 1
        quotes -= block.count(b'"', start, end)
        end = start
    return last if quotes % 2 else end
