"""Each QSE's amounts and statement lines in a month, cached under a hash of their inputs."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from pydantic_core import from_json

from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL, Month
from compliance.rules.money import OTHERS
from compliance.runs.columns import Row
from compliance.runs.day import fleets
from settlement.rules import statement
from settlement.rules.missing import OK
from settlement.rules.statement import Line
from settlement.runs import deviation, emergency
from settlement.runs.exemptions import tests_of
from settlement.runs.inputs import Loads, load_qses
from settlement.runs.parties import Fleet

T = TypeVar("T")
# Of some rows: their status if they have no amount, whether they are estimates, and their number.
Kind = tuple[str | None, bool, int]


def instant(text: str) -> datetime:
    """A time that a report's row holds."""
    return datetime.fromisoformat(text).astimezone(UTC)


def line_of(row: Row) -> Line:
    """From a row of the `deviation`, `emergency` or `statement` report."""
    return Line(
        row["qse"] or "",
        instant(row["interval_start"]),
        row["charge_type"],
        None if row["amount"] is None else Decimal(row["amount"]),
        () if row["status"] == OK else tuple(row["status"].split(";")),
        row["basis"] == "estimated",
    )


def row_of(line: Line) -> Row:
    def text(amount: Decimal | None) -> str | None:
        return None if amount is None else str(amount)

    return {
        "qse": line.qse or None,
        "interval_start": clock.iso(line.interval_start),
        "charge_type": line.charge_type,
        "amount": text(line.amount),
        "basis": "estimated" if line.estimated else "measured",
        "status": ";".join(line.missing) or OK,
        "market_amount": text(line.market_amount),
        "load_mwh": None if line.load_mwh is None else float(line.load_mwh),
        "market_load_mwh": None if line.market_load_mwh is None else float(line.market_load_mwh),
        "shares_of_imported": None if line.load_mwh is None else line.of_imported,
    }


def kinds_of(rows: Iterable[Row]) -> list[Kind]:
    blank = (
        (row["status"] if row["amount"] is None else None, row["basis"] == "estimated")
        for row in rows
    )
    return [(*kind, count) for kind, count in Counter(blank).items()]


def _packed(lines: Iterable[Line]) -> str:
    """Text inside the cache's JSON, so that lines are decoded only when they are wanted."""
    return json.dumps(
        [(clock.micros(line.interval_start), *line[2:]) for line in lines], default=str
    )


def _unpacked(qse: str, text: str) -> list[Line]:
    def exact(number: str | None) -> Decimal | None:
        return None if number is None else Decimal(number)

    return [
        Line(
            *(qse, clock.from_micros(start), kind, exact(amount), tuple(missing), estimated),
            *(exact(market), exact(load), exact(whole), imported),
        )
        for start, kind, amount, missing, estimated, market, load, whole, imported in json.loads(
            text
        )
    ]


class Account:
    """What one QSE's own resources owe and earn. It reads nothing of another QSE's."""

    def __init__(self, view: LedgerView, qse: str, month: Month):
        self.view, self.qse, self.month = view, qse, month
        self.fleet = Fleet.of(view, qse, month)

    @classmethod
    def of(cls, view: LedgerView, qse: str, month: Month) -> "Account":
        return view.memo(("account", qse, month), lambda: cls(view, qse, month))

    @cached_property
    def _key(self) -> str:
        view, month = self.view, self.month
        prices = view.memo(("prices key", month), lambda: view.series_key("prices", month.days))
        # An episode that is under way when the month begins takes its BP and curve from before.
        days = clock.days((month + -1).first_day, month.last_day)
        paid = {name for name, _ in emergency.episode_days(self.fleet)}
        read = ("base_points", "snapshots", "meter", "curves") if paid else ()
        tests = [
            (t.vdi, t.retest, t.end_known, list(t.observed.members_mw))
            for t in tests_of(view, self.qse, month)
        ]
        keys = [view.series_key(series, days, paid) for series in read]
        # A train is charged at one node, but each member is paid at its own.
        nodes = [each.settlement_point for party in self.fleet.parties for each in party.members]
        return fingerprint(self.fleet.key, prices, keys, tests, nodes)

    def _cached(self, what: str, build: Callable[[], T]) -> T:
        return self.view.cached(f"{what} {self.month} {self.qse}", self._key, build)

    @cached_property
    def charges(self) -> list[Row]:
        return self._cached("charges", lambda: deviation.charges(self.fleet))

    @cached_property
    def charge_kinds(self) -> list[Kind]:
        return self._cached("charge kinds", lambda: kinds_of(self.charges))

    @cached_property
    def payments(self) -> list[Row]:
        def build() -> list[Row]:
            touched = emergency.episode_days(self.fleet)
            return [p.row() for each in touched for p in emergency.payments(self.fleet, *each)]

        return self._cached("payments", build)

    @cached_property
    def packed_lines(self) -> dict[str, str]:
        """By day."""

        def build() -> dict[str, str]:
            days = defaultdict(list)
            for line in statement.qse_lines(map(line_of, [*self.charges, *self.payments])):
                days[str(clock.operating_day(line.interval_start))].append(line)
            return {day: _packed(lines) for day, lines in days.items()}

        return self._cached("own lines", build)

    @cached_property
    def _line_index(self) -> dict[str, tuple[int, str]]:
        """By day, the number of its lines and their hash."""

        def build() -> dict[str, tuple[int, str]]:
            held = self.packed_lines.items()
            return {day: (len(from_json(text)), fingerprint(text)) for day, text in held}

        return self._cached("line index", build)

    def line_count(self, day: date) -> int:
        return self._line_index.get(str(day), (0, ""))[0]

    def lines_key(self, day: date) -> str:
        return self._line_index.get(str(day), (0, ""))[1]

    def lines(self, day: date) -> list[Line]:
        return _unpacked(self.qse, self.packed_lines.get(str(day), "[]"))

    @cached_property
    def unassessed(self) -> dict[date, tuple[int, set[str]]]:
        """By day: the quarter hours not assessed, counted for each party, and what they lack."""
        quarters: dict[date, dict[str, list[range]]] = defaultdict(lambda: defaultdict(list))
        missing = defaultdict(set)
        for gap in deviation.gaps(self.fleet):
            last = clock.operating_day(gap.end - clock.TICK)
            for day in clock.days(clock.operating_day(gap.start), last):
                start, end = clock.day_start(day), clock.day_end(day)
                ends = max(gap.start, start), min(gap.end, end)
                run = range(*((each - start) // SETTLEMENT_INTERVAL for each in ends))
                quarters[day][gap.party.name].append(run)
                missing[day].add(gap.missing)
        return {
            day: (sum(len(set().union(*runs)) for runs in parties.values()), missing[day])
            for day, parties in quarters.items()
        }


def resource_qses(view: LedgerView, month: Month) -> list[str]:
    """The QSEs that represent a resource at some time in the month."""

    def build() -> list[str]:
        epochs = view.registry.epochs(month.first_day, month.last_day)
        return sorted({qse for first, _ in epochs for qse in fleets(view, first)})

    return view.memo(("resource qses", month), build)


def accounts(
    view: LedgerView, month: Month, qses: Iterable[str] | None = None
) -> Iterator[Account]:
    wanted = None if qses is None else set(qses)
    chosen = [qse for qse in resource_qses(view, month) if wanted is None or qse in wanted]
    for done, qse in enumerate(chosen):
        if view.progress:
            view.progress(done, len(chosen))
        yield Account.of(view, qse, month)


def _allocation(view: LedgerView, day: date, what: str, build: Callable[[], T]) -> T:
    """Cached work on a day's allocation to load, which rests on every QSE's amounts."""

    def key() -> str:
        amounts = "".join(f"{a.qse};{a.lines_key(day)};" for a in _every(view, day))
        loads = view.series_key("load", [day]), sorted(load_qses(view, Month.of(day))[day])
        return fingerprint(amounts, loads)

    slot = f"{what} {day}"
    return view.memo(slot, lambda: view.cached(slot, view.memo(("load key", day), key), build))


def _every(view: LedgerView, day: date) -> list[Account]:
    month = Month.of(day)
    return view.memo(("accounts", month), lambda: list(accounts(view, month)))


def _packed_load_lines(view: LedgerView, day: date) -> dict[str, str]:
    def build() -> dict[str, str]:
        lines = [line for account in _every(view, day) for line in account.lines(day)]
        by_qse = defaultdict(list)
        for line in statement.load_lines(lines, Loads(view, day).shares) if lines else ():
            by_qse[line.qse].append(line)
        return {name: _packed(held) for name, held in by_qse.items()}

    return _allocation(view, day, "load lines", build)


def load_lines(view: LedgerView, day: date, qse: str | None = None) -> list[Line]:
    held = _packed_load_lines(view, day)
    return [line for n, text in held.items() if qse in (None, n) for line in _unpacked(n, text)]


def _serves_load(view: LedgerView, day: date, qse: str | None) -> bool:
    return qse in (None, OTHERS) or qse in load_qses(view, Month.of(day))[day]


def statement_lines(view: LedgerView, day: date, qse: str | None = None) -> list[Line]:
    """A day's lines, of one QSE or of all."""
    held = accounts(view, Month.of(day), None if qse is None else [qse])
    own = [line for account in held for line in account.lines(day)]
    return own + load_lines(view, day, qse) if _serves_load(view, day, qse) else own


def line_counts(view: LedgerView, day: date, qse: str | None = None) -> dict[str, int]:
    """How many of `statement_lines` each QSE has, once that is known without reading them."""

    def of_load() -> dict[str, int]:
        return {name: len(from_json(text)) for name, text in _packed_load_lines(view, day).items()}

    held = _every(view, day) if qse is None else accounts(view, Month.of(day), [qse])
    counts = Counter({each.qse: each.line_count(day) for each in held})
    if _serves_load(view, day, qse):
        counts.update(_allocation(view, day, "load line counts", of_load))
    return {name: count for name, count in counts.items() if count and qse in (None, name)}
