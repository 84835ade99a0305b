"""A layout says which headers hold which fields. A table is known by its header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import Literal

from compliance.errors import Refused
from compliance.ingest.summary import quoted

Kind = Literal["time", "date", "hour", "name", "status", "flag", "number", "price", "text"]

_KINDS: Mapping[Kind, str] = {
    "time": "time interval_end submitted_at",
    "date": "date",
    "hour": "hour",
    "name": "resource qse settlement_point point_type curve resource_type market service "
    "substation unit",
    "status": "status",
    "flag": "repeated regulating below_hdl emergency not_to_exceed covers_nonspin",
    "price": "price reg_up_price reg_down_price " + " ".join(f"price{n}" for n in range(1, 11)),
    "text": "offer tag column mapping",
}
KINDS = {name: kind for kind, names in _KINDS.items() for name in names.split()}


def plain(header: str) -> str:
    """A header less its case, spacing and punctuation: `Base Point (MW)` is `base_point_mw`."""
    return re.sub(r"[\W_]", "", header.casefold())


@dataclass(frozen=True)
class Layout:
    name: str
    # A series, or one of the other things that `reading` knows how to make.
    makes: str
    # Each field's headers, parted by "|". Messages use the first.
    required: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    # What a blank makes of its row, in a required column of numbers or statuses.
    blank: Literal["missing", "refused", "kept"] = "missing"
    # The length of the periods that the rows start, if they are not samples.
    step: timedelta | None = None
    # Headers which show that a table is something else.
    never: tuple[str, ...] = ()
    # Whether a column that is not ours deserves a warning, as a likely slip.
    ours: bool = False
    # The kinds of fields whose names do not give them. Any other field is a number.
    kinds: Mapping[str, Kind] = field(default_factory=dict)

    def kind(self, name: str) -> Kind:
        return self.kinds.get(name) or KINDS.get(name, "number")

    @cached_property
    def headers(self) -> dict[str, list[str]]:
        fields = {**self.required, **self.optional}
        return {name: [plain(h) for h in headers.split("|")] for name, headers in fields.items()}

    def lacks(self, header: set[str]) -> list[str]:
        """The required columns that are not among these plain headers."""
        barred = any(plain(each) in header for each in self.never)
        return [
            headers.partition("|")[0]
            for name, headers in self.required.items()
            if barred or header.isdisjoint(self.headers[name])
        ]

    def known(self, header: set[str]) -> int:
        """How many of these plain headers are its own. Anything with times may flag an hour."""
        fields = (each for name, each in self.headers.items() if name != "repeated")
        return sum(not header.isdisjoint(headers) for headers in fields)

    def columns(self, header: Sequence[str]) -> dict[str, int]:
        """The place of each field that the table has."""
        places: dict[str, list[int]] = {}
        for place, cell in enumerate(header):
            places.setdefault(plain(cell), []).append(place)
        found = {}
        for name, headers in self.headers.items():
            if matches := next((places[each] for each in headers if each in places), None):
                if len(matches) > 1:
                    raise Refused(f"two columns are headed {quoted(header[matches[0]])}")
                found[name] = matches[0]
        return found
