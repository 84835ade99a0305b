"""The bad rows of one file.

A workbook's rows are numbered through its sheets, so that one integer places any row.
"""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

import polars as pl

from compliance.errors import Refused
from compliance.ingest import limits
from compliance.ingest.summary import BadRow, FileSummary

SHEET_ROWS = 1 << 40
DETAILED = 100

Cause = str | Callable[[dict[str, Any]], str]


class Faults:
    def __init__(self) -> None:
        self.rows: set[int] = set()
        self._details: list[tuple[int, str | None, str]] = []
        self._sheets: list[str | None] = [None]

    def open_sheet(self, name: str) -> int:
        """What to add to the row numbers of this sheet."""
        self._sheets.append(name)
        return (len(self._sheets) - 1) * SHEET_ROWS

    def add(self, row: int, column: str | None, cause: str) -> None:
        self._details.append((row, column, cause))
        self._count([row])

    def reject(
        self, frame: pl.DataFrame, bad: pl.Series | pl.Expr, column: str | None, cause: Cause
    ) -> pl.DataFrame:
        """Notes the rows where `bad` is true, and returns the others."""
        bad = (frame.select(bad).to_series() if isinstance(bad, pl.Expr) else bad).fill_null(False)
        if not bad.any():
            return frame
        found = frame.filter(bad)
        for cells in found.head(DETAILED).iter_rows(named=True):
            text = cause if isinstance(cause, str) else cause(cells)
            self._details.append((cells["row"], column, text))
        self._count(found["row"].head(limits.BAD_ROWS + 1))
        return frame.filter(~bad)

    def _count(self, rows: Iterable[int]) -> None:
        self.rows.update(rows)
        if len(self.rows) > limits.BAD_ROWS:
            raise Refused(f"more than {limits.BAD_ROWS:,} bad rows, so reading stopped")

    def place(self, row: int) -> str:
        sheet, number = divmod(row, SHEET_ROWS)
        return f"row {number}" + (f" of sheet {self._sheets[sheet]}" if sheet else "")

    def report(self, summary: FileSummary) -> None:
        first = sorted(dict.fromkeys(self._details), key=lambda fault: fault[0])[:DETAILED]
        summary.bad_rows = [
            BadRow(sheet=self._sheets[row // SHEET_ROWS], row=row % SHEET_ROWS, column=c, cause=why)
            for row, c, why in first
        ]
        summary.bad_row_count = len(self.rows)
        runs = groupby(enumerate(sorted(self.rows)), lambda pair: pair[1] - pair[0])
        summary.bad_row_numbers = ", ".join(self._run([row for _, row in run]) for _, run in runs)

    def _run(self, rows: list[int]) -> str:
        sheet, first = divmod(rows[0], SHEET_ROWS)
        text = f"{first}-{rows[-1] % SHEET_ROWS}" if len(rows) > 1 else str(first)
        return f"{self._sheets[sheet]}!{text}" if sheet else text
