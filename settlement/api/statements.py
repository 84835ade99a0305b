"""Issuing statements. They are read as reports: statements-issued, issued-lines, adjustments."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from compliance.api import shapes
from compliance.api.base import Strict, View, position, text
from settlement.events import STAGES
from settlement.runs.issuing import issue
from settlement.runs.statements import Period


class Issue(Strict):
    period = s.CharField(help_text="A month such as 2026-04, or a day such as 2026-04-15")
    qse = text("Only this QSE's", max_length=100)
    stage = s.ChoiceField(STAGES, required=False, help_text="Refuse unless this one is the next")
    reason = text("Required for an incomplete statement", max_length=20_000)
    seen = position("Refuse if the statements have changed since this position")


class Statements(View):
    roles = ("admin",)

    @extend_schema(operation_id="statements_issue", request=Issue, responses={201: shapes.Events})
    def post(self, request: Request) -> Response:
        """Issue each QSE's next statement for a period: all of them, or none."""
        given = self.body(Issue)
        done = issue(Period.parse(given.pop("period")), self.account.name, live=True, **given)
        return Response({"results": [each.as_json() for each in done]}, status=201)
