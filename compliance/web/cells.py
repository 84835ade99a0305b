"""A table's cells as HTML. A template would take a second over a market's units."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from html import escape
from typing import TYPE_CHECKING, Any

from django.utils.html import format_html
from django.utils.safestring import SafeString

from compliance.rules import clock
from compliance.runs.columns import Column, Row, text
from compliance.runs.report import REPORTS
from compliance.web import words

if TYPE_CHECKING:
    from compliance.web.page import Page

Links = Mapping[str, Callable[[Row], str | None]]
# Columns whose values are our own words, rather than names or users' text.
_STATES = ("verdict", "state", "outcome", "status", "standing", "passing", "basis")
_VOCABULARY = (
    *("kind", "reasons", "missing", "violations", "ground", "type", "faults", "measure"),
    *("owed_by", "waits_on", "why", "cause", "report", "column", "layout", "fuel", "service"),
)
_UNKNOWN = SafeString('<span class="unknown" title="Unknown, or none">–</span>')
_PROSE = 40


@lru_cache(maxsize=256)
def badge(word: str) -> SafeString:
    tone = words.TONES.get(word, "plain")
    return format_html('<span class="badge {}">{}</span>', tone, words.label(word))


def shown(value: Any, column: Column) -> str:
    """A plain value. What is not a SafeString is still to be escaped."""
    if value is None or value == "":
        return _UNKNOWN
    name = column.name.removeprefix("standing_")
    if column.kind == "bool":
        return "Yes" if value else "No"
    if column.kind == "int":
        return words.quantity(value, 0)
    if column.kind == "number":
        small = name.endswith(("_hz", "_mwh")) or 0 < abs(float(value)) < 0.1
        rounded = words.quantity(float(value), 3 if small else 2)
        rounded = words.share(float(value)) if name == "pass_pct" else rounded
        return SafeString(f'<span title="{text(float(value))}">{rounded}</span>')
    if column.kind == "money":
        return words.dollars(value)
    if column.kind == "time":
        return words.when(clock.parse_time(value).replace(microsecond=0))
    if name.endswith((*_STATES, "before", "after")) and value in words.TONES:
        return badge(value)
    items = str(value).split(";") if column.kind == "list" else [text(value)]
    ours = name in (*_VOCABULARY, *_STATES)
    return ", ".join(words.label(each) if ours and " " not in each else each for each in items)


def _compared(row: Row, column: Column) -> Column:
    """A row of `diff` names the report and the column that its two values are of."""
    if column.name in ("before", "after") and row.get("report") in REPORTS:
        for each in REPORTS[row["report"]].columns:
            if each.name == row["column"] and each.kind in ("money", "number"):
                return each
    return column


def _cell(row: Row, column: Column, links: Links) -> str:
    value, style = row[column.name], ""
    content = shown(value, _compared(row, column))
    content = content if isinstance(content, SafeString) else escape(content)
    if value not in (None, "") and column.name in links and (url := links[column.name](row)):
        content = f'<a href="{escape(url)}">{content}</a>'
    if column.kind in ("int", "number", "money"):
        style = ' class="num"'
    elif isinstance(value, str) and len(value) > _PROSE:
        style = ' class="prose"'
    return f"<td{style}>{content}</td>"


def body(rows: Iterable[Row], columns: Sequence[Column], links: Links) -> SafeString:
    lines = ("".join([_cell(row, column, links) for column in columns]) for row in rows)
    return SafeString("\n".join(f"<tr>{line}</tr>" for line in lines))


def usual_links(page: "Page") -> Links:
    """Where a cell leads in any table that does not say otherwise."""

    def unit(name: object) -> str | None:
        registry = page.view.registry
        known = name in registry.history or name in registry.groups or str(name).startswith("DSR:")
        return page.url("unit", name) if known else None

    def interval(row: Row) -> str | None:
        named = row.get("unit") and unit(row["unit"])
        return page.url("interval", row["unit"], at=row["interval_start"]) if named else None

    return {
        "unit": lambda row: unit(row["unit"]),
        "resource": lambda row: unit(row["resource"]),
        "interval_start": interval,
        "position": lambda row: page.url("event", row["position"]),
    }
