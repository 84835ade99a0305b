"""`explain` for the zonal measures. The subject is a QSE, or a resource for plans and BULs."""

from collections.abc import Iterator

from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.rules.zonal import parameters as p
from compliance.runs.explanation import (
    Fact,
    Question,
    Section,
    event_fact,
    explainer,
    number,
    parameter_fact,
)
from compliance.zonal import bul, explain_sce, plans, qualifications
from compliance.zonal.inputs import lacking

_STATES = {
    "unmeasured": "not an entry: there is no plan, or no up service is scheduled",
    "testing": "excluded: it was under a required test",
    "no_data": "no_data: an input is missing, so it is not an entry",
    "forced_outage": "excluded: it is within the two hours after a Forced Outage",
    "occurrence": "an Occurrence",
    "agrees": "an entry with no Occurrence",
}


@explainer(40)
def sections(question: Question) -> Iterator[Section]:
    is_qse = names_a_qse(question)
    if is_qse and not lacking(question.view, question.month, ["sce"]):
        yield from explain_sce.sections(question)
    yield from _plans(question, is_qse)
    yield from _qualifications(question) if is_qse else _balancing_up_load(question)


def names_a_qse(question: Question) -> bool:
    """A QSE's own resource may bear the name of a rival, whose results it must not be shown."""
    view, subject = question.view, question.subject
    known = subject in view.registry.qses or subject in view.index(question.month).qses
    return known and question.qse in (None, subject)


def _plans(question: Question, is_qse: bool) -> Iterator[Section]:
    view, month, subject, at = question.view, question.month, question.subject, question.at
    if lacking(view, month, ["resource_plan"]):
        return
    if is_qse and subject not in plans.qses_of(view, month):
        return
    if at is None:
        if is_qse:
            yield Section(f"Resource Plan measures, {month}", list(_plan_scores(question)))
        return
    day = clock.operating_day(at)
    qse = subject if is_qse else view.registry.qse_of(subject, day)
    for span in (each for each in plans.spans(view, qse or "", month) if day in each.days):
        if is_qse:
            yield _plan_period(question, span, span.up_as())
        for unit, members in span.units.items():
            if subject in members:
                yield _plan_period(question, span, span.status(unit))


def _plan_scores(question: Question) -> Iterator[Fact]:
    for row in plans.rows(question.view, question.month, question.subject):
        yield Fact(
            "Status (4.10.3)" if row["measure"] == "status" else "Up AS (4.10.8)",
            f"{row['occurrences']} Occurrences / {row['entries']} entries = "
            f"{number(row['score_pct'])} %; {row['excluded']} excluded, {row['no_data']} no_data",
        )


def _plan_period(question: Question, span: plans.Span, track: plans.Track) -> Section:
    assert question.at is not None
    row = track.row((question.at - track.start) // track.step)
    start, rules = row["period_start"], span.rules
    facts = [Fact("State", _STATES[row["state"]]), Fact("Basis", row["basis"])]
    members = span.units[track.unit] if track.unit else span.fleet
    hour = span.plans.filter(hour_start=clock.floor(start, clock.HOUR))
    for plan in (each for each in hour.iter_rows(named=True) if each["resource"] in members):
        when = clock.shown(plan["submitted_at"]) if plan["submitted_at"] else "at an unknown time"
        level = f"{number(plan['planned_mw'])} MW{' (its LSL)' if plan['planned_is_lsl'] else ''}"
        if not track.unit:
            level = f"adds {number(plan['counted_hsl_mw'])} MW of HSL"
        facts.append(
            Fact(f"Plan of {plan['resource']}", f"{plan['status']}, {level}; submitted {when}")
        )
    if track.unit:
        title, threshold = (
            f"Resource Status Measure (4.10.3) of {track.unit}",
            p.STATUS_THRESHOLD_MW,
        )
        span_mw = f"from {number(row['lowest_mw'])} to {number(row['highest_mw'])} MW"
        facts.append(Fact("Five-minute averages", span_mw))
    else:
        title, threshold = "Total Up AS Scheduled Obligation (4.10.8)", p.UP_AS_TOLERANCE_MW
        owed, hsl = row["obligation_mw"], row["hsl_mw"]
        excess = f"{number(owed)} - {number(hsl)} = {number(owed - hsl)} MW"
        facts.append(Fact("Obligation - HSL", excess))
    facts += [parameter_fact(each, rules) for each in (threshold, p.OUTAGE_DROPS_ONLY_OCCURRENCES)]
    facts += [
        event_fact(question, window.reason, position)
        for window in track.windows
        if window.overlaps(start, start + track.step)
        for position in window.positions
    ]
    return Section(f"{title}, from {clock.shown(start)}", facts)


def _qualifications(question: Question) -> Iterator[Section]:
    if question.at is not None:
        return
    for history in qualifications.histories(question.view, question.month, [question.subject]):
        facts, end = [], question.month.end - clock.TICK
        for service, held in sorted(history.services.items()):
            record = history.record(
                service, qualifications.last_judged(question.view, question.month)
            )
            marks = ", ".join({True: "pass", False: "fail", None: "none"}[each] for each in record)
            facts.append(Fact(service, f"{held.standing(end)}; its record: {marks or 'empty'}"))
        facts += [
            event_fact(question, ", ".join([each.event.service, *broken]), each.position)
            for each, broken in history.steps
        ]
        yield Section("Ancillary Service qualification (6.10.3)", facts)


def _balancing_up_load(question: Question) -> Iterator[Section]:
    view, month, at = question.view, question.month, question.at
    owners = view.registry.linked_qses([question.subject])
    for record in bul.records(view, month, owners):
        for trial in record.trials if record.resource == question.subject else ():
            asked = at is None or any(
                each.start <= at < each.start + SETTLEMENT_INTERVAL for each in trial.quarters
            )
            if asked and trial.start >= month.start and question.qse in (None, trial.row["qse"]):
                title = f"Balancing Up Load (6.10.5.2), from {clock.shown(trial.start)}"
                yield Section(title, list(_trial(question, record, trial)))


def _trial(question: Question, record: bul.Record, trial: bul.Trial) -> Iterator[Fact]:
    row = trial.row
    yield Fact(
        "Outcome", f"{row['outcome']}; {number(row['delivered_pct'])} % of the signal was shed"
    )
    yield Fact("Standing", f"{row['standing']}, with {row['failures']} failing days this year")
    for quarter in trial.quarters:
        yield Fact(
            clock.shown(quarter.start),
            f"base Load {number(quarter.base_mwh)} - metered {number(quarter.metered_mwh)} = "
            f"{number(quarter.reduction_mwh)} MWh; the signal was {number(quarter.signal_mwh)}",
        )
    like = record.base_intervals(trial.quarters[0].start) or []
    days = ", ".join(str(clock.operating_day(each)) for each in like)
    yield Fact("Like days", f"{days or 'too few'} (used unless base_load_mwh is given)")
    yield parameter_fact(p.BUL_REQUIRED_PCT, question.view.rules(clock.operating_day(trial.start)))
    yield event_fact(question, "Instruction", trial.instruction.position)
