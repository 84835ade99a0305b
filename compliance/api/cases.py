"""Findings, requests, disputes, filings and derates, and each step of their review."""

from dataclasses import asdict
from typing import Any

from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from compliance.api import shapes
from compliance.api.base import Paging, Strict, View, position, text
from compliance.ledger import database
from compliance.ledger.recorded import Recorded
from compliance.review import attachments, previews, workflow
from compliance.review.cases import KINDS, STATES, Case, cases, find_case, step_text
from compliance.review.events import DOCUMENT_KINDS
from compliance.review.limits import ATTACHMENT_FORM_BYTES
from compliance.review.models import ROLES
from compliance.review.reading import qse_for
from compliance.rules.clock import Month

_STEP = {201: shapes.EVENT}


class CaseRow(s.Serializer):
    id = s.CharField()
    kind = s.ChoiceField(KINDS)
    state = s.ChoiceField(STATES)
    title = s.CharField()
    unit = s.CharField()
    qse = s.CharField()
    start = s.DateTimeField()
    end = s.DateTimeField(allow_null=True)
    summary = s.CharField()
    waits_on = s.ListField(child=s.CharField(), help_text="The roles that must act next")
    owed = s.ListField(child=s.CharField(), help_text="The kinds of document still to come")
    due_at = s.DateTimeField(allow_null=True)
    position = s.IntegerField()
    opened_at = s.DateTimeField()
    opened_by = s.CharField()
    updated_at = s.DateTimeField()


class ThreadEntry(s.Serializer):
    text = s.CharField()
    event = shapes.EventField()


class CaseDetail(CaseRow):
    thread = ThreadEntry(many=True)
    actions = s.ListField(child=s.CharField(), help_text="What this account can do now")


class CaseFilter(Paging):
    kind = s.ChoiceField(KINDS, required=False)
    state = s.ChoiceField(STATES, required=False)
    waits_on = s.ChoiceField(list(ROLES), required=False)
    unit = text()
    qse = text()
    month = text("Only those about some part of this month")
    before = position("The cursor: only those opened short of this position")


def _matches(case: Case, asked: dict[str, Any], month: Month | None) -> bool:
    return (
        ("before" not in asked or case.thread[0].position < asked["before"])
        and ("unit" not in asked or case.unit == asked["unit"].upper())
        and ("state" not in asked or case.state == asked["state"])
        and ("waits_on" not in asked or asked["waits_on"] in case.waits_on)
        and (not month or (case.start < month.end and (case.end or month.end) > month.start))
    )


class Cases(View):
    @extend_schema(
        operation_id="cases_list",
        parameters=[CaseFilter],
        responses=shapes.page("CasePage", CaseRow(), count=s.IntegerField()),
    )
    def get(self, request: Request) -> Response:
        """The queues, newest first. File a request or a dispute by recording its event."""
        asked, view = self.query(CaseFilter), database.current()
        month = Month.parse(asked["month"]) if "month" in asked else None
        qse = qse_for(self.account, view, asked.get("qse"), month or Month.of(view.now))
        found = [e for e in cases(view, qse, asked.get("kind")) if _matches(e, asked, month)]
        rows = [each.row() for each in found[: asked["limit"]]]
        following = self.link("before", rows[-1]["position"]) if len(found) > len(rows) else None
        return Response({"results": rows, "next": following, "count": len(found)})


class OneCase(View):
    @extend_schema(responses=CaseDetail)
    def get(self, request: Request, id: str) -> Response:
        """A case with its whole thread."""
        case = find_case(database.current(), self.account.limit, id)
        thread = [{"text": step_text(each), "event": each.as_json()} for each in case.thread]
        actions = sorted(workflow.actions(self.account, case))
        return Response(case.row() | {"thread": thread, "actions": actions})


def _recorded(step: Recorded[Any]) -> Response:
    return Response(step.as_json(), status=201)


class Note(Strict):
    note = text()


class Comment(Strict):
    text = s.CharField()


class Terms(Strict):
    period_start = text("A request or dispute: grant only from this time")
    period_end = text("A request or dispute: grant only until this time")
    remedy = s.ChoiceField(["exempt", "resettle"], required=False, help_text="A dispute")
    instructed_mw = s.FloatField(required=False, help_text="A dispute: the level to resettle at")
    until = text("A derate, or the filing of one: when it ended")


class Decision(Terms):
    granted = s.BooleanField(help_text="Uphold, grant or accept; or dismiss, deny or reject")
    reason = s.CharField()


class DocumentRequest(Note):
    kinds = s.ListField(child=s.ChoiceField(list(DOCUMENT_KINDS)), min_length=1)
    due_at = s.CharField(help_text="The first instant that is too late")


class Attachment(Strict):
    file = s.FileField()
    kind = s.ChoiceField(list(DOCUMENT_KINDS), default="other")


class Comments(View):
    @extend_schema(request=Comment, responses=_STEP)
    def post(self, request: Request, id: str) -> Response:
        """Add a remark to the thread. The case's QSE sees it."""
        return _recorded(workflow.comment(self.account, id, **self.body(Comment)))


class Review(View):
    @extend_schema(request=Note, responses=_STEP)
    def post(self, request: Request, id: str) -> Response:
        """Mark a finding as reviewed (monitors)."""
        return _recorded(workflow.review(self.account, id, **self.body(Note)))


class Decide(View):
    @extend_schema(request=Decision, responses=_STEP)
    def post(self, request: Request, id: str) -> Response:
        """Close a case. The second of two decisions gets 409."""
        return _recorded(workflow.decide(self.account, id, **self.body(Decision)))


class Withdraw(View):
    @extend_schema(request=Note, responses=_STEP)
    def post(self, request: Request, id: str) -> Response:
        """Take back a request, dispute or filing that is still open (its QSE)."""
        return _recorded(workflow.withdraw(self.account, id, **self.body(Note)))


class RequestDocuments(View):
    @extend_schema(request=DocumentRequest, responses=_STEP)
    def post(self, request: Request, id: str) -> Response:
        """Ask the QSE for documents (monitors)."""
        return _recorded(workflow.request_documents(self.account, id, **self.body(DocumentRequest)))


class Attach(View):
    parser_classes = (MultiPartParser,)
    most_bytes = ATTACHMENT_FORM_BYTES

    @extend_schema(request=Attachment, responses=_STEP)
    def post(self, request: Request, id: str) -> Response:
        """Attach a file. One of a kind that was asked for meets that request."""
        given = self.body(Attachment)
        return _recorded(attachments.attach(self.account, id, given["file"], given["kind"]))


class PreviewCase(View):
    @extend_schema(parameters=[Terms], responses=shapes.Preview)
    def get(self, request: Request, id: str) -> Response:
        """The verdicts and dollars that granting it would change."""
        return Response(asdict(previews.preview_case(self.account, id, **self.query(Terms))))


class Document(View):
    @extend_schema(responses={(200, "application/octet-stream"): shapes.FILE})
    def get(self, request: Request, id: str) -> FileResponse:
        """Download an attachment, by the id of its `document_attached` event."""
        return attachments.download(self.account, id)
