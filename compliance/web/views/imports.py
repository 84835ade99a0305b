"""Importing files, with the progress and the summary of each."""

from typing import Any

from django import forms
from django.http.response import HttpResponseBase

from compliance.ingest.limits import UPLOAD_BYTES
from compliance.ingest.options import Options
from compliance.ingest.summary import FileSummary, merged
from compliance.ledger.events.records import FileImported
from compliance.ledger.visibility import entries as visible_entries
from compliance.review import uploads
from compliance.rules import clock
from compliance.runs.columns import Column
from compliance.runs.report import Table
from compliance.web import entries
from compliance.web.forms import Form, time_field
from compliance.web.listing import Listing
from compliance.web.page import Page, page

_RECENT = 200
_FILES = (
    Column("name"),
    Column("layout"),
    Column("rows", "int"),
    Column("recorded_by"),
    Column("recorded_at", "time"),
    Column("state"),
    Column("position", "int", brief=False),
)
_OPTIONS = {
    "--skip-bad-rows": "“Go on past bad rows”",
    "--mapping": "“Historian mapping”",
    "--decimal point": "“Decimal mark: Point”",
    "--decimal comma": "“Decimal mark: Comma”",
}
_BAD_ROWS = (Column("file"), Column("row", "int"), Column("header"), Column("fault"))


class ImportForm(Form):
    published = time_field("Published", required=False)
    mapping = forms.CharField(
        label="Historian mapping", required=False, help_text="Only if several fit the tags"
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[("", "As the numbers show"), ("point", "Point"), ("comma", "Comma")],
    )
    dry_run = forms.BooleanField(label="Only check; record nothing", required=False)
    skip_bad_rows = forms.BooleanField(label="Go on past bad rows", required=False)

    def options(self) -> Options:
        given = self.given()
        if "published" in given:
            given["published"] = clock.parse_time(given["published"])
        return Options(**given)


@page("admin", methods=("GET", "POST"))
def imports(page: Page) -> HttpResponseBase:
    form = ImportForm(page.request.POST if page.request.method == "POST" else None)
    files = page.request.FILES.getlist("files")
    if form.is_valid() and not files:
        form.add_error(None, "choose a file, or drop one here")
    elif form.is_valid():
        with form.refusals():
            started = [uploads.start_upload(page.account, each, form.options()) for each in files]
            return page.redirect("uploads", ids=",".join(str(each.id) for each in started))
    return page.render(
        "web/import.html",
        status=400 if form.errors else 200,
        title="Import",
        form=form,
        limit=UPLOAD_BYTES,
        history=_history(page),
    )


def _history(page: Page) -> Listing:
    recent = entries.latest(visible_entries(page.view, None), [FileImported.type], _RECENT)
    rows = [
        row
        | {"name": each.event.name, "layout": each.event.layout}
        | {"rows": each.event.summary.get("rows")}
        for each, row in zip(recent, entries.rows(page.view, recent), strict=True)
    ]
    return Listing(
        page,
        "imports",
        Table(rows, [], _FILES),
        title="Recently imported",
        links={"name": lambda row: page.url("event", row["position"])},
        shown=[c.name for c in _FILES[:5]] + ["state"] * any(row["state"] for row in rows),
        empty="Nothing has been imported. Start with a list of resources, or ERCOT's disclosure.",
        size=10,
    )


def _in_the_forms_words(summary: FileSummary) -> FileSummary:
    """The importer's advice names the command's options."""

    def worded(text: str) -> str:
        for option, field in _OPTIONS.items():
            text = text.replace(option, field)
        return text

    said = {"reason": worded(summary.reason or ""), "warnings": list(map(worded, summary.warnings))}
    return summary.model_copy(update=said)


@page("admin")
def progress(page: Page) -> HttpResponseBase:
    jobs = [uploads.find_upload(page.account, each) for each in page.get("ids").split(",")]
    read = [[FileSummary.model_validate(each) for each in job.summaries] for job in jobs]
    bad_rows: list[dict[str, Any]] = [
        {"file": " / ".join(filter(None, (summary.name, bad.sheet)))}
        | {"row": bad.row, "header": bad.column, "fault": bad.cause}
        for summaries in read
        for summary in summaries
        for bad in summary.bad_rows
    ]
    return page.render(
        "web/uploads.html",
        title="Imported files",
        jobs=[
            (job, list(map(_in_the_forms_words, merged(summaries))))
            for job, summaries in zip(jobs, read, strict=True)
        ],
        working=any(job.state in ("queued", "running") for job in jobs),
        bad_rows=bad_rows
        and Listing(page, "bad-rows", Table(bad_rows, [], _BAD_ROWS), title="Bad rows", size=25),
    )
