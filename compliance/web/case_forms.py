"""The forms on a case's page. Each calls one function of the workflow, which alone decides."""

from typing import Any, ClassVar

from django import forms

from compliance.errors import Refused
from compliance.review import attachments, workflow
from compliance.review.cases import Case
from compliance.review.events import DOCUMENT_KINDS
from compliance.review.models import Account
from compliance.rules import clock
from compliance.web import words
from compliance.web.forms import Form, choice_field, prose_field, time_field

_DOCUMENTS = [(name, label[0].upper() + label[1:]) for name, label in DOCUMENT_KINDS.items()]
_VERBS = {
    "finding": ("Uphold", "Dismiss"),
    "request": ("Grant", "Deny"),
    "dispute": ("Grant", "Deny"),
}


class CaseForm(Form):
    action: ClassVar[str]
    done: ClassVar[str]

    def __init__(self, case: Case, *args: Any):
        super().__init__(*args)
        self.auto_id = f"{self.action}-%s"
        self.case = case

    def save(self, account: Account) -> None:
        raise NotImplementedError


class Decide(CaseForm):
    action, done = "decide", "Your decision is recorded."

    def __init__(self, case: Case, *args: Any):
        super().__init__(case, *args)
        self.verbs = _VERBS.get(case.kind, ("Accept", "Reject"))
        if case.kind in ("request", "dispute"):
            for name, label in (("period_start", "Grant from"), ("period_end", "Until")):
                self.fields[name] = time_field(label)
                self.initial[name] = words.typed(vars(case.opened.event)[name])
            self.fields["period_start"].help_text = "Narrow it to grant a part"
        if case.kind == "dispute":
            remedies = {"exempt": "Exempt the period", "resettle": "Resettle at a level"}
            self.fields["remedy"] = choice_field(remedies, required=False)
            self.fields["instructed_mw"] = forms.CharField(label="Instructed MW", required=False)
            asked_mw = case.opened.event.instructed_mw
            remedy = "exempt" if asked_mw is None else "resettle"
            self.initial.update(remedy=remedy, instructed_mw=asked_mw)
        if case.kind == "derate" and case.end is None:
            self.fields["until"] = time_field("It ended", required=False)
        self.fields["reason"] = prose_field()

    def terms(self) -> dict[str, Any]:
        """What a grant is limited to."""
        return {name: value for name, value in self.given().items() if name != "reason"}

    def save(self, account: Account) -> None:
        if self.data.get("granted") not in ("yes", "no"):
            raise Refused(f"choose {self.verbs[0]} or {self.verbs[1]}")
        granted = self.data["granted"] == "yes"
        terms = self.terms() if granted else {}
        workflow.decide(account, self.case.id, granted, self.cleaned_data["reason"], **terms)


class Review(CaseForm):
    action, done = "review", "The finding is marked as reviewed."
    note = prose_field(required=False)

    def save(self, account: Account) -> None:
        workflow.review(account, self.case.id, **self.given())


class Withdraw(CaseForm):
    action, done = "withdraw", "It is withdrawn."
    note = prose_field(required=False)

    def save(self, account: Account) -> None:
        workflow.withdraw(account, self.case.id, **self.given())


class RequestDocuments(CaseForm):
    action, done = "request_documents", "The documents are requested."
    kinds = forms.MultipleChoiceField(
        label="Documents", choices=_DOCUMENTS, widget=forms.CheckboxSelectMultiple
    )
    due_at = forms.DateField(label="Due by the end of", widget=forms.TextInput({"type": "date"}))
    note = prose_field(required=False)

    def save(self, account: Account) -> None:
        day = clock.operating_day(clock.parse_time(str(self.cleaned_data["due_at"])))
        given: dict[str, Any] = self.given() | {"due_at": clock.day_end(day)}
        workflow.request_documents(account, self.case.id, **given)


class Comment(CaseForm):
    action, done = "comment", "Your comment is added."
    text = prose_field("Add a comment")

    def save(self, account: Account) -> None:
        workflow.comment(account, self.case.id, self.cleaned_data["text"])


class Attach(CaseForm):
    action, done = "attach", "The document is attached."
    file = forms.FileField(help_text=f"Up to {attachments.ATTACHMENT_BYTES >> 20} MiB")
    kind = forms.ChoiceField(label="What it is", choices=_DOCUMENTS)

    def __init__(self, case: Case, *args: Any):
        super().__init__(case, *args)
        self.initial["kind"] = next(iter(case.owed), "other")

    def save(self, account: Account) -> None:
        given = self.cleaned_data
        attachments.attach(account, self.case.id, given["file"], given["kind"])


FORMS = {each.action: each for each in CaseForm.__subclasses__()}
