"""What changed between two positions, and which events changed it."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from compliance.errors import UsageError
from compliance.ledger.event import Role
from compliance.ledger.events.records import FileImported, SeriesRecorded
from compliance.ledger.events.resources import RegistryChange
from compliance.ledger.recorded import Recorded, decode
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.runs import staleness
from compliance.runs.columns import Column, Row, text
from compliance.runs.comparison import differing
from compliance.runs.explanation import described
from compliance.runs.measure import MEASURES
from compliance.runs.report import REPORTS, Key, Query, Report, Table

COLUMNS = (
    Column("report"),
    Column("subject", about="The unit, resource or QSE, and the rest of the row's key"),
    Column("at", "time"),
    Column("column"),
    Column("before"),
    Column("after"),
    Column("events", "list", "The positions of the events that changed it"),
)
# Replays cost in proportion to the fleet. Past this many resource-replays, a row lists every
# event that could have changed it.
_REPLAY_BUDGET = 1200
_DESCRIBED = 30
# A file of these is one step: its rows are many, and make sense only together.
_FROM_TABLES = SeriesRecorded, RegistryChange


@dataclass(frozen=True)
class Step:
    """An event with those that belong to it: a file's series, or its own public record."""

    events: Sequence[Recorded[Any]]

    @property
    def end(self) -> int:
        return self.events[-1].position


def _steps(view: LedgerView, after: int) -> list[Step]:
    steps: list[list[Recorded[Any]]] = []
    entries = staleness.bearing(after, view.position).order_by("position")
    for each in (decode(bytes(body)) for body in entries.values_list("body", flat=True)):
        if steps and _belongs(each, steps[-1]):
            steps[-1].append(each)
        else:
            steps.append([each])
    return [Step(events) for events in steps]


def _belongs(each: Recorded[Any], step: list[Recorded[Any]]) -> bool:
    if each.via is None:
        return False
    if isinstance(each.event, _FROM_TABLES) and isinstance(step[0].event, _FROM_TABLES):
        return each.via == step[0].via
    return any(each.via == earlier.position for earlier in reversed(step))


class _Replay:
    """Finds the steps that changed each row by halving the run of steps, and rerunning."""

    def __init__(self, query: Query, start: int):
        self._query, self._start = query, start
        self._queries = {query.view.position: query}
        self._steps = _steps(query.view, start)
        self.too_many = False

    def at(self, position: int) -> Query:
        if position not in self._queries:
            self._queries[position] = replace(self._query, view=self._query.view.branch(position))
        return self._queries[position]

    def steps(self, report: Report) -> list[Step]:
        view, month = self._query.view, self._query.month
        measures = [MEASURES[name] for name in report.measures]

        def matters(each: Recorded[Any]) -> bool:
            return not measures or any(
                measure.reads(each.event) and staleness.months_reached(view, each, measure, {month})
                for measure in measures
            )

        return [
            step
            for step in self._steps
            if any(matters(each) for e in step.events for each in staleness.with_amended(view, e))
        ]

    def causes(self, report: Report, keys: set[Key]) -> dict[Key, list[Step]]:
        found: dict[Key, list[Step]] = defaultdict(list)
        budget = _REPLAY_BUDGET // max(20, len(self._query.view.registry.history))
        queue = deque([(self._start, self._query.view.position, self.steps(report), keys)])
        while queue:
            start, end, steps, changed = queue.popleft()
            if len(steps) <= 1 or budget <= 0:
                self.too_many |= len(steps) > 1
                for key in changed:
                    found[key] += steps
                continue
            budget -= 1
            early, late = steps[: len(steps) // 2], steps[len(steps) // 2 :]
            for first, last, half in ((start, early[-1].end, early), (early[-1].end, end, late)):
                pairs = differing(report, self.at(first), self.at(last))
                if within := changed & {report.key_of(now or was or {}) for was, now in pairs}:
                    queue.append((first, last, half, within))
        return found


def _shown(query: Query, step: Step) -> Recorded[Any] | None:
    """The event that stands for a step, of those that the viewer may see."""
    first = step.events[0]
    parent = query.view.at(first.via) if first.via else None
    is_file = parent and isinstance(parent.event, FileImported)
    whole = [parent] if parent and is_file and isinstance(first.event, _FROM_TABLES) else []
    return next((e for e in (*whole, *step.events) if query.view.visible(e, query.qse)), None)


def _cells(report: Report, was: Row | None, now: Row | None) -> Iterator[Row]:
    row = now or was or {}
    times = [c.name for c in report.columns if c.kind == "time" and c.name in report.key]
    named = {
        "report": report.name,
        "subject": " ".join(text(row[name]) for name in report.key if name not in times),
        "at": row[times[0]] if times else None,
    }
    changed = [
        named | {"column": name, "before": before, "after": after}
        for name in report.compared
        if (before := text(was and was[name])) != (after := text(now and now[name]))
    ]
    there = {"column": "row", "before": "present" if was else "", "after": "present" if now else ""}
    yield from changed or [named | there]


def diff(query: Query, start: int, role: Role = "admin", only: Sequence[Report] = ()) -> Table:
    """From the first `start` events to the query's view: a row for each value that changed."""
    if start > query.view.position:
        raise UsageError(f"position {start} comes after position {query.view.position}")
    usual = (report for report in REPORTS.values() if report.in_diff)
    chosen = only or sorted(usual, key=lambda report: report.differing is not None)
    replay, rows = _Replay(query, start), []
    causes: dict[int | None, Recorded[Any] | None] = {}
    for report in chosen:
        if not report.compared or report.period is not clock.Month or role not in report.roles:
            continue
        if report.lacks(query) and report.lacks(replay.at(start)):
            continue
        pairs = differing(report, replay.at(start), query)
        changes = {report.key_of(now or was or {}): (was, now) for was, now in pairs}
        found = replay.causes(report, set(changes)) if changes else {}
        steps = {step.end: step for held in found.values() for step in held}
        shown = {end: _shown(query, step) for end, step in steps.items()}
        causes |= {each.position if each else None: each for each in shown.values()}
        for key, pair in changes.items():
            positions = sorted(
                {e.position for step in found.get(key, ()) if (e := shown[step.end])}
            )
            events = ";".join(map(str, positions))
            rows += [cell | {"events": events} for cell in _cells(report, *pair)]

    seen = sorted((each for each in causes.values() if each), key=lambda each: each.position)
    notes = [described(each) for each in seen[:_DESCRIBED]]
    if len(seen) > _DESCRIBED:
        notes.append(f"And {len(seen) - _DESCRIBED:,} more events.")
    if None in causes:
        notes.append("Some changes follow from events that belong to another QSE.")
    if replay.too_many:
        notes.append("Some rows list every event that could have changed them; narrow the range.")
    if not rows:
        notes.append(f"Nothing changed between positions {start} and {query.view.position}.")
    return Table(rows, notes, COLUMNS)
