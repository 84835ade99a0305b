"""A form for each type of event, with a preview of what it would change."""

from typing import Any

from django.contrib import messages
from django.http.response import HttpResponseBase
from django.utils import timezone

from compliance.errors import Forbidden, Refused
from compliance.ledger import database
from compliance.ledger.event import Event, event_type
from compliance.ledger.recorded import Recorded
from compliance.review import previews, recording
from compliance.review.cases import case_id_of
from compliance.web import words
from compliance.web.effects import Effects
from compliance.web.forms import EventForm, correcting
from compliance.web.page import Page, page
from compliance.web.views.ledger import seen_event

# Each is recorded from the page of the thing that it answers.
_FOLLOW_UPS = {"case", "request", "dispute", "event"}
# The effect does not depend on these, so a preview does not wait for them.
_WORDS = {"reason": "To come", "evidence": "To come", "ground": "bad_telemetry"}


def names(page: Page) -> dict[str, list[str]]:
    """What the fields for resources and QSEs suggest."""
    held = page.view.registry.on(page.month.last_day).values()
    own = [each for each in held if page.qse in (None, each.qse)]
    return {
        "units": sorted({name for each in own for name in (each.resource, each.group) if name}),
        "qses": sorted({each.qse for each in own if each.qse}),
    }


@page()
def index(page: Page) -> HttpResponseBase:
    areas = words.by_area(
        (declared.__module__, (name, words.about(declared)))
        for name, declared in recording.offered(page.account).items()
        if not _FOLLOW_UPS & declared.model_fields.keys()
    )
    return page.render("web/record_index.html", title="Record an event", areas=areas)


def _declared(page: Page, name: str) -> type[Event]:
    declared = event_type(name)
    if declared.type not in recording.offered(page.account):
        raise Forbidden(f"your role cannot record {declared.type}")
    return declared


def _content(form: EventForm) -> dict[str, Any]:
    return {"at": timezone.now().replace(microsecond=0)} | form.content()


@page(methods=("GET", "POST"))
def record(page: Page, name: str) -> HttpResponseBase:
    declared = _declared(page, name)
    if page.as_of:
        raise Refused("nothing can be recorded while looking at an earlier date")
    initial: dict[str, object] = {each: page.get(each) for each in page.request.GET}
    if page.get("correct").isdecimal():
        initial = correcting(seen_event(page, int(page.get("correct")[:18])))
    form = EventForm(declared, page.request.POST or None, initial=initial)
    if form.is_valid():
        with form.refusals():
            return _done(page, recording.record(page.account, [_content(form)]).events[0])
    return page.render(
        "web/record.html",
        status=400 if form.errors else 200,
        title=words.label(declared.type),
        about=words.about(declared),
        form=form,
        names=names(page),
    )


def _done(page: Page, recorded: Recorded[Any]) -> HttpResponseBase:
    messages.success(page.request, f"Recorded at position {recorded.position}.")
    if case := case_id_of(database.current(), recorded):
        return page.redirect("case", case)
    return page.redirect("event", recorded.position)


@page(methods=("POST",))
def preview(page: Page, name: str) -> HttpResponseBase:
    declared, typed = event_type(name), page.request.POST.copy()
    for each in _WORDS.keys() & declared.model_fields.keys():
        typed[each] = typed.get(each) or _WORDS[each]
    if not declared.roles:
        raise Forbidden(f"{declared.type} is recorded only by Basepoint itself")
    form, effects = EventForm(declared, typed), None
    if form.is_valid():
        with form.refusals():
            effects = Effects(previews.preview(page.account, [_content(form)]))
    return page.render("web/parts/preview.html", form=form, effects=effects)
