"""Reading the ledger for pages, never further than the rows shown."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

from django.db import connection
from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from compliance.ledger.event import EVENT_TYPES
from compliance.ledger.models import Entry
from compliance.ledger.recorded import Recorded, decode
from compliance.ledger.view import LedgerView
from compliance.ledger.visibility import entries
from compliance.rules import clock
from compliance.runs.columns import Column, Row, text
from compliance.web import words

# Nearly all of a ledger's events are of these types.
BULK = ("series_recorded", "result_published", "resource_registered")
COLUMNS = (
    Column("position", "int"),
    Column("type"),
    Column("about"),
    Column("at", "time", "When it happened"),
    Column("details"),
    Column("recorded_by"),
    Column("recorded_at", "time", brief=False),
    Column("state", about="Whether a later event corrected or voided it"),
    Column("id", brief=False),
)
_ABOUT = ("resource", "unit", "subject", "name", "qse", "month")
_PROSE = ("summary", "reason", "evidence", "text")
_UNSAID = ("type", "at", "id", "replaces", "sha256", "stored", "case", "request", "dispute")
_DETAILS_LENGTH = 100
_FEW = 4000


def latest(found: QuerySet[Entry], types: Collection[str], count: int) -> list[Recorded[Any]]:
    """The newest of each type come from its own index, however rare the type is."""
    wanted = RawSQL("wanted", ())
    # A range and not an equality, which would let the planner walk the primary key.
    of_one = found.filter(type__gte=wanted, type__lte=wanted).order_by("-type", "-position")
    inner, values = of_one.values("position", "body")[:count].query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT body FROM unnest(%s::text[]) AS wanted, LATERAL ({inner}) AS newest"
            " ORDER BY position DESC LIMIT %s",
            [list(types), *values, count],
        )
        return [decode(bytes(body)) for (body,) in cursor.fetchall()]


def if_few(
    found: QuerySet[Entry], types: Collection[str], count: int
) -> list[Recorded[Any]] | None:
    """The newest, or None if many match. Asked for them in order, PostgreSQL walks back through
    the ledger until it has enough, which is quick only when many do."""
    matches = list(found.values_list("position", "type")[:_FEW])
    if len(matches) == _FEW:
        return None
    newest = sorted((position for position, name in matches if name in types), reverse=True)[:count]
    return [e.recorded for e in Entry.objects.filter(position__in=newest).order_by("-position")]


def latest_about(
    found: QuerySet[Entry], subject: str, types: Collection[str], count: int
) -> list[Recorded[Any]]:
    """From the index of subjects, by the same device."""
    about = found.filter(subject__range=(subject, subject), type__in=types)
    return [each.recorded for each in about.order_by("-subject", "-position")[:count]]


def around(
    view: LedgerView, qse: str | None, names: Collection[str], start: datetime, end: datetime
) -> list[Recorded[Any]]:
    """The standing events of the system, and of these resources, units and QSEs, in a period."""
    types = [n for n, each in EVENT_TYPES.items() if each.bears_on_results and n not in BULK]
    own = Q(public=True) | Q(subject__in=names) | Q(subject="", qse__in=names)
    found = entries(view, qse).filter(own, type__in=types, ends__gte=start, starts__lt=end)
    ordinary = found.exclude(type__in=("month_closed", "event_voided", "nodes_mapped"))
    standing = filter(view.stands, (each.recorded for each in ordinary))
    return sorted(standing, key=lambda each: each.event.at)


def state_of(view: LedgerView, recorded: Recorded[Any]) -> str | None:
    ended_by = view.amendments.ended.get(recorded.id)
    if ended_by is None:
        return None
    return "voided" if view.require_event(ended_by).event.type == "event_voided" else "corrected"


def _details(content: dict[str, Any]) -> str:
    """Somebody's words if there are any, and otherwise its fields."""
    facts = content.get("headline") or content.get("filed") or content
    prose = (facts[name] for name in _PROSE if isinstance(facts.get(name), str))
    line = next(prose, None) or "; ".join(
        f"{words.label(name)}: {_short(value)}"
        for name, value in facts.items()
        if name not in _UNSAID and value not in (None, "") and not isinstance(value, list | dict)
    )
    return line if len(line) <= _DETAILS_LENGTH else line[: _DETAILS_LENGTH - 1] + "…"


def _short(value: object) -> str:
    try:
        is_time = isinstance(value, str) and value[10:11] == "T"
        return clock.shown(clock.parse_time(str(value))) if is_time else text(value)
    except ValueError:
        return text(value)


def rows(view: LedgerView, events: Iterable[Recorded[Any]]) -> list[Row]:
    held, found = list(events), []
    view.find([by for each in held if (by := view.amendments.ended.get(each.id))])
    for each in held:
        content = each.event.content()
        about = next((content.pop(name) for name in _ABOUT if content.get(name)), None)
        found.append(
            {
                "position": each.position,
                "type": each.event.type,
                "about": about or each.scope.subject or None,
                "at": clock.iso(each.event.at),
                "details": _details(content),
                "recorded_by": each.recorded_by,
                "recorded_at": clock.iso(each.recorded_at),
                "state": state_of(view, each),
                "id": each.id,
            }
        )
    return found
