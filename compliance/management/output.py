"""Printing a table: for a terminal, or as CSV, JSON or Excel."""

import re
import shutil
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from compliance.errors import UsageError
from compliance.management.base import BasepointCommand
from compliance.rules import clock
from compliance.runs import exports
from compliance.runs.columns import Column, text
from compliance.runs.report import Table

FORMATS = ("table", "csv", "json", "xlsx")
# Past this, laying a table out takes longer than anyone would read it for.
_LAID_OUT = 10_000
_COLOURS = {"pass": "32", "fail": "1;31", "estimated": "33", "no_data": "2", "not_scored": "2"}


def add_output_options(parser: ArgumentParser) -> None:
    parser.add_argument("--format", choices=FORMATS, help="default: by --output's ending, or table")
    parser.add_argument("--output", type=Path, metavar="FILE", help="instead of standard output")


def format_of(options: dict[str, Any]) -> str:
    ending = options["output"].suffix.lower().lstrip(".") if options["output"] else ""
    chosen = options["format"] or (ending if ending in FORMATS else "table")
    if chosen == "xlsx" and not options["output"]:
        raise UsageError("--format xlsx needs --output FILE")
    return str(chosen)


def write(command: BasepointCommand, table: Table, title: str, options: dict[str, Any]) -> None:
    """Rows go to standard output or the file, and notes to standard error."""
    chosen, path = format_of(options), options["output"]
    if chosen == "xlsx":
        path.write_bytes(exports.as_xlsx(table, title))
    else:
        pieces: Iterable[str] = laid_out(table, title, not path and command.stdout.isatty())
        if chosen != "table":
            pieces = exports.as_csv(table) if chosen == "csv" else exports.as_json(table)
        if path:
            with path.open("w", encoding="utf-8", newline="") as out:
                out.writelines(pieces)
        else:
            for piece in pieces:
                command.stdout.write(piece, ending="")
    command.stdout.flush()
    for note in table.notes:
        command.say(printable(note))


def printable(words: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub("[\x00-\x1f\x7f-\x9f]", " ", words)


def _shown(value: object, column: Column) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if column.kind == "time":
        return clock.shown(clock.parse_time(str(value)))
    if column.kind in ("number", "money"):
        # Cut, not rounded: a score of 84.999 must not read as the 85.00 that it missed.
        cut = column.name == "pass_pct"
        number = Decimal(str(value)).quantize(
            Decimal("0.01"), "ROUND_DOWN" if cut else "ROUND_HALF_UP"
        )
        return f"{number + 0:,}"
    return f"{value:,}" if isinstance(value, int) else printable(text(value))


def laid_out(table: Table, title: str, terminal: bool = False) -> Iterator[str]:
    """The brief columns that hold anything, with each heading folded over its column."""
    yield f"{printable(title)}\n\n"
    sample = table.rows[:_LAID_OUT]
    if not sample:
        yield "No rows.\n"
        return
    columns = [column for column in table.columns if column.brief]
    widths = [max(len(_shown(row[column.name], column)) for row in sample) for column in columns]
    if len(table.rows) > _LAID_OUT:
        widths = [max(width, 8) for width in widths]
    columns, widths = (
        [c for c, w in zip(columns, widths, strict=True) if w],
        [w for w in widths if w],
    )
    headings = [[column.name] for column in columns]
    room = shutil.get_terminal_size().columns if terminal else None
    if room and sum(max(w, len(c.name)) + 2 for c, w in zip(columns, widths, strict=True)) > room:
        headings = [_folded(column.name) for column in columns]
    widths = [
        max(width, *map(len, heading)) for width, heading in zip(widths, headings, strict=True)
    ]

    def line(cells: Sequence[str]) -> str:
        padded = []
        for cell, column, width in zip(cells, columns, widths, strict=True):
            fitted = (
                cell.rjust(width)
                if column.kind in ("int", "number", "money")
                else cell.ljust(width)
            )
            colour = _COLOURS.get(cell) if terminal and column.kind == "text" else None
            padded.append(f"\x1b[{colour}m{fitted}\x1b[0m" if colour else fitted)
        return "  ".join(padded).rstrip() + "\n"

    depth = max(map(len, headings))
    for cells in zip(*([""] * (depth - len(each)) + each for each in headings), strict=True):
        yield line(cells)
    yield line(["-" * width for width in widths])
    for row in sample if len(table.rows) <= _LAID_OUT else table.rows:
        yield line([_shown(row[column.name], column) for column in columns])


def _folded(name: str) -> list[str]:
    first, _, last = name.rpartition("_")
    return [first, last] if first else [name]
