"""A report under two views: the rows that differ, and a what-if beside the standing result."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from compliance.runs.columns import Row, text
from compliance.runs.report import Chunked, Pair, Query, Report, Table

_BATCH = 10_000


def differing(report: Report, before: Query, after: Query) -> Iterator[Pair]:
    if report.differing:
        yield from report.differing(before, after)
        return
    old, new = ({report.key_of(r): r for r in report.run(q).rows} for q in (before, after))
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if was is None or now is None or any(was[name] != now[name] for name in report.compared):
            yield was, now


def beside_standing(report: Report, standing: Query, supposed: Query) -> Table:
    """The supposed rows, each with a `standing_` column for what it would change."""
    table = report.run(supposed)
    compared = [column for column in report.columns if column.name in report.compared]
    # A terminal has room for the first two.
    extra = [
        replace(column, name=f"standing_{column.name}", brief=column.name in report.compared[:2])
        for column in compared
    ]
    pairs = list(differing(report, standing, supposed)) if compared else []
    was = {report.key_of(now): old for old, now in pairs if now}

    def with_standing(row: Row, old: Row | None) -> Row:
        return row | {f"standing_{c.name}": old[c.name] if old else None for c in compared}

    def make(first: int, wanted: slice) -> list[Row]:
        rows = table.rows[first + wanted.start : first + wanted.stop]
        return [with_standing(row, was.get(report.key_of(row), row)) for row in rows]

    count = len(table.rows)
    rows = Chunked((min(_BATCH, count - n), partial(make, n)) for n in range(0, count, _BATCH))
    changes = ", ".join(f"{each.name} = {text(each.value)}" for each in supposed.view.overrides)
    note = f"A what-if ({changes}); nothing was recorded." if changes else "Nothing was recorded."
    if compared:
        note += f" {len(was):,} of these {count:,} rows differ from the standing result."
    if gone := len(pairs) - len(was):
        note += f" {gone:,} standing rows would no longer exist."
    return Table(rows, [note, *table.notes], [*table.columns, *extra])
