"""The ledger, one event, and the evidence that a user can take away."""

import json
import tempfile
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import Max, Min, QuerySet
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase

from compliance.errors import Refused, Unknown
from compliance.evidence import proofs
from compliance.evidence.bundle import write_bundle
from compliance.ledger import database
from compliance.ledger.event import EVENT_TYPES
from compliance.ledger.events.records import FileImported
from compliance.ledger.models import Entry
from compliance.ledger.recorded import Recorded
from compliance.ledger.visibility import entries as visible_entries
from compliance.review.cases import Case, case_id_of, find_case
from compliance.review.recording import offered
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.runs.columns import text
from compliance.runs.report import Table
from compliance.web import entries, words
from compliance.web.forms import Form
from compliance.web.listing import Listing, as_download
from compliance.web.page import Page, page
from compliance.web.views.reports import changes_between

_SHOWN = 30
_EXPORTED = 10_000
_EVERY = "all"


class LedgerFilter(Form):
    type = forms.ChoiceField(required=False)
    subject = forms.CharField(label="Resource, unit or QSE", required=False)
    by = forms.CharField(label="Recorded by", required=False)
    first = forms.DateField(
        label="Happened from", required=False, widget=forms.TextInput({"type": "date"})
    )
    last = forms.DateField(label="To", required=False, widget=forms.TextInput({"type": "date"}))
    before = forms.IntegerField(
        required=False, min_value=1, max_value=2**62, widget=forms.HiddenInput
    )

    def __init__(self, page: Page):
        super().__init__({name: page.get(name) for name in page.request.GET})
        choices = [("", "The main types"), (_EVERY, "Every type")]
        choices += [(name, words.label(name)) for name in sorted(EVENT_TYPES)]
        self.fields["type"] = forms.ChoiceField(required=False, choices=choices)

    def types(self) -> list[str]:
        chosen = self.cleaned_data["type"]
        usual = [name for name in EVENT_TYPES if name not in entries.BULK]
        return {"": usual, _EVERY: list(EVENT_TYPES)}.get(chosen, [chosen])

    def newest(self, page: Page, count: int) -> list[Recorded[Any]]:
        found = self._narrowed(visible_entries(page.view, page.qse))
        name = self.cleaned_data["subject"].upper()
        if name in page.view.registry.qses and page.qse in (None, name):
            found &= visible_entries(page.view, name).filter(public=False)
        elif name:
            return entries.latest_about(found, name, self.types(), count)
        narrowed = name or self.given().keys() & {"by", "first", "last"}
        few = entries.if_few(found, self.types(), count) if narrowed else None
        return entries.latest(found, self.types(), count) if few is None else few

    def _narrowed(self, found: QuerySet[Entry]) -> QuerySet[Entry]:
        given = self.given()
        if "by" in given:
            found = found.filter(recorded_by=given["by"])
        if "first" in given:
            found = found.filter(at__gte=clock.parse_time(str(given["first"])))
        if "last" in given:
            day = clock.operating_day(clock.parse_time(str(given["last"])))
            found = found.filter(at__lt=clock.day_end(day))
        return found.filter(position__lt=given["before"]) if "before" in given else found


def event_table(page: Page, name: str, events: list[Recorded[Any]], **options: Any) -> Listing:
    table = Table(entries.rows(page.view, events), options.pop("notes", []), entries.COLUMNS)
    links = {"type": lambda row: page.url("event", row["position"]), "position": lambda row: None}
    shown = [each.name for each in entries.COLUMNS if each.brief]
    if not any(row["state"] for row in table.rows):
        shown.remove("state")
    return Listing(page, name, table, links=links, shown=shown, lazy=True, **options)


@page()
def ledger(page: Page) -> HttpResponseBase:
    """Paged by position, since counting a large ledger would take too long."""
    form, count = LedgerFilter(page), _EXPORTED if page.get("events.export") else _SHOWN
    found = form.newest(page, count + 1) if form.is_valid() else []
    more = len(found) > count
    table = event_table(
        page,
        "events",
        found[:count],
        title="Events",
        notes=[f"A file holds the newest {_EXPORTED:,} events that match."] if more else [],
        empty="No event matches. Widen the filter, or choose “Every type”.",
    )
    older = page.here(before=found[count - 1].position) if more else None
    return page.render("web/ledger.html", title="Ledger", form=form, table=table, older=older)


def seen_event(page: Page, position: int) -> Recorded[Any]:
    recorded = page.view.at(position) if position <= page.view.position else None
    if recorded is None or not page.view.visible(recorded, page.qse):
        raise Unknown(f"there is no event at position {position}")
    return recorded


def _shown(value: object) -> str:
    if isinstance(value, datetime):
        return words.when(value)
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | tuple) else text(value)


def fields_of(recorded: Recorded[Any]) -> dict[str, str]:
    hidden = ("id", "replaces", "summary", "carry")
    held = ((name, value) for name, value in recorded.event if name not in hidden)
    return {name: _shown(value) for name, value in held if value not in (None, ())}


@page()
def event(page: Page, position: int) -> HttpResponseBase:
    view, recorded = page.view, seen_event(page, position)

    def seen(found: Recorded[Any] | None) -> Recorded[Any] | None:
        return found if found and view.visible(found, page.qse) else None

    def by_id(name: str | None) -> Recorded[Any] | None:
        return seen(view.require_event(name)) if name else None

    target, fields = by_id(recorded.event.target), fields_of(recorded)
    was = fields_of(target) if target and recorded.event.replaces else {}
    children = visible_entries(view, page.qse).filter(via=position).order_by("position")
    came_with = [each.recorded for each in children[:_SHOWN]]
    imported = isinstance(recorded.event, FileImported)
    months = _months(page, recorded) if recorded.event.bears_on_results or imported else []
    open_to_change = recorded.event.amendable and view.stands(recorded) and not page.as_of
    may_record = offered(page.account) if open_to_change else {}
    return page.render(
        "web/event.html",
        title=words.label(recorded.event.type),
        recorded=recorded,
        about=words.about(type(recorded.event)),
        state=entries.state_of(view, recorded),
        fields=[(name, fields.get(name), was.get(name)) for name in fields | was],
        target=target,
        ended_by=by_id(view.amendments.ended.get(recorded.id)),
        parent=seen(view.at(recorded.via)) if recorded.via else None,
        children=came_with and event_table(page, "children", came_with, title="It came with"),
        leaf_hash=bytes(Entry.objects.get(position=position).leaf_hash).hex(),
        effects_month=page.month if page.month in months else next(iter(months), None),
        months=months,
        through=_through(page, position),
        case=_case_of(page, recorded),
        may_correct=recorded.event.type in may_record and page.role == "admin",
        may_void="event_voided" in may_record
        and (page.role == "monitor") == (recorded.event.roles == ("monitor",)),
    )


@page()
def event_by_id(page: Page, name: str) -> HttpResponseBase:
    """To its case, with the thread and documents, if it has one."""
    recorded = page.view.find([name]).get(name)
    if recorded is None or not page.view.visible(recorded, page.qse):
        raise Unknown(f"no event has the id {name!r}")
    case = _case_of(page, recorded)
    return page.redirect("case", case.id) if case else page.redirect("event", recorded.position)


def _through(page: Page, position: int) -> int:
    """The position of the last event that came with it."""
    last = Entry.objects.filter(via=position).aggregate(last=Max("position"))["last"]
    return int(min(last or position, page.view.position))


def _case_of(page: Page, recorded: Recorded[Any]) -> Case | None:
    try:
        case_id = case_id_of(page.view, recorded)
        return find_case(page.view, page.qse, case_id) if case_id else None
    except Unknown:
        return None


def _months(page: Page, recorded: Recorded[Any]) -> list[Month]:
    """Those with data that it can have changed, the one in which it happened first."""
    if isinstance(recorded.event, FileImported):
        held = Entry.objects.filter(via=recorded.position).aggregate(Min("starts"), Max("ends"))
        start, end = (each or clock.BEGINNING for each in held.values())
    else:
        start, end = recorded.event.reach(recorded.start, recorded.end)
    reached = [each for each in page.months if each.start <= end and start < each.end]
    return sorted(reached, key=lambda each: each != Month.of(recorded.start))


@page()
def effects(page: Page, position: int) -> HttpResponseBase:
    """Apart from the event's page, since it recomputes the month twice."""
    recorded = seen_event(page, position)
    table = changes_between(page, position - 1, database.as_of(_through(page, position)), recorded)
    return page.render("web/tables.html", title=f"What event {position} changed", tables=[table])


@page()
def checkpoint(page: Page) -> HttpResponseBase:
    size = page.view.position
    note = HttpResponse(proofs.checkpoint(size), content_type="text/plain; charset=utf-8")
    return as_download(note, f"checkpoint-{size}.txt")


@page()
def bundle(page: Page) -> HttpResponseBase:
    if page.as_of:
        raise Refused("a bundle is of the present ledger; go back to the present first")
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    try:
        write_bundle(page.month, file, page.qse)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    name = "-".join(filter(None, ("evidence", str(page.month), page.qse)))
    return as_download(FileResponse(file, content_type="application/zip"), f"{name}.zip")
