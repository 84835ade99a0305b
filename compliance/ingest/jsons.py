"""JSON: a list of objects, an object a line, or a reply of ERCOT's Public API."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import polars as pl

from compliance.errors import Refused
from compliance.ingest import limits
from compliance.ingest.faults import Faults
from compliance.ingest.sources import Source
from compliance.ingest.summary import count, quoted
from compliance.ingest.table import Table, Unreadable
from compliance.ingest.text import utf8

Record = dict[str, Any]
_OPENING = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[{\]])')
_LISTS = ("data", "events", "results", "rows", "records")


def is_json(source: Source) -> bool:
    head = next(utf8(source.content(4096), lambda _: None))
    return bool(_OPENING.match(head))


class Json(Table):
    def __init__(self, source: Source, warn: Callable[[str], None]) -> None:
        super().__init__(warn)
        self._records: list[tuple[int, Record]] = []
        self._faults: list[tuple[int, str]] = []
        self.header = []
        self._read(_whole(source, warn))
        keys = {key: None for _, record in self._records for key in record}
        self.header = self.header or list(keys)

    def records(self, faults: Faults) -> list[tuple[int, Record]]:
        """Each object as it was written, with its line or its place in the list."""
        for row, cause in self._faults:
            faults.add(row, None, cause)
        return self._records

    def batches(
        self, columns: Mapping[str, int], faults: Faults, numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        records = self.records(faults)
        cells = {
            name: [_text(record.get(self.header[place])) for _, record in records]
            for name, place in columns.items()
        }
        rows = pl.Series("row", [row for row, _ in records], pl.Int64)
        yield pl.DataFrame(cells, dict.fromkeys(columns, pl.String)).with_columns(rows)

    def _read(self, text: str) -> None:
        lines = text.split("\n") if re.match(r"\s*\{.*\}\s*\n\s*\{", text) else None
        if lines is None:
            try:
                items = list(enumerate(self._list(_load(text)), 1))
            except (ValueError, RecursionError) as error:
                if isinstance(error, Refused):
                    raise
                raise Refused(f"the JSON is cut off or damaged: {error}") from None
        else:
            items = []
            for row, line in enumerate(lines, 1):
                try:
                    items += [(row, _load(line))] if line.strip("\x1a \t\r") else []
                except (ValueError, RecursionError) as error:
                    cause = getattr(error, "msg", error)
                    self._faults.append((row, f"the JSON is cut off or damaged: {cause}"))
        for row, item in items:
            if isinstance(item, dict):
                self._records.append((row, item))
            else:
                self._faults.append((row, f"{quoted(item)} is not an object with the right fields"))

    def _list(self, document: object) -> list[object]:
        if not isinstance(document, dict):
            return document if isinstance(document, list) else [document]
        if isinstance(fields := document.get("fields"), list):
            return self._reply(document, fields)
        lists = [document[key] for key in _LISTS if isinstance(document.get(key), list)]
        return lists[0] if lists and "type" not in document else [document]

    def _reply(self, reply: Record, fields: list[object]) -> list[object]:
        self.header = [str(each.get("name") if isinstance(each, dict) else each) for each in fields]
        rows, meta = reply.get("data") or [], reply.get("_meta")
        if not isinstance(rows, list):
            raise Unreadable("the reply's data is not a list of rows")
        announced = meta.get("totalRecords") if isinstance(meta, dict) else None
        if isinstance(announced, int) and announced > len(rows):
            self.warn(
                f"the reply holds {count(len(rows), 'row')} of the {announced:,} that it "
                "announces: import its other pages too"
            )
        return [
            dict(zip(self.header, row, strict=True))
            if isinstance(row, list) and len(row) == len(self.header)
            else row
            for row in rows
        ]


def _whole(source: Source, warn: Callable[[str], None]) -> str:
    too_large = Refused(f"JSON is limited to {limits.size(limits.JSON_BYTES)}; split the file")
    if source.size > limits.JSON_BYTES:
        raise too_large
    text = bytearray()
    for block in utf8(source.content(), warn):
        text += block
        if len(text) > limits.JSON_BYTES:
            raise too_large
    return text.decode().rstrip("\x1a")


def _object(pairs: list[tuple[str, object]]) -> Record:
    record = dict(pairs)
    if len(record) < len(pairs):
        for key, value in pairs:
            if record[key] != value:
                raise ValueError(f"{quoted(key)} is given twice, with different values")
    return record


_load = json.JSONDecoder(object_pairs_hook=_object).decode


def _text(value: object) -> str | None:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    return None if value is None else json.dumps(value)
