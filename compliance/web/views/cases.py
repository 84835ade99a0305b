"""One finding, request, dispute, filing or derate, with its thread and documents."""

from django.contrib import messages
from django.http.response import HttpResponseBase

from compliance.capacity.measures import CAPACITY
from compliance.errors import Refused
from compliance.review import attachments, previews, workflow
from compliance.review.cases import Case, find_case, step_text
from compliance.review.events import DOCUMENT_KINDS
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.runs.measures import GREDP
from compliance.web.case_forms import FORMS, CaseForm, Decide
from compliance.web.effects import Effects
from compliance.web.page import Page, page

_WHO = {"admin": "an administrator", "monitor": "the monitor", "qse": "the QSE"}
_QUEUES = {"finding": "findings", "dispute": "disputes"}


@page(methods=("GET", "POST"))
def case(page: Page, name: str) -> HttpResponseBase:
    request, found = page.request, find_case(page.view, page.qse, name)
    page.watch(GREDP.name, CAPACITY.name, month=Month.of(found.start))
    offered = set() if page.as_of else workflow.actions(page.account, found)
    forms: dict[str, CaseForm] = {a: form(found) for a, form in FORMS.items() if a in offered}
    refused = None
    if request.method == "POST":
        if (action := request.POST.get("act", "")) not in FORMS:
            raise Refused("say what to do about the case")
        form = FORMS[action](found, request.POST, request.FILES)
        if form.is_valid():
            with form.refusals():
                form.save(page.account)
                messages.success(request, form.done)
                return page.redirect("case", found.id)
        # Somebody else may have closed the case since the form was shown.
        forms[action], refused = form, form
    return page.render(
        "web/case.html",
        status=refused.status if refused else 200,
        title=found.title,
        case=found,
        within=_QUEUES.get(found.kind, "requests"),
        waits_on=" or ".join(map(_WHO.__getitem__, found.waits_on)),
        thread=[(each, step_text(each)) for each in found.thread],
        owed=[DOCUMENT_KINDS[each] for each in found.owed],
        data=_data_url(page, found),
        forms=forms,
        previewed="preview" in offered,
    )


def _data_url(page: Page, case: Case) -> str | None:
    """The page that shows what the case is about."""
    event, month = case.opened.event, Month.of(case.start)
    if case.kind == "finding":
        routes = {"eea": ("eea",), "capacity_test": ("capacity_tests",)}
        return page.url(*routes.get(event.kind, ("unit", case.unit)), month=month)
    if case.unit and month in page.months:
        return page.url("interval", case.unit, at=clock.iso(case.start), zoom=120, month=month)
    return None


@page(methods=("POST",))
def preview(page: Page, name: str) -> HttpResponseBase:
    found, effects = find_case(page.view, page.qse, name), None
    form = Decide(found, page.request.POST)
    for field in form.fields.values():
        field.required = False
    if form.is_valid():
        with form.refusals():
            effects = Effects(previews.preview_case(page.account, found.id, **form.terms()))
    return page.render("web/parts/preview.html", form=form, effects=effects)


@page()
def document(page: Page, name: str) -> HttpResponseBase:
    return attachments.download(page.account, name)
