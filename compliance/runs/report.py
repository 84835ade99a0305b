"""A report is declared once; the command line, API, pages and exports all read that."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, overload

from compliance.errors import Forbidden, Unknown
from compliance.ledger.event import Role
from compliance.ledger.view import LedgerView
from compliance.rules.clock import Month, Year
from compliance.runs.columns import Column, Row, plain

REPORTS: dict[str, "Report"] = {}
Key = tuple[Any, ...]
# A row before and after; None where there was none.
Pair = tuple[Row | None, Row | None]


@dataclass(frozen=True)
class Query:
    view: LedgerView
    period: Month | Year
    # A unit, resource or train.
    unit: str | None = None
    # Only what this QSE may see: a filter for the staff, and the limit for a QSE's own users.
    qse: str | None = None
    # Pages take published results that are waiting to be recomputed, and mark them.
    stale_ok: bool = False

    @property
    def month(self) -> Month:
        assert isinstance(self.period, Month)
        return self.period

    @property
    def qses(self) -> list[str] | None:
        return None if self.qse is None else [self.qse]


@dataclass
class Table:
    # Builders may give datetimes, Decimals, floats and lists; `Report.run` makes them plain.
    rows: Sequence[Row]
    # Sentences that qualify the rows. With a QSE in the query, they name nothing of another's.
    notes: list[str] = field(default_factory=list)
    columns: Sequence[Column] = ()


class Chunked(Sequence[Row]):
    """Plain rows that are made a chunk at a time, only when they are asked for."""

    def __init__(
        self, chunks: Iterable[tuple[int, Callable[[slice], list[Row]]]], sortable: bool = False
    ):
        self._chunks = list(chunks)
        # Whether a page may make all of them to sort or search, however many there are.
        self.sortable = sortable

    def __len__(self) -> int:
        return sum(size for size, _ in self._chunks)

    def __iter__(self) -> Iterator[Row]:
        return (row for size, make in self._chunks for row in make(slice(0, size)))

    @overload
    def __getitem__(self, wanted: int) -> Row: ...
    @overload
    def __getitem__(self, wanted: slice) -> list[Row]: ...
    def __getitem__(self, wanted: int | slice) -> Row | list[Row]:
        if isinstance(wanted, int):
            number = range(len(self))[wanted]
            return self[number : number + 1][0]
        start, stop, step = wanted.indices(len(self))
        rows = []
        for size, make in self._chunks:
            if max(start, 0) < min(stop, size):
                rows += make(slice(max(start, 0), min(stop, size)))
            start, stop = start - size, stop - size
        return rows[::step]


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    columns: Sequence[Column]
    # The columns that name a row.
    key: tuple[str, ...]
    build: Callable[[Query], Table]
    # The measures to bring up to date first.
    measures: tuple[str, ...] = ()
    period: type[Month] | type[Year] = Month
    roles: tuple[Role, ...] = ("admin", "monitor", "qse")
    # The columns that `diff` and a what-if compare. With none, `diff` passes the report over.
    compared: tuple[str, ...] = ()
    # Whether `diff` includes it unasked.
    in_diff: bool = True
    # The inputs that the period lacks for it. Pages hide a report that lacks any.
    lacks: Callable[[Query], list[str]] = lambda query: []
    # A quicker way to the rows that differ between two queries, for a very long report.
    differing: Callable[[Query, Query], Iterable[Pair]] | None = None

    def __post_init__(self) -> None:
        REPORTS[self.name] = self

    def query(
        self,
        view: LedgerView,
        period: str,
        unit: str | None = None,
        qse: str | None = None,
        *,
        stale_ok: bool = False,
    ) -> Query:
        """From what a user typed. `qse` is trusted: check a typed one with `view.require_qse`."""
        parsed = self.period.parse(period)
        unit = view.registry.require_subject(unit, qse) if unit else None
        return Query(view, parsed, unit, qse, stale_ok)

    def run(self, query: Query) -> Table:
        table = self.build(query)
        if not isinstance(table.rows, Chunked):
            table.rows = [row for row in map(self.plain, table.rows) if _wanted(row, query)]
        if any(query.view.index(month).simulated for month in query.period.months):
            table.notes.insert(0, "This period holds simulated data.")
        return replace(table, columns=self.columns)

    def plain(self, row: Mapping[str, Any]) -> Row:
        return {column.name: plain(row.get(column.name)) for column in self.columns}

    def key_of(self, row: Row) -> Key:
        return tuple(row[name] for name in self.key)


def _wanted(row: Row, query: Query) -> bool:
    """A net under the builders: a row that names only other QSEs or other units is dropped."""
    if query.qse is not None and query.qse not in (row.get("qse", query.qse) or "").split(";"):
        return False
    named = [row[name] for name in ("unit", "resource", "group", "members") if row.get(name)]
    if not query.unit or not named:
        return True
    groups, members = query.view.registry.groups, query.view.registry.members_of(query.unit)
    names = {name for each in named for name in each.split(";")}
    return any(name in members or query.unit in groups.get(name, ()) for name in names)


def report(name: str, role: Role = "admin") -> Report:
    found = REPORTS.get(name.strip().lower())
    if found is None:
        raise Unknown.among("report", name, REPORTS)
    if role not in found.roles:
        raise Forbidden(f"the {found.name} report is for: {', '.join(found.roles)}")
    return found
