"""Settlement's reports. A charge is positive and a payment negative."""

from collections.abc import Callable
from datetime import date
from functools import partial

from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.runs.columns import Column, Row
from compliance.runs.report import Chunked, Query, Report, Table
from settlement.rules.statement import CHARGE_TYPES, qse_lines
from settlement.runs import deviation, notes, statements
from settlement.runs.accounts import Account, accounts, kinds_of, line_counts, line_of, row_of
from settlement.runs.measures import BOTH, OWN, has_dispatch
from settlement.runs.totals import daily_totals, is_complete, summed, totals_row

QSE = Column("qse")
START = Column("interval_start", "time")
CHARGE_TYPE = Column("charge_type", about=", ".join(CHARGE_TYPES))
AMOUNT = Column("amount", "money", "A charge is positive and a payment negative")
BASIS = Column("basis", about="measured, or estimated if any interval behind it is")
STATUS = Column("status", "list", "ok, or what is missing")
COMPLETE = Column("complete", "bool", "The period is over, and nothing is missing")
_OF_IMPORTED = Column(
    "shares_of_imported", "bool", "Shares are of the loads imported, not the system's", brief=False
)
SHARE = (
    _OF_IMPORTED,
    Column("market_amount", "money", "The total that is allocated to load", brief=False),
    Column("load_mwh", "number", "The QSE's load, floored at 0", brief=False),
    Column("market_load_mwh", "number", "The load of which it is a share", brief=False),
)
_NODE = (
    Column("settlement_point", brief=False),
    Column("node_price", "number", "RTSPP, in $/MWh", brief=False),
)
_TOTALS = (
    *(Column(name.lower(), "money") for name in CHARGE_TYPES),
    Column("net", "money", "The sum of the amounts that are known"),
    COMPLETE,
    BASIS,
    Column("unassessed", "int", "Quarter hours of its resources that could not be assessed"),
    Column("missing", "list", brief=False),
    _OF_IMPORTED,
)


def lacks(query: Query) -> list[str]:
    return [] if has_dispatch(query.view, query.month) else ["telemetry"]


def _accounts(query: Query) -> list[Account]:
    qses = query.qses
    if qses is None and query.unit:
        qses = list(query.view.registry.linked_qses([query.unit]))
    return list(accounts(query.view, query.month, qses))


def _rows(query: Query, of: Callable[[Account], list[Row]]) -> list[Row]:
    """With a unit, those of whatever is charged together with it."""
    rows: list[Row] = []
    for account in _accounts(query):
        alike = [p for p in account.fleet.parties if query.unit in (p.name, *p.resources)]
        named = {query.unit, *(party.name for party in alike)}
        named |= {name for p in alike if p.name == query.unit for name in p.resources}
        wanted = (r for r in of(account) if {r["resource"], r.get("unit")} & named - {None})
        rows += wanted if query.unit else of(account)
    return rows


def _deviation(query: Query) -> Table:
    held, said = _accounts(query), notes.on_deviation(query)
    days = (day for account in held for day in account.unassessed.values())
    if not query.unit and (count := sum(number for number, _ in days)):
        said.insert(0, f"{count:,} quarter hours could not be assessed; see statement-gaps.")
    if query.unit or query.qse is not None:
        rows = _rows(query, lambda account: account.charges)
        return Table(rows, notes.on_rows(kinds_of(rows)) + said)

    def make(account: Account, wanted: slice) -> list[Row]:
        return [DEVIATION.plain(row) for row in account.charges[wanted]]

    chunks = ((sum(kind[-1] for kind in a.charge_kinds), partial(make, a)) for a in held)
    kinds = [kind for account in held for kind in account.charge_kinds]
    return Table(Chunked(chunks, sortable=True), notes.on_rows(kinds) + said)


def _emergency(query: Query) -> Table:
    rows = _rows(query, lambda account: account.payments)
    return Table(rows, notes.on_rows(kinds_of(rows)) + notes.on_emergency(query, rows))


def _statement(query: Query) -> Table:
    totals = {qse: summed(days.values()) for qse, days in daily_totals(query).items()}
    complete = {qse: is_complete(query, each, query.month.end) for qse, each in totals.items()}
    said = notes.on_statements(query, totals) + notes.on_deviation(query)

    def finished(row: Row) -> Row:
        return STATEMENT.plain(row | {"complete": complete.get(row["qse"] or "")})

    def make(qse: str, day: date, wanted: slice) -> list[Row]:
        return list(map(finished, statements.lines_by_qse(query.view, [day], qse)[qse][wanted]))

    if query.unit:
        own = _rows(query, lambda account: account.charges + account.payments)
        said.insert(0, f"Only the amounts of {query.unit}, with nothing allocated to load.")
        return Table([finished(row_of(line)) for line in qse_lines(map(line_of, own))], said)
    # A market's month has hundreds of thousands, so each QSE's day is made when it is wanted.
    counts = {day: line_counts(query.view, day, query.qse) for day in query.month.days}
    held = sorted((qse, day, count) for day, each in counts.items() for qse, count in each.items())
    chunks = ((count, partial(make, qse, day)) for qse, day, count in held)
    return Table(Chunked(chunks, sortable=True), said)


def _totals(query: Query) -> Table:
    totals = {qse: summed(days.values()) for qse, days in daily_totals(query).items()}
    rows = [totals_row(query, qse, each, query.month.end) for qse, each in totals.items()]
    return Table(rows, notes.on_statements(query, totals))


def _days(query: Query) -> Table:
    totals = daily_totals(query)
    rows = [
        totals_row(query, qse, each, clock.day_end(day)) | {"day": day}
        for qse, days in totals.items()
        for day, each in days.items()
    ]
    whole = {qse: summed(days.values()) for qse, days in totals.items()}
    return Table(rows, notes.on_statements(query, whole))


def _gaps(query: Query) -> Table:
    rows = [
        {
            "resource": gap.party.name,
            "members": gap.party.resources if len(gap.party.members) > 1 else None,
            "qse": account.qse or None,
            "start": gap.start,
            "end": gap.end,
            "quarter_hours": (gap.end - gap.start) // SETTLEMENT_INTERVAL,
            "missing": gap.missing,
        }
        for account in _accounts(query)
        for gap in sorted(deviation.gaps(account.fleet), key=lambda g: (g.party.name, g.start))
    ]
    return Table(rows)


DEVIATION = Report(
    "deviation",
    "Deviation charges",
    (
        *(Column("resource"), START),
        Column("volume_mwh", "number", "Beyond the tolerance; a group's members each show 1/N"),
        Column("price", "number", "As applied, in $/MWh"),
        *(AMOUNT, BASIS, STATUS, QSE),
        Column("direction", about="over or under"),
        Column("unit", about="The resource, group or train that is charged", brief=False),
        Column("members", "list", "The resources of that group or train", brief=False),
        Column("instructed_mw", "number", "S: the unit's AABP, or AASP", brief=False),
        Column("actual_mwh", "number", "E: the unit's TWTG", brief=False),
        *_NODE,
        Column("charge_type", brief=False),
    ),
    ("resource", "interval_start"),
    _deviation,
    measures=(OWN.name,),
    compared=("amount", "volume_mwh", "price", "status"),
    lacks=lacks,
)

EMERGENCY = Report(
    "emergency",
    "Emergency energy payments",
    (
        *(Column("resource"), START),
        Column("ebpwapr", "number", "The weighted price on the offer curve, in $/MWh"),
        Column("emre_mwh", "number", "The energy above BP"),
        *(AMOUNT, STATUS, QSE),
        Column("episode", about="emergency or capacity_test"),
        Column("episode_start", "time", brief=False),
        Column("bp_mw", "number", "The last Base Point before the episode", brief=False),
        Column("aebp_mwh", "number", brief=False),
        Column("metered_mwh", "number", brief=False),
        *_NODE,
        Column("charging_price", "number", "W, for storage under rtcb", brief=False),
        Column("charging_mwh", "number", "Charging beyond BP; negative", brief=False),
        Column("basis", brief=False),
    ),
    ("resource", "interval_start"),
    _emergency,
    measures=(OWN.name,),
    compared=("amount", "emre_mwh", "ebpwapr", "status"),
    lacks=lacks,
)

STATEMENT = Report(
    "statement",
    "Statement lines",
    (QSE, START, CHARGE_TYPE, AMOUNT, BASIS, STATUS, COMPLETE, *SHARE),
    ("qse", "interval_start", "charge_type"),
    _statement,
    measures=BOTH,
    compared=("amount", "status"),
    lacks=lacks,
)

TOTALS = Report(
    "statement-totals",
    "Statement totals by QSE",
    (QSE, *_TOTALS),
    ("qse",),
    _totals,
    measures=BOTH,
    compared=("net",),
    lacks=lacks,
)

DAYS = Report(
    "statement-days",
    "Statement totals by QSE and day",
    (QSE, Column("day", "date"), *_TOTALS),
    ("qse", "day"),
    _days,
    measures=BOTH,
    lacks=lacks,
)

GAPS = Report(
    "statement-gaps",
    "Quarter hours that could not be assessed",
    (
        Column("resource", about="The resource, group or train"),
        QSE,
        *(Column("start", "time"), Column("end", "time")),
        Column("quarter_hours", "int"),
        Column("missing"),
        Column("members", "list", "The resources of that group or train", brief=False),
    ),
    ("resource", "start", "missing"),
    _gaps,
    measures=(OWN.name,),
    lacks=lacks,
)
