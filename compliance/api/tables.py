"""A table as a page of JSON, or whole as a file."""

import io
import re
from typing import Any

from django.http import FileResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils.http import content_disposition_header
from rest_framework import serializers as s
from rest_framework.response import Response

from compliance.api import shapes
from compliance.api.base import Strict, View, text
from compliance.errors import UsageError
from compliance.ledger import database
from compliance.runs import exports
from compliance.runs.columns import Column
from compliance.runs.report import Table

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class ColumnShape(s.Serializer):
    name = s.CharField()
    kind = s.CharField()
    about = s.CharField()


TABLE = {
    (200, "application/json"): shapes.page(
        "Table",
        s.DictField(),
        count=s.IntegerField(),
        position=s.IntegerField(help_text="How many of the ledger's events it rests on"),
        notes=shapes.sentences(),
        columns=ColumnShape(many=True),
    ),
    (200, "text/csv"): shapes.FILE,
    (200, XLSX): shapes.FILE,
}


class TableOptions(Strict):
    unit = text("Only this unit or resource")
    qse = text("Only what this QSE would see")
    format = s.ChoiceField(["json", "csv", "xlsx"], default="json", help_text="Files are not paged")
    limit = s.IntegerField(default=1000, min_value=1, max_value=10_000, help_text="Rows on a page")
    cursor = text("From `next`. Every page rests on the same events as the first.")


def described(column: Column) -> dict[str, str]:
    return {"name": column.name, "kind": column.kind, "about": column.about}


def _cursor(asked: dict[str, Any]) -> tuple[int, int] | None:
    """The position that the first page rested on, and the rows that have been given."""
    if "cursor" not in asked:
        return None
    if not (found := re.fullmatch("([0-9]{1,18})-([0-9]{1,18})", asked["cursor"])):
        raise UsageError("cursor: take it from the `next` of the page before")
    return int(found[1]), int(found[2])


def pinned(asked: dict[str, Any], name: str) -> str | int | None:
    """The position asked for under `name` or, on a later page of the present, the first's."""
    cursor = _cursor(asked)
    if name in asked or cursor is None or cursor[0] == database.head():
        return asked.get(name)
    return cursor[0]


def reply(
    view: View, table: Table, asked: dict[str, Any], name: str, position: int
) -> HttpResponseBase:
    if asked["format"] == "xlsx":
        book = io.BytesIO(exports.as_xlsx(table, name))
        return FileResponse(book, as_attachment=True, filename=f"{name}.xlsx", content_type=XLSX)
    if asked["format"] == "csv":
        return StreamingHttpResponse(
            exports.as_csv(table),
            content_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": content_disposition_header(True, f"{name}.csv")},
        )
    _, first = _cursor(asked) or (0, 0)
    end, count = first + asked["limit"], len(table.rows)
    return Response(
        {
            "results": [{c.name: r[c.name] for c in table.columns} for r in table.rows[first:end]],
            "next": view.link("cursor", f"{position}-{end}") if end < count else None,
            "count": count,
            "position": position,
            "notes": table.notes,
            "columns": [described(each) for each in table.columns],
        }
    )
