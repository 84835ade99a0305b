"""The reports of section 8.1.1.2, and the deadlines of every area."""

from collections import Counter
from dataclasses import asdict

from compliance.capacity import obligations
from compliance.capacity.deadlines import deadlines
from compliance.capacity.events import RetestRequested, original, retest_number
from compliance.capacity.judge import begun_in
from compliance.capacity.measures import CAPACITY, row_of, subject_of
from compliance.capacity.qualification import qualifications
from compliance.capacity.seasonal import seasonal_hsls
from compliance.rules import clock
from compliance.rules.capacity.calendar import Season
from compliance.rules.capacity.violations import MEANINGS
from compliance.rules.capacity.year import add_up
from compliance.rules.clock import TICK, Year
from compliance.runs.columns import Column, plain
from compliance.runs.report import Query, Report, Table
from compliance.runs.results import results


def _tests(query: Query) -> Table:
    rows = []
    for result in results(query, CAPACITY, "capacity_test"):
        if query.qse is None or result.qses == (query.qse,):
            rows.append(result.row)
        else:
            own = begun_in(query.view, query.month, query.qse)
            rows += [plain(row_of(test)) for test in own if subject_of(test) == result.subject]
    if query.unit:
        names = query.view.registry.members_of(query.unit)
        rows = [row for row in rows if names.intersection(row["resource"].split(";"))]
    rows.sort(key=lambda row: clock.parse_time(row["vdi_at"]))
    flagged = {name for row in rows for name in row["violations"].split(";")}
    notes = [f"{name} is 8.1.1.2{text}." for name, text in MEANINGS.items() if name in flagged]
    notes += [
        f"The test of {row['tested_as']} at {clock.shown(clock.parse_time(row['vdi_at']))} "
        f"{'is an estimate' if row['basis'] else 'cannot be judged'}: "
        f"it lacks {row['missing'].replace(';', ' and ')}."
        for row in rows
        if row["missing"]
    ]
    return Table(rows, notes if rows else [f"No capacity test began in {query.month}."])


def _year(query: Query) -> Table:
    every = begun_in(query.view, query.period, query.qse)
    every = [test for test in every if query.unit in (None, test.tested_as, *test.resources)]
    tests = [test for test in every if not test.retest]
    judged = [test for test in tests if test.outcome in ("pass", "fail")]
    row = asdict(add_up([test.judgement for test in tests])) | {
        "year": str(query.period),
        "resources": len({test.tested_as for test in judged}),
        "retests": len(every) - len(tests),
        "flagged": sum(bool(test.violations) for test in judged),
        "estimated": sum(test.judgement.basis == "estimated" for test in judged),
    }
    doubts = {
        "no_data": "Tests left out for lack of telemetry",
        "flagged": "Tests counted although they have violations",
        "estimated": "Tests counted whose outcome is an estimate",
    }
    return Table([row], [f"{text}: {row[name]}." for name, text in doubts.items() if row[name]])


def _retests(query: Query) -> Table:
    view, month, rows = query.view, query.month, []
    retested = obligations.retested_at(view, month.start)
    for each in view.events(RetestRequested, month.start, month.end):
        asked, (number, allowed) = each.event, retest_number(view, each)
        rows.append(
            {
                "resource": asked.resource,
                "qse": view.registry.qse_of(asked.resource, clock.operating_day(asked.at)),
                "request": each.id,
                "requested_at": asked.at,
                "number": number,
                "due_at": obligations.retest_due(view, asked.at) if allowed else None,
                "retested_at": retested.get(original(view, each.id)),
                "violations": [] if allowed else ["third_retest"],
            }
        )
    return Table(rows)


def _seasonal(query: Query) -> Table:
    season = Season.of(query.month.first_day)
    rows = [
        vars(each) | {"season": str(season), "event": each.event.id}
        for each in seasonal_hsls(query.view, season, query.month.end, query.qses)
    ]
    return Table(rows, [f"The Season {season}, up to the end of {query.month}."])


def _deadlines(query: Query) -> Table:
    now, names = query.view.now, query.unit and query.view.registry.members_of(query.unit)
    rows = [
        vars(each) | {"state": each.state(now), "last_day": clock.operating_day(each.due_at - TICK)}
        for each in deadlines(query.view, query.month)
        if query.qse in (None, each.qse) and (not names or each.subject in names)
    ]
    notes = []
    states = Counter(row["state"] for row in rows)
    if states["missed"]:
        notes.append(f"Missed means that the ledger holds no record of it at {clock.shown(now)}.")
    if states["unknown"]:
        notes.append("Unknown means that the ledger cannot tell whether it is owed: see its note.")
    return Table(rows, notes)


CAPACITY_TESTS = Report(
    "capacity-tests",
    "Unannounced capacity tests",
    (
        Column("resource", "list", "Every resource that is tested together"),
        Column("vdi_at", "time"),
        Column("target_mw", "number", "The telemetered HSL at the VDI"),
        Column("reached", "bool", "Output met each mark by its deadline"),
        Column("sustained", "bool", "The hold's mean is at least the target"),
        Column("demonstrated_mw", "number", "The mean output in the hold"),
        Column("outcome", about="pass, fail, cancelled or no_data"),
        Column("retest", "bool"),
        Column("violations", "list"),
        Column("qse", "list", brief=False),
        Column("tested_as", about="The resource, its train or its joint unit", brief=False),
        Column("vdi", "list", "The ids of its VDIs", brief=False),
        Column("start", about="The output at the VDI, which picks the deadline", brief=False),
        Column("start_mw", "number", brief=False),
        Column("due_at", "time", "The deadline for the target", brief=False),
        Column("reached_at", "time", "The first scan at the target", brief=False),
        Column("ends_at", "time", brief=False),
        Column("shortfall_mw", "number", brief=False),
        Column("basis", about="estimated if it rests on snapshots or a gap", brief=False),
        Column("missing", "list", brief=False),
    ),
    key=("tested_as", "vdi_at"),
    build=_tests,
    measures=(CAPACITY.name,),
    compared=("outcome", "target_mw", "demonstrated_mw", "retest", "violations", "basis"),
)

CAPACITY_YEAR = Report(
    "capacity-year",
    "The year's capacity tests, without retests",
    (
        Column("year"),
        Column("tests", "int", "Those that passed or failed"),
        Column("resources", "int", "A train or joint unit counts once"),
        Column("tested_mw", "number", "The sum of their targets"),
        Column("passed_pct", "number"),
        Column("failed_pct", "number"),
        Column("shortfall_mw", "number", "Target less demonstrated MW, over the failed tests"),
        Column("demonstrated_mw", "number"),
        Column("demonstrated_pct", "number", "Of tested_mw: for the Reserve Discount Factor"),
        *(
            Column(name, "int", brief=False)
            for name in ("passed", "failed", "flagged", "estimated")
        ),
        *(Column(name, "int", "Left out", False) for name in ("retests", "cancelled", "no_data")),
    ),
    key=("year",),
    build=_year,
    measures=(CAPACITY.name,),
    period=Year,
    compared=("tests", "passed_pct", "shortfall_mw", "demonstrated_pct"),
)

RETESTS = Report(
    "retests",
    "Requests for a retest",
    (
        Column("resource"),
        Column("qse"),
        Column("request", about="Its id, for the VDI's retest_request"),
        Column("requested_at", "time"),
        Column("number", "int", "Its place among the resource's requests of the month"),
        Column("due_at", "time"),
        Column("retested_at", "time"),
        Column("violations", "list"),
    ),
    key=("request",),
    build=_retests,
)

SEASONAL_HSL = Report(
    "seasonal-hsl",
    "Seasonal HSLs, and what set them",
    (
        Column("resource"),
        Column("qse"),
        Column("season"),
        Column("at", "time"),
        Column("source", about="submitted, test, retest or demonstration"),
        Column("hsl_mw", "number"),
        Column("state", about="in_force, superseded, above_tested or no_data"),
        Column("estimated", "bool"),
        Column("violations", "list", "Those of the test that set it"),
        Column("event", brief=False),
    ),
    key=("resource", "event"),
    build=_seasonal,
)

LOAD_QUALIFICATION = Report(
    "load-qualification",
    "Qualification for Ancillary Services",
    (
        Column("resource"),
        Column("qse"),
        Column("service"),
        Column("state", about="qualified, not_qualified or ended, at the month's end"),
        Column("faults", "list"),
        Column("qualified_at", "time"),
        Column("carried_over", "bool", "It has changed QSE, and the new one has shown control"),
        Column("registration_current", "bool", "Its registration details every recorded change"),
        Column("relay", "bool", brief=False),
        Column("interrupted_at", "time", "Its last test by actual interruption", brief=False),
        Column("noie_descriptor", brief=False),
    ),
    key=("resource", "service"),
    build=lambda query: Table(list(qualifications(query.view, query.month))),
)

DEADLINES = Report(
    "deadlines",
    "Deadlines",
    (
        Column("kind"),
        Column("qse"),
        Column("subject"),
        Column("last_day", "date", "The last Operating Day that is in time"),
        Column("state", about="met, late, due, missed or unknown"),
        Column("met_at", "time"),
        Column("owed_by", about="qse or ercot"),
        Column("note"),
        Column("due_at", "time", "The first instant that is too late", brief=False),
        Column("citation", brief=False),
        Column("event", about="The event that started the clock", brief=False),
    ),
    key=("kind", "subject", "due_at", "event"),
    build=_deadlines,
)
