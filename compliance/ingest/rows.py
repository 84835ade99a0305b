"""From a table's cells to typed rows, noting each row that cannot be read and why."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

import polars as pl

from compliance.ingest import cells, numbers, times
from compliance.ingest.faults import Cause, Faults
from compliance.ingest.layout import Kind, Layout, plain
from compliance.ingest.options import DecimalMark
from compliance.ingest.overlap import ahead
from compliance.ingest.summary import FileSummary, quoted, some
from compliance.ingest.table import Table
from compliance.rules.clock import YEARS

_EXPECTED: dict[Kind, str] = {
    "time": f"a time from {YEARS[0]} to {YEARS[-1]}, such as 2026-04-01T14:05:00",
    "date": "a date, such as 2026-04-01",
    "hour": "an hour ending from 1 to 25",
    "name": "a name: up to 100 printable characters, and no semicolon",
    "status": "a status",
    "flag": "true or false (or Y or N)",
    "number": "a number",
    "price": "a price",
}
_VALUES = ("number", "price", "status")
SKIPPED = "does not exist: the clocks go forward over it"


class Rows:
    """Reads one table. Times come as `times.instants` gives them, for `timing` to settle."""

    def __init__(
        self,
        table: Table,
        layout: Layout,
        summary: FileSummary,
        faults: Faults,
        mark: DecimalMark | None,
        columns: dict[str, int] | None = None,
    ) -> None:
        self.table, self.layout, self.summary, self.faults = table, layout, summary, faults
        self.columns = columns or layout.columns(table.header)
        self.statuses: set[str] = set()
        self._mark = numbers.Mark(mark, table.usual_mark, summary.warn)

    def heading(self, *fields: str) -> str | None:
        """The file's own header for the first of these fields that it has."""
        places = [self.columns[field] for field in fields if field in self.columns]
        return self.table.header[places[0]] if places else None

    def reject(
        self, frame: pl.DataFrame, bad: pl.Series | pl.Expr, field: str, cause: Cause
    ) -> pl.DataFrame:
        return self.faults.reject(frame, bad, self.heading(field), cause)

    def __iter__(self) -> Iterator[pl.DataFrame]:
        if self.layout.ours:
            warn_of_unread(self.table, self.layout, self.columns)
        floats = [field for field in self.columns if self.layout.kind(field) == "number"]
        batches = self.table.batches(self.columns, self.faults, floats * self._mark.is_point)
        for number, batch in enumerate(ahead(batches)):
            frame = self._without_filler(batch)
            if number == 0 and frame.height and self.layout.ours and "time" in self.columns:
                frame = self._without_units(frame)
                times.warn_of_day_order(frame["time"], self.summary.warn)
            self.summary.rows += frame.height
            if frame.height and (frame := self._typed(frame)).height:
                yield frame

    def _without_filler(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Less blank rows, and the header again where files were joined end to end."""
        field = next(iter(self.columns))
        first = frame[field]
        if first.dtype == pl.String:
            if (again := first == self.heading(field)).any():
                frame = frame.filter(~again.fill_null(False))
            if not first.has_nulls() and str(first.min())[:1].isalnum():
                return frame
        elif not first.has_nulls():
            return frame
        filled = pl.exclude("row").cast(pl.String).str.strip_chars(cells.PADDING) != ""
        return frame.filter(pl.any_horizontal(filled))

    def _without_units(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Historians put a row of units under the tags. It has words where numbers belong."""
        first = frame.row(0, named=True)
        words = [first[field] for field in self.columns if self.layout.kind(field) == "number"]
        if any(words) and not re.search("[0-9]", str([*words, first["time"]])):
            self.summary.warn(f"{self.faults.place(first['row'])} was skipped as a row of units")
            return frame.slice(1)
        return frame

    def _typed(self, raw: pl.DataFrame) -> pl.DataFrame:
        numeric = (raw[f] for f in self.columns if self.layout.kind(f) in ("number", "price"))
        mark = self._mark.of(numeric)
        typed, left_out = [raw["row"]], []
        for field in self.columns:
            kind = self.layout.kind(field)
            if kind == "time":
                values, *doubts = times.instants(
                    raw[field], "utc" in plain(self.heading(field) or "")
                )
                if field in self.layout.required:
                    typed += doubts
                    self._note(raw, doubts[1], field, SKIPPED)
                else:
                    self._note(raw, doubts[0] | doubts[1], field, "needs an offset, such as -05:00")
                    left_out.append(doubts[0] | doubts[1])
            else:
                values = self._read(raw[field], kind, mark)
            typed.append(values.alias(field))
            if values.has_nulls():
                left_out += self._explain_nulls(raw, field, values, mark)
        frame = pl.DataFrame(typed)
        return frame.filter(~pl.any_horizontal(left_out)) if left_out else frame

    def _note(self, raw: pl.DataFrame, bad: pl.Series, field: str, cause: str) -> None:
        self.reject(raw, bad, field, lambda row: f"{quoted(row[field])} {cause}")

    def _explain_nulls(
        self, raw: pl.DataFrame, field: str, values: pl.Series, mark: DecimalMark
    ) -> list[pl.Series]:
        """Tells blank cells from unreadable ones. Returns masks of the rows to leave out."""
        kind, blank = self.layout.kind(field), values.is_null()
        left_out = []
        if values.null_count() > raw[field].null_count():
            unread = blank & ~cells.is_blank(raw[field])
            blank &= ~unread
            cause = f"is not {_EXPECTED.get(kind)}"
            if kind in ("number", "price"):
                cause += f" with a decimal {mark}, and under a billion"
            if kind == "time":
                skipped = times.instants(raw[field])["skipped"]
                self._note(raw, unread & ~skipped, field, cause)
            else:
                self._note(raw, unread, field, cause)
            left_out.append(unread)
        policy = self.layout.blank if kind in _VALUES else "refused"
        if field not in self.layout.required or policy == "kept":
            return left_out
        if policy == "missing":
            self.summary.missing += int(blank.sum())
        else:
            self.reject(raw, blank, field, "there is no value")
        return [*left_out, blank]

    def _read(self, column: pl.Series, kind: Kind, mark: DecimalMark) -> pl.Series:
        match kind:
            case "number":
                return numbers.floats(column, mark)
            case "price":
                return numbers.prices(column, mark)
            case "name":
                return cells.each_distinct(column, cells.name, pl.String())
            case "status":
                return cells.each_distinct(column, self._status, pl.String())
            case "flag" if column.dtype == pl.Boolean:
                return column
            case "flag":
                return cells.each_distinct(column, cells.flag, pl.Boolean())
            case "hour":
                return cells.each_distinct(column, cells.hour_ending, pl.Int64())
            case "date":
                return times.dates(column)
        return cells.trimmed(column).replace("", None)

    def _status(self, text: str) -> str | None:
        if status := cells.status(text):
            self.statuses.add(status)
        return status


def warn_of_unread(table: Table, layout: Layout, columns: Mapping[str, int]) -> None:
    """A column that is not read may be an optional one, misspelt."""
    read, unused = set(columns.values()), layout.optional.keys() - columns
    others = []
    for place, header in enumerate(table.header):
        if header and place not in read:
            near = get_close_matches(header.lower(), unused, n=1)
            others.append(quoted(header) + (f" (did you mean {near[0]}?)" if near else ""))
    if others:
        table.warn(f"columns that were not read: {some(others)}")
