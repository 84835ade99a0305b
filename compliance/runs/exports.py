"""A table as CSV, JSON or Excel. Users' text stays text in all three."""

import csv
import io
import json
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

from compliance.errors import Refused
from compliance.runs.columns import Column, text
from compliance.runs.report import Table

EXCEL_ROWS = 1_048_575
_BATCH = 2000


def _cell(value: object, column: Column) -> str:
    cell = text(value)
    # A spreadsheet would run these as formulas; the apostrophe is its own mark for text.
    if column.kind in ("text", "list") and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        try:
            Decimal(cell)
        except ArithmeticError:
            return f"'{cell}"
    return cell


def as_csv(table: Table) -> Iterator[str]:
    lines = ([_cell(row[column.name], column) for column in table.columns] for row in table.rows)
    batch = [[column.name for column in table.columns]]
    while batch:
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(batch)
        yield out.getvalue()
        batch = list(islice(lines, _BATCH))


def as_json(table: Table) -> Iterator[str]:
    """An array with a row on each line."""
    yield "["
    for number, row in enumerate(table.rows):
        ordered = {column.name: row[column.name] for column in table.columns}
        yield f"{',' if number else ''}\n{json.dumps(ordered, ensure_ascii=False)}"
    yield "\n]\n"


def as_xlsx(table: Table, title: str) -> bytes:
    """Times stay ISO text, since Excel's own cannot tell the repeated hour from the first."""
    import xlsxwriter

    if len(table.rows) > EXCEL_ROWS:
        raise Refused(f"{len(table.rows):,} rows are too many for Excel; narrow it, or use CSV")
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("".join(c for c in title if c.isalnum() or c in " -_")[:31])
        bold, money = book.add_format({"bold": True}), book.add_format({"num_format": "#,##0.00"})
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table.rows), len(table.columns) - 1)
        for x, column in enumerate(table.columns):
            sheet.set_column(x, x, 26 if column.kind == "time" else max(12, len(column.name) + 4))
            sheet.write_string(0, x, column.name, bold)
        for y, row in enumerate(table.rows, 1):
            for x, column in enumerate(table.columns):
                value = row[column.name]
                if isinstance(value, bool):
                    sheet.write_boolean(y, x, value)
                elif value not in (None, "") and column.kind in ("int", "number", "money"):
                    sheet.write_number(
                        y, x, Decimal(str(value)), money if column.kind == "money" else None
                    )
                elif value is not None:
                    sheet.write_string(y, x, text(value))
        if table.notes:
            notes = book.add_worksheet("Notes")
            for y, note in enumerate(table.notes):
                notes.write_string(y, 0, note)
    return out.getvalue()
