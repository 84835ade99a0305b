"""Issuing statements, and reading one as it was issued."""

from django import forms
from django.contrib import messages
from django.http.response import HttpResponseBase

from compliance.errors import Refused, Unknown
from compliance.rules.clock import Month
from compliance.web.page import Page, page
from settlement.events import StatementIssued
from settlement.rules.statement import Totals
from settlement.runs import issuing, notes, reports, statements
from settlement.runs.accounts import line_of
from settlement.runs.issued_reports import ISSUED
from settlement.runs.statements import Period
from settlement.web import tables


class IssueForm(forms.Form):
    reason = forms.CharField(
        required=False,
        max_length=20_000,
        widget=forms.Textarea({"rows": 3}),
        help_text="Each QSE sees it, beside its statement.",
    )
    # The position of the ledger from which the page's figures came.
    seen = forms.IntegerField(min_value=0, widget=forms.HiddenInput)


@page("admin", methods=("GET", "POST"))
def issue(page: Page) -> HttpResponseBase:
    period = Period.parse(page.get("period") or str(page.month))
    page.set_month(period.month)
    qse = page.get("qse").upper() or None
    form = IssueForm(page.request.POST or None, initial={"seen": page.view.position})
    if form.is_valid():
        try:
            done = issuing.issue(period, page.account.name, qse=qse, live=True, **form.cleaned_data)
        except Refused as error:
            kept = {"reason": form.cleaned_data["reason"], "seen": page.view.position}
            form = IssueForm(kept)
            form.add_error(None, str(error).removeprefix("reason: "))
        else:
            what = "statement was" if len(done) == 1 else "statements were"
            messages.success(page.request, f"{len(done)} {what} issued for {period.name}.")
            return page.redirect("statement", qse) if qse else page.redirect("statements")
    drafts = issuing.drafts(page.view, period, qse)
    incomplete = [draft for draft in drafts if not draft.complete]
    form.fields["reason"].required = bool(incomplete)
    return page.render(
        "settlement/issue.html",
        status=400 if form.errors else 200,
        title=f"Issue statements for {period.name}",
        form=form,
        qse=qse,
        count=len(drafts),
        incomplete=len(incomplete),
        lacking=notes.lacking(name for draft in incomplete for name in draft.totals.missing),
        estimated=[draft.qse for draft in drafts if draft.totals.estimated],
        drafts=tables.listing(
            page,
            ISSUED,
            [draft.row() | {"period": period.name} for draft in drafts],
            title="What will be issued",
            shown=["qse", "stage", "net", "adjustment", "complete"],
            links={"qse": lambda row: page.url("statement", row["qse"])},
        ),
    )


@page()
def frozen(page: Page, position: int) -> HttpResponseBase:
    recorded = page.view.at(position) if position <= page.view.position else None
    event = recorded and page.view.visible(recorded, page.qse) and recorded.event
    if not recorded or not isinstance(event, StatementIssued):
        raise Unknown(f"no statement was issued at position {position}")
    page.set_month(Month.of(event.first_day))
    statement = statements.frozen(page.view, event)
    totals = Totals.of([line_of(row) for row in statement["lines"]])
    adjusted = [row | {"stage": event.stage} for row in statement["adjustments"]]
    later = [
        each
        for each in statements.issued(page.view, page.month, event.qse)
        if each.position > position and each.start < recorded.end and recorded.start < each.end
    ]
    return page.render(
        "settlement/issued.html",
        title=f"{event.stage.capitalize()} statement of {event.qse} for {event.period}",
        recorded=recorded,
        event=event,
        later=later[-1] if later else None,
        lacking=notes.lacking(event.missing),
        amounts=tables.amounts(totals),
        adjustments=event.adjustment is not None and tables.adjustments(page, adjusted),
        lines=tables.listing(
            page,
            reports.STATEMENT,
            [row | {"complete": event.complete} for row in statement["lines"]],
            title="Lines",
            shown=["interval_start", "charge_type", "amount", "status"],
            as_of=event.as_of,
            empty="It has no lines: nothing was owed or paid.",
            size=15,
        ),
        charges=tables.charges(page, statement["deviation"], event.as_of),
        payments=tables.payments(page, statement["emergency"], event.as_of),
    )
