"""An explanation is sections of labelled facts. Each area registers what it can explain."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from compliance.errors import Unknown
from compliance.ledger.events.records import FileImported
from compliance.ledger.events.resources import PORTFOLIO_PREFIX
from compliance.ledger.parts import Part
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.parameters import Parameter, Rules
from compliance.runs.columns import plain, text


@dataclass(frozen=True)
class Fact:
    label: str
    text: str
    # Of the event behind it, which the viewer may see.
    position: int | None = None


@dataclass(frozen=True)
class Section:
    title: str
    facts: list[Fact] = field(default_factory=list)


@dataclass(frozen=True)
class Question:
    view: LedgerView
    # A unit, a resource, a train or a QSE.
    subject: str
    month: Month
    # None asks about the whole month.
    at: datetime | None
    # The viewer's QSE: nothing of another's may be shown.
    qse: str | None

    @classmethod
    def parse(cls, view: LedgerView, subject: str, when: str, qse: str | None = None) -> "Question":
        """`when` is a time or a month."""
        at = None if len(when.strip()) <= len("2026-04") else clock.parse_time(when)
        month, name = Month.of(at) if at else Month.parse(when), subject.strip().upper()
        if name not in ({qse} if qse else view.registry.qses | view.index(month).qses):
            name = view.registry.require_subject(subject, qse)
            if qse and at:
                day, names = clock.operating_day(at), view.registry.trains.get(name, [name])
                if all(view.registry.qse_of(each, day) != qse for each in names):
                    raise Unknown(f"{qse} did not represent {name} on {day}")
        return cls(view, name, month, at, qse)


Explainer = Callable[[Question], Iterable[Section]]
_EXPLAINERS: list[tuple[int, Explainer]] = []


def explainer(rank: int) -> Callable[[Explainer], Explainer]:
    """Register one. It yields nothing for what is not its business; the lowest rank is first."""

    def register(function: Explainer) -> Explainer:
        _EXPLAINERS.append((rank, function))
        _EXPLAINERS.sort(key=lambda each: each[0])
        return function

    return register


def explain(question: Question) -> list[Section]:
    sections = [s for _, function in _EXPLAINERS for s in function(question) if s.facts]
    if not sections:
        why = "it has no result of its own then"
        if question.subject.startswith(PORTFOLIO_PREFIX):
            why = "the QSE had no DSR portfolio then"
        return [Section(question.subject, [Fact("Nothing to explain", why)])]
    if question.view.index(question.month).simulated:
        sections[0].facts.append(Fact("Data", "this month holds simulated data"))
    return sections


def number(value: object) -> str:
    """A quantity as the reports give it."""
    return text(plain(value)) or "unknown"


def parameter_fact(declared: Parameter[Any], rules: Rules) -> Fact:
    setting = rules.setting(declared.name)
    value = f"{number(rules[declared])} {declared.unit}".strip()
    return Fact(
        declared.name, f"{value} ({rules.source(declared)})", setting.position if setting else None
    )


def described(recorded: Recorded[Any]) -> str:
    """An event in a line: what, when, why, and who recorded it."""
    fields = recorded.event.content()
    about = fields.get("resource") or fields.get("unit") or fields.get("qse") or fields.get("name")
    words = fields.get("reason") or fields.get("note")
    if size := fields.get("frequency_deviation_hz"):
        about = f"{about or ''} ({size:+g} Hz)".strip()
    when = clock.shown(recorded.recorded_at.replace(second=0))
    return (
        f"{fields['type']}{f' {about}' if about else ''} at {clock.shown(recorded.event.at)}"
        f"{f', “{words}”' if words else ''}; position {recorded.position}, "
        f"recorded by {recorded.recorded_by} on {when}"
    )


def event_fact(question: Question, label: str, position: int) -> Fact:
    """The event at a position, or the private one behind it if the viewer may see that."""
    view = question.view
    recorded = view.at(position)
    if recorded is None or not view.visible(recorded, question.qse):
        return Fact(label, "an event that belongs to another QSE")
    parent = view.at(recorded.via) if recorded.via else None
    if parent and parent.event.public_record() and view.visible(parent, question.qse):
        recorded = parent
    return Fact(label, described(recorded), recorded.position)


def part_fact(question: Question, label: str, part: Part) -> Fact:
    """Where stored rows came from. A file's name may mention others, so only the staff see it."""
    view, text = question.view, f"{part.event.day}, stored as {part.event.sha256[:12]}"
    parent = view.at(part.via) if part.via else None
    if parent and isinstance(parent.event, FileImported) and view.visible(parent, question.qse):
        text = f"{parent.event.name} (SHA-256 {parent.event.sha256[:12]}) for {text}"
    text += f"; imported by {part.recorded_by} on {clock.shown(part.recorded_at.replace(second=0))}"
    if not view.visible(part, question.qse):
        return Fact(label, text)
    return Fact(label, f"{text}; position {part.position}", part.position)
