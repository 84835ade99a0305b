"""Why an interval or a month came out as it did. It reads the engine's results and adds none."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from compliance.rules import clock, criteria, exclusions, flags, intervals, scans
from compliance.rules import thresholds as t
from compliance.rules.intervals import STATES
from compliance.runs import formulas, measures, traces
from compliance.runs.columns import Row
from compliance.runs.day import Day, status_events
from compliance.runs.explanation import (
    Fact,
    Question,
    Section,
    event_fact,
    explainer,
    number,
    parameter_fact,
    part_fact,
)
from compliance.runs.scoring import Working, score, work
from compliance.runs.terms import month_terms
from compliance.runs.units import Span, Unit, find_unit
from compliance.runs.windows import windows_of

_MEANINGS = {
    "no_data": "an input is missing, so it counts neither for nor against",
    "offline": "not On-Line and released to SCED at every scan",
    "in_portfolio": "ONDSR or ONDSRREG, so it counts in its QSE's DSR portfolio",
    "excluded": "not considered, under paragraph (6) or (9)",
    "not_curtailed": "no Base Point was far enough below the HSL for paragraph (8) to apply",
    "pass": "within the criterion",
    "fail": "outside the criterion",
}
_SHOWN_BASE_POINTS = 8


@explainer(10)
def _gredp(question: Question) -> Iterator[Section]:
    unit = find_unit(question.view, question.month, question.subject, question.qse)
    if unit and question.at is None:
        yield from _month(question, unit)
    elif unit and question.at:
        start = clock.floor(question.at)
        day = clock.operating_day(start)
        # A resource that joined a group in mid-month is explained with the group from then on.
        held = question.view.registry.get(question.subject, day)
        if not unit.span_on(day) and held and held.group:
            unit = find_unit(question.view, question.month, held.group, question.qse) or unit
        if span := unit.span_on(day):
            yield from _interval(question, unit, span, start)


def _interval(question: Question, unit: Unit, span: Span, start: datetime) -> Iterator[Section]:
    working = work(question.view, unit.name, span)
    n = (start - clock.day_start(span.first)) // clock.INTERVAL
    state, noted = STATES[working.scores.state[n]], int(working.scores.flags[n])
    criterion = criteria.criterion(span.kind, span.rules)
    lacks = ", ".join(flags.missing_inputs(noted))
    basis = f"estimated, for lack of: {lacks}" if lacks else "measured"
    yield Section(
        f"{unit.name}, five minutes from {clock.shown(start)}",
        [
            Fact("State", f"{state}: {_MEANINGS[state]}"),
            Fact("Missing", lacks) if state == "no_data" else Fact("Basis", basis),
            Fact("Unit", f"{span.kind} of {span.qse or 'an unknown QSE'}"),
            Fact(
                "Protocol",
                f"8.1.1.4.1{criterion.formula} and {criterion.paragraph}, "
                f"edition {span.rules.edition}",
            ),
        ],
    )
    yield Section("Exclusions", list(_exclusions(question, unit, span, working, start, n)))
    yield Section("Formula", list(formulas.formula_facts(span, working, n)))
    day = clock.operating_day(start)
    inputs = Day(question.view, day, [question.view.registry.on(day)[m] for m in working.terms])
    for name, terms in working.terms.items():
        facts = [
            *formulas.term_facts(terms, n, span.kind == "clr"),
            *_base_points(question, name, start),
            _governor(inputs, name),
        ]
        yield Section(f"Terms of {name}", facts)
    used = [*measures.parameters_of(span), t.RAMP_S, t.MIN_SCANS, t.SAMPLE_AGE_S]
    used += [
        t.BASE_POINT_LIFE_MIN,
        t.SNAPSHOT_GAP_S if noted & flags.SNAPSHOTS else t.FREQUENCY_GAP_SCANS,
    ]
    for reason in exclusions.names(int(working.scores.reasons[n])):
        used += exclusions.PARAMETERS.get(reason, ())
    used += [t.CURTAILED_MW] if criterion is criteria.IRR else []
    yield Section("Parameters", [parameter_fact(each, span.rules) for each in used])
    yield Section("Where the samples came from", list(_sources(question, span, inputs, start)))


def _exclusions(
    question: Question, unit: Unit, span: Span, working: Working, start: datetime, n: int
) -> Iterator[Fact]:
    view, end = question.view, start + clock.INTERVAL
    owners = [unit.name, *(working.terms if span.kind == "portfolio" else ())]
    windows = [w for name in owners for w in windows_of(view, name, span) if w.overlaps(start, end)]
    for name in exclusions.names(int(working.scores.reasons[n])):
        reason = exclusions.REASONS[name]
        yield Fact(name, f"{reason.meaning} (8.1.1.4.1 {reason.paragraph})")
        for window in dict.fromkeys(each for each in windows if each.reason == name):
            until = "further notice" if window.end >= clock.FOREVER else clock.shown(window.end)
            yield Fact("Window", f"{clock.shown(window.start)} until {until}")
            yield from (event_fact(question, "Event", each) for each in window.positions)
        if name == "below_lsl":
            mw, lsl = working.performance.dispatch_mw[n], working.performance.lsl_mw[n]
            yield Fact("Dispatch", f"{number(mw)} MW against an average LSL of {number(lsl)} MW")
        if name == "emergency_base_point":
            fleet, i = month_terms(view, span.qse, unit.month), span.intervals.start + n
            for resource in fleet if span.qse else span.members:
                if fleet[resource].flags[i] & flags.EMERGENCY:
                    for part in view.parts("base_points", clock.operating_day(start), [resource]):
                        yield part_fact(question, f"Issued to {resource}", part)


def _base_points(question: Question, resource: str, start: datetime) -> Iterator[Fact]:
    end = start + clock.INTERVAL
    points = traces.base_points(question.view, resource, start, end)
    rows = np.flatnonzero((points.time < clock.micros(end)) & (points.until > clock.micros(start)))
    if question.qse:
        # Just after a change of QSE, the one in force was the previous QSE's.
        days = [clock.operating_day(clock.from_micros(points.time[row])) for row in rows]
        rows = rows[[question.view.registry.qse_of(resource, d) == question.qse for d in days]]
    for row in rows[:_SHOWN_BASE_POINTS]:
        hsl = scans.column(points.rows, "hsl_mw")[row]
        yield Fact(
            "Emergency Base Point" if points.flag("emergency")[row] else "Base Point",
            f"{number(points.mw[row])} MW from {clock.shown(clock.from_micros(points.time[row]))}"
            + ("" if np.isnan(hsl) else f", with an HSL of {number(hsl)} MW in SCED"),
        )
    if len(rows) > _SHOWN_BASE_POINTS:
        yield Fact("Base Point", f"and {len(rows) - _SHOWN_BASE_POINTS} more")


def _governor(inputs: Day, resource: str) -> Fact:
    governor, held = inputs.governor(resource), inputs.resources[resource]
    droop, deadband = (
        inputs.rules.source(declared) if own is None else "registered"
        for declared, own in ((t.DROOP, held.droop), (t.DEADBAND_HZ, held.deadband_hz))
    )
    return Fact(
        "Governor",
        f"droop {governor.droop:g} ({droop}); dead-band {governor.deadband_hz:g} Hz ({deadband})",
    )


def _sources(question: Question, span: Span, inputs: Day, start: datetime) -> Iterator[Fact]:
    """Where a day has several parts, a later one replaces the rows that it shares."""
    # Just after midnight, the last sample or Base Point may be the day before's.
    early = start - clock.day_start(inputs.day) < inputs.rules[t.BASE_POINT_LIFE_MIN] * clock.MINUTE
    before = inputs.day - clock.DAY
    was_theirs = question.qse in (None, question.view.registry.qse_of(span.members[0], before))
    days = [before, inputs.day] if early and was_theirs else [inputs.day]
    for series in ("telemetry", "snapshots", "base_points", "frequency", "dsr_load"):
        if series != "dsr_load" or span.kind == "portfolio":
            names = [span.qse] if series == "dsr_load" else inputs.resources
            for part in (part for day in days for part in question.view.parts(series, day, names)):
                yield part_fact(question, series, part)
    for resource in inputs.resources:
        for window, recorded in status_events(question.view).get(resource, ()):
            if window.start < start + clock.INTERVAL and start < window.end:
                yield event_fact(question, "status", recorded.position)


def _month(question: Question, unit: Unit) -> Iterator[Section]:
    scores = score(question.view, unit)
    monthly, *alerts = (each.row for each in measures.results_of(question.view, unit, question.qse))
    yield Section(f"{unit.name} in {unit.month}", list(_verdict(monthly, unit)))
    counts = [
        Fact(state, f"{monthly[state]:,}: {_MEANINGS[state]}") for state in STATES if monthly[state]
    ]
    yield Section(f"The month's {len(scores):,} intervals", counts)

    excluded = Counter(scores.reasons[scores.state == intervals.EXCLUDED].tolist())
    by_reason: Counter[str] = Counter()
    for reasons, count in excluded.items():
        by_reason.update(dict.fromkeys(exclusions.names(reasons), count))
    yield Section(
        "Exclusions (an interval may have several)",
        [Fact(r, f"{n:,}: {exclusions.REASONS[r].meaning}") for r, n in sorted(by_reason.items())],
    )
    yield Section("EEAs", [_eea(row) for row in alerts])
    used = {
        parameter_fact(each, span.rules): None
        for span in unit.spans
        for each in measures.parameters_of(span)
    }
    yield Section("Parameters", list(used))


def _verdict(row: Row, unit: Unit) -> Iterator[Fact]:
    last = unit.spans[-1]
    yield Fact("Verdict", ", ".join(filter(None, (row["verdict"], row["basis"]))))
    if row["scored"]:
        yield Fact(
            "Score",
            f"{row['passed']:,} of {row['scored']:,} scored intervals passed: "
            f"{number(row['pass_pct'])} %, against {number(row['required_pct'])} % required "
            f"by 8.1.1.4.1{criteria.criterion(last.kind, last.rules).paragraph}",
        )
    if (left := row["failures_left"]) is not None:
        words = f"it can afford {left:,} more" if left >= 0 else f"it has {-left:,} too many"
        if row["remaining"]:
            words += f", if all {row['remaining']:,} intervals to come are scored"
        yield Fact("Failures", f"{row['failed']:,}; {words}")
    if row["passing"]:
        yield Fact("Passing", f"{row['passing']}; the month is not over")
    elif not row["complete"]:
        why = f"{row['no_data']:,} intervals have no data"
        yield Fact("Incomplete", "it had another QSE on some days" if unit.partial else why)
    if row["missing"]:
        yield Fact("Missing somewhere", row["missing"].replace(";", ", "))
    if any(span.kind == "group" for span in unit.spans):
        yield Fact("Members", ", ".join(sorted({m for span in unit.spans for m in span.members})))
    yield Fact("Edition", row["edition"].replace(";", ", "))


def _eea(row: Row) -> Fact:
    return Fact(
        clock.shown(clock.parse_time(row["eea_start"])),
        f"{row['verdict']}: {row['failed']} of {row['scored']} scored intervals failed, "
        f"and {row['allowed']} may",
    )
