"""Any table on a page: sorted, searched and paged on the server, and offered as a file."""

import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from django.core.paginator import Page as Leaf
from django.core.paginator import Paginator
from django.http import HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.utils.http import content_disposition_header

from compliance.rules import clock
from compliance.runs import exports
from compliance.runs.columns import Column, Row, text
from compliance.runs.report import Chunked, Table
from compliance.web import cells, words

if TYPE_CHECKING:
    from compliance.web.page import Page

# A longer table that is made a page at a time is not sorted or searched, unless it allows that.
_SORTED_ROWS = 20_000
_NUMERIC = ("int", "number", "money")
_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Listing:
    """Pass it to `Page.render`, and write `{{ name }}` in the template.

    `name` sets its parameters apart from those of the page's other tables, and names its files.
    `links` gives, for a column, the address behind a row's cell. `shown` picks the columns seen
    at first, in place of the brief ones. `lazy` rows are never read beyond the page shown.
    If the rows shown are also `drawn`, sorting or paging them renews the whole page.
    """

    def __init__(
        self,
        page: "Page",
        name: str,
        table: Table,
        *,
        title: str = "",
        links: cells.Links | None = None,
        shown: Sequence[str] = (),
        labels: Mapping[str, str] | None = None,
        empty: str = "There is nothing to show.",
        sort: str = "",
        size: int = 50,
        lazy: bool = False,
        drawn: bool = False,
    ):
        self.page, self.name, self.table = page, name, table
        self.title, self.empty, self.size, self.drawn = title, empty, size, drawn
        self.links = {**cells.usual_links(page), **(links or {})}
        self.labels = labels or {}
        self.by_name = {column.name: column for column in table.columns}
        self.brief = [self.by_name[each] for each in shown] or [c for c in table.columns if c.brief]
        self.sortable = not lazy and not (
            isinstance(table.rows, Chunked)
            and not table.rows.sortable
            and len(table.rows) > _SORTED_ROWS
        )
        self.search, self.sort = self._get("q"), self._get("sort") or sort
        self.wide = bool(self._get("all"))

    def _get(self, option: str) -> str:
        return self.page.get(f"{self.name}.{option}")

    def _with(self, **options: object) -> str:
        changes = {"page": None} | options
        return self.page.here(**{f"{self.name}.{name}": value for name, value in changes.items()})

    @property
    def columns(self) -> Sequence[Column]:
        rest = [column for column in self.table.columns if column not in self.brief]
        return [*self.brief, *rest] if self.wide else self.brief

    @cached_property
    def rows(self) -> Sequence[Row]:
        if not self.sortable or not (self.search or self.sort):
            return self.table.rows
        terms = _folded(self.search).split()
        rows = [row for row in self.table.rows if not terms or _holds(row, self.by_name, terms)]
        if column := self.by_name.get(self.sort.removeprefix("-")):
            known = [row for row in rows if row[column.name] not in (None, "")]
            known.sort(key=lambda row: _order(row, column), reverse=self.sort.startswith("-"))
            rows = known + [row for row in rows if row[column.name] in (None, "")]
        return rows

    @cached_property
    def leaf(self) -> "Leaf[Row]":
        return Paginator(self.rows, self.size).get_page(self._get("page"))

    def _heading(self, column: Column) -> dict[str, object]:
        order = {column.name: "ascending", f"-{column.name}": "descending"}.get(self.sort)
        return {
            "label": self.labels.get(column.name) or words.label(column.name),
            "about": column.about,
            "numeric": column.kind in _NUMERIC,
            "order": order,
            "url": self._with(sort=f"-{column.name}" if order == "ascending" else column.name),
        }

    def __str__(self) -> str:
        leaf, columns, request = self.leaf, self.columns, self.page.request
        path = urlsplit(self.page.here()).path
        context = {
            "page": self.page,
            "table": self,
            "headings": [self._heading(column) for column in columns],
            "body": cells.body(leaf, columns, self.links),
            # The frame of the page says so once.
            "notes": [each for each in self.table.notes if "holds simulated data" not in each],
            # Loaded into another page, whose address must stay.
            "embedded": urlsplit(request.headers.get("HX-Current-URL", path)).path != path,
            "unsearched": self._with(q=None),
            "previous": leaf.has_previous() and self._with(page=leaf.number - 1),
            "next": leaf.has_next() and self._with(page=leaf.number + 1),
            "other_columns": len(self.brief) < len(self.by_name)
            and self._with(all=None if self.wide else 1, page=self._get("page")),
            "csv": self._with(export="csv"),
            "xlsx": self._with(export="xlsx"),
        }
        return render_to_string("web/parts/table.html", context)

    def answer(self) -> HttpResponseBase | None:
        """This table alone, if the request is for a file of it or for its next state."""
        chosen, table = self._get("export"), self.table
        if chosen not in ("csv", "xlsx"):
            alone = self.page.request.headers.get("HX-Target") == f"table-{self.name}"
            return HttpResponse(str(self)) if alone else None
        table = Table(self.rows, table.notes, table.columns)
        response: HttpResponseBase
        if chosen == "csv":
            lines = exports.as_csv(table)
            response = StreamingHttpResponse(lines, content_type="text/csv; charset=utf-8")
        else:
            response = HttpResponse(exports.as_xlsx(table, self.name), content_type=_EXCEL)
        known = f"-as-of-{self.page.view.position}" if self.page.as_of else ""
        return as_download(response, f"{self.name}-{self.page.month}{known}.{chosen}")


def as_download(response: HttpResponseBase, name: str) -> HttpResponseBase:
    safe = re.sub(r"[^\w.\- ]", "_", name)
    response["Content-Disposition"] = content_disposition_header(True, safe) or ""
    return response


def _folded(words: str) -> str:
    return words.casefold().replace("_", " ")


def _holds(row: Row, columns: Collection[str], terms: Sequence[str]) -> bool:
    line = _folded(" ".join(value for name in columns if isinstance(value := row[name], str)))
    return all(term in line for term in terms)


def _order(row: Row, column: Column) -> Any:
    value = row[column.name]
    if column.kind == "time":
        return clock.parse_time(value)
    if column.kind in _NUMERIC:
        return Decimal(value) if isinstance(value, str) else value
    return text(value).casefold()
