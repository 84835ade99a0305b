"""A capacity test in words and numbers, read from its judgement."""

from collections.abc import Collection, Iterator
from datetime import datetime

from compliance.capacity.events import DemonstrationTest
from compliance.capacity.judge import CapacityTest, capacity_tests
from compliance.capacity.telemetry import demonstrated
from compliance.rules import clock
from compliance.rules.capacity import parameters as p
from compliance.rules.capacity.unannounced import Hold, Judgement, Mark
from compliance.rules.capacity.violations import MEANINGS
from compliance.rules.clock import INTERVAL, shown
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

_STARTS = {
    "at_lsl": ("at LSL", (p.FIRST_MARK_PCT, p.FIRST_MARK_MINUTES, p.FROM_LSL_MINUTES)),
    "nuclear_at_lsl": ("a nuclear unit at LSL", (p.NUCLEAR_MINUTES,)),
    "below_half": ("below half the target", (p.HALF_PCT, p.BELOW_HALF_MINUTES)),
    "half_or_more": ("half the target or more", (p.HALF_PCT, p.HALF_OR_MORE_MINUTES)),
}
_FAILURES = {
    (False, False): "it missed a deadline, and did not sustain the target",
    (False, True): "it missed a deadline, though it sustained the target",
    (True, False): "it was in time, but did not sustain the target",
}


def _asked(question: Question) -> tuple[datetime, datetime]:
    if question.at is None:
        return question.month.start, question.month.end
    return clock.floor(question.at), clock.floor(question.at) + INTERVAL


@explainer(21)
def _demonstrations(question: Question) -> Iterator[Section]:
    view, (start, end) = question.view, _asked(question)
    for each in view.events(DemonstrationTest, start + clock.TICK, end):
        test = each.event
        if test.resource == question.subject and view.visible(each, question.qse):
            hold = demonstrated(view, test.resource, test.at, test.until)
            result = "unchanged: too few scans are covered"
            if hold.mean_mw is not None:
                doubt = ", an estimate from SCED snapshots" if hold.estimated else ""
                result = f"set to the mean, {number(hold.mean_mw)} MW{doubt}"
            yield Section(
                f"Demonstration test of {test.resource} at {shown(test.at)} (8.1.1.2(4))",
                [
                    event_fact(question, "Event", each.position),
                    _hold(hold),
                    Fact("Seasonal HSL", result),
                    *_imports(question, [test.resource], test.at, test.until),
                ],
            )


@explainer(20)
def _tests(question: Question) -> Iterator[Section]:
    view, subject, qse = question.view, question.subject, question.qse
    start, end = _asked(question)
    names = view.registry.members_of(subject)
    qses = [qse] if qse else view.registry.linked_qses([subject]) or [subject]
    for whole in capacity_tests(view, start, end, qses):
        if qse not in (None, *whole.qses):
            continue
        test = whole.seen_by(qse)
        if subject in test.qses or names & set(test.resources):
            title = f"Capacity test of {test.tested_as} at {shown(test.vdi_at)} (8.1.1.2)"
            yield Section(title, list(_facts(question, test)))


def _facts(question: Question, test: CapacityTest) -> Iterator[Fact]:
    result, view = test.judgement, question.view
    yield Fact("Outcome", _outcome(result))
    for each in test.vdis:
        yield event_fact(question, "VDI", each.position)
        if each.event.retest_request:
            request = view.require_event(each.event.retest_request)
            yield event_fact(question, "Retest, unpaid (8)", request.position)
    if test.cancellation:
        yield event_fact(question, "Cancellation", test.cancellation.position)
    if test.partial or len(test.resources) > 1:
        members = [*test.observed.members_mw, *(["other owners' shares"] if test.partial else [])]
        yield Fact("Measured on the sum of", ", ".join(members))
    yield from _measurements(result)
    if test.observed.silent:
        yield Fact("No reading at the VDI", ", ".join(test.observed.silent))
    latest = "" if test.end_known else " at the latest"
    yield Fact("End", f"{shown(test.ends_at)}{latest}; GREDP is excluded until then (9)")
    for name, mw in test.observed.members_mw.items():
        if mw is not None:
            yield Fact(f"Seasonal HSL of {name}", f"set to {number(mw)} MW")
    for name in test.violations:
        yield Fact(f"Violation {name}", f"8.1.1.2{MEANINGS[name]}")
    if result.start:
        rules = view.rules(clock.operating_day(test.vdi_at))
        held = (p.HOLD_MINUTES, p.HOLD_COVERED_PCT, p.TOLERANCE_MW)
        for declared in (p.AT_LSL_MW, *_STARTS[result.start][1], *held):
            yield parameter_fact(declared, rules)
    yield from _imports(question, test.resources, test.vdi_at, test.ends_at)


def _outcome(result: Judgement) -> str:
    lacking = " and ".join(result.missing)
    why = {
        "pass": "it reached the target in time, and sustained it",
        "fail": _FAILURES.get((bool(result.reached), bool(result.sustained))),
        "cancelled": "it demonstrates nothing",
        "no_data": f"it lacks {lacking}",
    }[result.outcome]
    doubt = f"; an estimate, for lack of {lacking}" if result.basis == "estimated" else ""
    return f"{result.outcome}: {why}{doubt}"


def _measurements(result: Judgement) -> Iterator[Fact]:
    if result.start is None:
        return
    yield Fact("Target", f"{number(result.target_mw)} MW, the HSL at the first scan from the VDI")
    lsl = "no LSL" if result.lsl_mw is None else f"LSL {number(result.lsl_mw)} MW"
    yield Fact("Start", f"{number(result.start_mw)} MW with {lsl}: {_STARTS[result.start][0]}")
    for mark in result.marks:
        yield Fact(f"Reach {number(mark.mw)} MW", _mark(mark))
    if result.hold:
        yield _hold(result.hold)
    if result.demonstrated_mw is not None:
        short = f", {number(result.shortfall_mw)} MW short" if result.shortfall_mw else ""
        yield Fact("Demonstrated", f"{number(result.demonstrated_mw)} MW, the hold's mean{short}")


def _hold(hold: Hold) -> Fact:
    covered = f"{hold.covered} of {hold.scans} scans covered"
    return Fact("Hold", f"{shown(hold.start)} to {shown(hold.end)}; {covered}")


def _mark(mark: Mark) -> str:
    due = f"due {shown(mark.due_at)}" if mark.due_at else "no deadline"
    if mark.reached_at is None:
        return f"{due}; not seen in the test"
    late = f", {mark.reached_at - mark.due_at} late" if mark.due_at and not mark.met else ""
    return f"{due}; first seen {shown(mark.reached_at)}{late}"


def _imports(
    question: Question, resources: Collection[str], start: datetime, end: datetime
) -> Iterator[Fact]:
    days = clock.days(clock.operating_day(start), clock.operating_day(end))
    for series in ("telemetry", "snapshots"):
        for day in days:
            for part in question.view.parts(series, day, resources):
                yield part_fact(question, series.capitalize(), part)
