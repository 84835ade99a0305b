"""The reports of section 8.1.1.4.1, and those of the registry and the rules."""

from collections.abc import Sequence
from itertools import groupby

from compliance.rules import clock
from compliance.rules.parameters import PARAMETERS
from compliance.rules.postings import GENERATION_ITEMS, LOAD_ITEMS
from compliance.runs import interval_rows, measures, staleness
from compliance.runs.columns import Column, Row, plain, text
from compliance.runs.measures import GREDP
from compliance.runs.report import Query, Report, Table
from compliance.runs.results import results
from compliance.runs.units import Unit, candidates

_UNIT = (Column("unit"), Column("qse", "list"))
_JUDGEMENT = (
    Column("verdict", about="pass, fail or not_scored"),
    Column("basis", about="measured if no estimated interval could turn the verdict"),
    Column("complete", "bool", "The period is over, and little enough data is missing"),
)
_PROVENANCE = (
    Column("estimated", "int", "Scored intervals that are estimates", brief=False),
    Column("missing", "list", "Inputs that some interval lacks", brief=False),
    Column("kind", brief=False),
    Column("edition", "list", brief=False),
    Column("unconfirmed", "list", "Unconfirmed parameters that it rests on", brief=False),
)


def _rows(query: Query, kind: str) -> list[Row]:
    rows, view = [], query.view
    for result in results(query, GREDP, kind):
        if query.qse is None or result.qses == (query.qse,):
            rows.append(result.row)
        else:
            own = measures.results_named(view, query.month, result.row["unit"], query.qse)
            same = (each for each in own if (each.kind, each.subject) == (kind, result.subject))
            rows += [each.row | {"complete": False} for each in same]
    return [row for row in rows if query.unit is None or _is_asked(query, row["unit"])]


def _is_asked(query: Query, unit: str) -> bool:
    registry, asked = query.view.registry, str(query.unit)
    return unit in registry.members_of(asked) or asked in registry.groups.get(unit, ())


def _notes(query: Query, rows: Sequence[Row]) -> list[str]:
    view, month, notes = query.view, query.month, []
    missing = {name for row in rows if row["estimated"] for name in row["missing"].split(";")}
    if "four_second_telemetry" in missing:
        notes.append(
            "An estimate from SCED snapshots cannot see regulation or frequency response, "
            "so an estimated failure is not a finding of non-compliance."
        )
    elif lacking := sorted(missing & {"frequency", "hsl", "regulation", "set_point"}):
        notes.append(
            f"Some intervals are estimates, for lack of: {', '.join(lacking)}. An estimate cannot "
            "see the regulation or frequency response that those would show."
        )
    if names := sorted({name for row in rows for name in row["unconfirmed"].split(";") if name}):
        notes.append(f"Some results rest on unconfirmed parameters: {', '.join(names)}.")
    if query.qse and any(len(unit.qses) > 1 for unit in candidates(view, month, query.qses)):
        notes.append(f"A unit that changed QSE is counted only for its days with {query.qse}.")
    if not GREDP.applies(view, month):
        held = [str(each) for each in staleness.known_months() if each != month]
        hint = f" Months with data: {', '.join(held[-6:])}." if held and view.standing else ""
        notes.append(f"No telemetry or SCED disclosure has been imported for {month}.{hint}")
    return notes


def _monthly(query: Query) -> Table:
    rows = _rows(query, "monthly")
    notes = _notes(query, rows)
    if any(row["remaining"] for row in rows):
        notes.append("The month is not over: failures_left supposes that every interval is scored.")
    return Table(rows, notes)


def _eea(query: Query) -> Table:
    rows = sorted(_rows(query, "eea"), key=lambda row: clock.parse_time(row["eea_start"]))
    if not measures.eeas_begun(query.view, query.month):
        return Table([], [f"No EEA began in {query.month}."])
    still_open = ["An EEA is still open."] if any(row["eea_end"] is None for row in rows) else []
    return Table(rows, _notes(query, rows) + still_open)


def _intervals(query: Query) -> Table:
    summary = _rows(query, "monthly")
    # The monthly rows say which portfolios exist without every QSE's terms being read.
    named = {row["unit"] for row in summary}
    held: list[Unit] = candidates(query.view, query.month, query.qses)
    chosen = [unit.seen_by(query.qse) for unit in held if unit.name in named]
    return Table(interval_rows.interval_rows(query, chosen), _notes(query, summary))


def _postings(query: Query) -> Table:
    rows = _rows(query, "monthly")
    return Table(rows, _notes(query, rows))


MONTHLY = Report(
    "monthly",
    "Monthly GREDP, CLREDP and ESREDP",
    (
        *_UNIT,
        *(Column(name, "int") for name in ("scored", "passed", "excluded", "no_data")),
        Column("pass_pct", "number"),
        Column("required_pct", "number"),
        *_JUDGEMENT,
        Column("failed", "int", brief=False),
        Column("offline", "int"),
        *(Column(n, "int", brief=False) for n in ("not_curtailed", "in_portfolio", "intervals")),
        Column("failures_left", "int", "How many more it can afford; negative if too many"),
        Column("remaining", "int", "Intervals still to come in an open month", brief=False),
        Column("passing", about="In an open month: certain, impossible or open"),
        *_PROVENANCE,
    ),
    ("unit",),
    _monthly,
    measures=(GREDP.name,),
    compared=("verdict", "pass_pct", "scored", "passed", "excluded", "basis", "complete"),
)

EEA = Report(
    "eea",
    "Performance in each EEA",
    (
        Column("unit"),
        Column("eea_start", "time"),
        Column("eea_end", "time"),
        Column("scored", "int"),
        Column("failed", "int"),
        *_JUDGEMENT,
        Column("qse", "list", brief=False),
        *(Column(name, "int", brief=False) for name in ("allowed", "excluded", "no_data")),
        *_PROVENANCE,
    ),
    ("unit", "eea_start"),
    _eea,
    measures=(GREDP.name,),
    compared=("verdict", "scored", "failed", "basis", "complete"),
)

INTERVALS = Report(
    "intervals",
    "Five-minute intervals",
    (
        Column("unit"),
        Column("interval_start", "time"),
        Column("state"),
        Column("reasons", "list", "Why it is excluded"),
        *(Column(name, "number") for name in interval_rows.QUANTITIES),
        Column("basis"),
        Column("missing", "list", "The inputs for lack of which it is no_data or an estimate"),
    ),
    ("unit", "interval_start"),
    _intervals,
    measures=(GREDP.name,),
    compared=("state", "reasons", *interval_rows.QUANTITIES, "basis"),
    differing=interval_rows.differing,
)

_BANDS = ("below 2.5", "from 2.5 to 5.0", "above 5.0")
_ITEMS = {
    letter: f"{who} {among}: share {band}"
    for who, items in (("Generation or storage", GENERATION_ITEMS), ("Load", LOAD_ITEMS))
    for among, letters in zip(("released", "providing Regulation"), items, strict=True)
    for letter, band in zip(letters, _BANDS, strict=True)
}

_POSTED = (
    Column("a_released_pct", "number", "Share of the month On-Line and released to SCED"),
    Column("b_load_released_pct", "number", "Share of the month that a load was released"),
    Column("c_regulating_pct", "number", "Share of the month providing Regulation"),
    *(
        Column(f"{letter}_by_{by}", "number", f"{_ITEMS[letter]} {unit}", brief=letter <= "i")
        for letter in sorted(_ITEMS)
        for by, unit in (("pct", "%"), ("mw", "MW"))
    ),
)

POSTINGS = Report(
    "postings",
    "Postings of 8.1.1.4.1(5)",
    (
        *_UNIT,
        *_POSTED,
        *_JUDGEMENT[1:],
    ),
    ("unit",),
    _postings,
    measures=(GREDP.name,),
    compared=tuple(column.name for column in _POSTED),
    in_diff=False,
)


def _resources(query: Query) -> Table:
    registry, rows = query.view.registry, []
    held: dict[str, Row] = {}
    for first, last in registry.epochs(query.month.first_day, query.month.last_day):
        for name, registration in registry.on(first).items():
            row = vars(registration) | {"first_day": first, "last_day": last}
            if name in held and held[name]["id"] == registration.id:
                held[name]["last_day"] = last
            else:
                rows.append(row)
                held[name] = row
    return Table(sorted(rows, key=lambda row: row["resource"]))


RESOURCES = Report(
    "resources",
    "Resources and groups",
    (
        *map(Column, ("resource", "qse", "kind", "settlement_point", "group", "fuel")),
        *(Column(n, "number", brief=False) for n in ("droop", "deadband_hz", "capacity_mw")),
        *(Column(name, brief=False) for name in ("train", "split_of")),
        Column("deviation_exempt", "bool", brief=False),
        Column("disclosed", "bool", "Known only from ERCOT's disclosure", brief=False),
        Column("first_day", "date"),
        Column("last_day", "date"),
    ),
    ("resource", "first_day"),
    _resources,
)


def _parameters(query: Query) -> Table:
    rows: list[Row] = []
    for name, declared in sorted(PARAMETERS.items()):
        for rules, days in groupby(query.month.days, query.view.rules):
            row = {
                "name": name,
                "value": None if rules[declared] is None else text(plain(rules[declared])),
                "measured_in": declared.unit,
                "confirmed": not rules.unconfirmed([declared]),
                "source": rules.source(declared),
            }
            if not rows or any(rows[-1][column] != value for column, value in row.items()):
                rows.append(row | {"first_day": next(days)})
    editions = dict.fromkeys(query.view.rules(day).edition for day in query.month.days)
    return Table(rows, [f"Edition in force: {', then '.join(editions)}."])


PARAMETERS_REPORT = Report(
    "parameters",
    "Parameters and their sources",
    (
        *map(Column, ("name", "value", "measured_in")),
        Column("first_day", "date"),
        Column("confirmed", "bool"),
        Column("source"),
    ),
    ("name", "first_day"),
    _parameters,
)
