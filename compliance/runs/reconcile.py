"""Our figures beside those that ERCOT posted: where they differ, and by how much."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import polars as pl

from compliance.errors import Refused, Unknown, UsageError
from compliance.ingest import numbers, times
from compliance.ingest.clock_changes import by_row_order
from compliance.ingest.layout import plain as header_key
from compliance.ingest.options import DecimalMark
from compliance.ingest.tables import read_text_table
from compliance.rules import clock
from compliance.runs.columns import Column, Row, plain, text
from compliance.runs.report import Key, Query, Report, Table

_NUMERIC = ("int", "number", "money")
_FLAGS = {"yes": "true", "y": "true", "1": "true", "no": "false", "n": "false", "0": "false"}


@dataclass(frozen=True)
class Posted:
    """A table of posted figures, and how to read it."""

    path: Path
    # Our column's name, and the table's. One that has our name needs no entry.
    mapping: Mapping[str, str] = field(default_factory=dict)
    # A difference this small is none. By default, half of the last digit that was posted.
    tolerance: Decimal | None = None
    # Its times name each interval by its end.
    interval_ending: bool = False
    decimal: DecimalMark | None = None


def _columns(report: Report, posted: Posted) -> pl.DataFrame:
    """The table's text under our names."""
    ours = [column.name for column in report.columns]
    for name in posted.mapping:
        if name not in ours:
            raise Unknown.among(f"column of the {report.name} report", name, ours)
    wanted = {name: posted.mapping.get(name, name) for name in ours}
    frame = read_text_table(posted.path, [wanted[name] for name in report.key])
    headers = [header for header in frame.columns if header != "row"]
    theirs = {header_key(header): header for header in headers}
    for name in (*posted.mapping, *report.key):
        if header_key(wanted[name]) not in theirs:
            unknown = Unknown.among("column", wanted[name], headers)
            raise Refused(f"{posted.path.name}: {unknown} (map the table's column for {name})")
    taken = {header_key(header) for header in posted.mapping.values()}
    found = {
        name: frame[theirs[key]]
        for name, header in wanted.items()
        if (key := header_key(header)) in theirs and (name in posted.mapping or key not in taken)
    }
    if not found.keys() - set(report.key):
        raise UsageError(f"map at least one figure to compare, from: {', '.join(ours)}")
    return pl.DataFrame({**found, "row": frame["row"]})


def _typed(report: Report, posted: Posted, notes: list[str]) -> pl.DataFrame:
    frame = _columns(report, posted)
    held = [column for column in report.columns if column.name in frame.columns]
    figures = {c.name: frame[c.name].str.strip_suffix("%") for c in held if c.kind in _NUMERIC}
    mark = numbers.Mark(posted.decimal, "point", notes.append).of(figures.values())
    names = [name for name in report.key if name in frame.columns]
    for column in sorted(held, key=lambda column: column.kind == "time"):
        cells = frame[column.name]
        if column.kind in _NUMERIC:
            values, cause = numbers.digits(figures[column.name], mark), "is not a number"
        elif column.kind == "time":
            others = [name for name in names if name != column.name]
            values = _times(frame, column.name, others, _step(report, posted))
            cause = "is not a time, or does not say which of the repeated hour's it is"
        else:
            values, cause = cells.str.to_uppercase(), ""
        bad = values.is_null() & (cells.is_not_null() | (column.name in report.key))
        if bad.any():
            row = bad.arg_true()[0]
            fault = "it is blank" if cells[row] is None else f"{cells[row]!r} {cause}"
            header = posted.mapping.get(column.name, column.name)
            raise Refused(f"{posted.path.name}, row {frame['row'][row]}, column {header}: {fault}")
        frame = frame.with_columns(values.alias(column.name))
    return frame


def _step(report: Report, posted: Posted) -> timedelta:
    if not posted.interval_ending:
        return timedelta()
    return clock.INTERVAL if report.name == "intervals" else clock.SETTLEMENT_INTERVAL


def _times(frame: pl.DataFrame, name: str, key: Sequence[str], back: timedelta) -> pl.Series:
    placed = frame.select(*key, "row").with_columns(times.instants(frame[name]))
    if placed["twice"].any():
        placed = by_row_order(placed, key, pl.lit(True))
    return placed.select(pl.when(~pl.col("twice")).then(pl.col("time") - back)).to_series()


def _key(report: Report, row: Row) -> Key:
    return tuple(text(plain(row[name])).upper() for name in report.key)


def _compare(column: Column, ours: object, theirs: object, posted: Posted) -> Row | None:
    """None where they agree. A figure that only one side has is a difference, never a zero."""
    mine, other = text(ours), text(plain(theirs))
    found = {"column": column.name, "ours": mine, "posted": other, "difference": None}
    if column.kind not in _NUMERIC or not (mine and other):
        alike = _FLAGS.get(other.lower(), other) if column.kind == "bool" else other
        return None if mine.lower() == alike.lower() else found
    figure = Decimal(other)
    gap, tolerance = Decimal(mine) - figure, posted.tolerance
    if tolerance is None:
        last_digit = Decimal(1).scaleb(max(-6, min(0, int(figure.as_tuple().exponent))))
        tolerance = last_digit / 2 if column.kind == "number" else Decimal(0)
    return found | {"difference": plain(gap)} if abs(gap) > tolerance else None


def _our_rows(report: Report, query: Query, frame: pl.DataFrame) -> Iterator[Row]:
    """A very long report is worked out only for the units that were posted."""
    if not report.differing or query.unit:
        yield from report.run(query).rows
        return
    for unit in frame["unit"].unique():
        yield from report.run(replace(query, unit=unit)).rows


def reconcile(report: Report, query: Query, posted: Posted) -> Table:
    notes: list[str] = []
    frame = _typed(report, posted, notes)
    if query.unit and (named := next((n for n in ("unit", "resource") if n in report.key), None)):
        frame = frame.filter(pl.col(named) == query.unit)
    theirs: dict[Key, Row] = {}
    for row in frame.iter_rows(named=True):
        first = theirs.setdefault(_key(report, row), row)
        if first | {"row": 0} != row | {"row": 0}:
            raise Refused(
                f"{posted.path.name}, rows {first['row']} and {row['row']}: "
                f"two sets of figures for {' '.join(_key(report, row))}"
            )
    ours, unposted = {}, 0
    for row in _our_rows(report, query, frame):
        if (key := _key(report, row)) in theirs:
            ours[key] = row
        else:
            unposted += row.get("state") != "no_data"

    compared = [c for c in report.columns if c.name in frame.columns and c.name not in report.key]
    rows, agreed = [], 0
    for key, row in theirs.items():
        mine = ours.get(key, {})
        found = [_compare(c, mine.get(c.name), row[c.name], posted) for c in compared]
        agreed += not any(found)
        remark = " ".join(filter(None, map(mine.get, ("state", "reasons", "status", "basis"))))
        about = {name: plain(row[name]) for name in report.key} | {"row": row["row"]}
        rows += [
            about | each | {"remark": remark if mine else "no row of ours"}
            for each in found
            if each
        ]

    notes.insert(0, f"{agreed:,} of {len(theirs):,} posted rows agree with ours.")
    if unposted:
        notes.append(f"{unposted:,} of our rows are not in the table.")
    columns = (
        *(column for column in report.columns if column.name in report.key),
        *map(Column, ("column", "ours", "posted")),
        Column("difference", about="Ours less the posted figure"),
        Column("remark", about="The state and basis of our row"),
        Column("row", "int", "In the posted table"),
    )
    return Table(rows, notes, columns)
