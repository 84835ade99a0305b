"""Reports, explanations, differences and reconciliations."""

from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema, inline_serializer
from rest_framework import serializers as s
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from compliance.api import shapes, tables
from compliance.api.base import Strict, View, text
from compliance.errors import UsageError
from compliance.ingest.limits import JSON_BYTES
from compliance.ledger import database
from compliance.management.options import assignments
from compliance.review import reading
from compliance.review.attachments import file_name
from compliance.rules.clock import Month
from compliance.runs import staleness
from compliance.runs.diff import diff
from compliance.runs.explanation import Question, explain
from compliance.runs.reconcile import Posted, reconcile
from compliance.runs.report import REPORTS, report
from compliance.runs.reports import MONTHLY

_NAME = OpenApiParameter("name", str, "path", enum=sorted(REPORTS))
PERIOD = OpenApiParameter("period", str, "path", description="2026-04, or 2026 for a yearly report")


class Supposing(Strict):
    as_of = text("From only the first N events, or those recorded by this time")
    edition = text("What if this edition applied")
    set = s.ListField(child=s.CharField(), default=list, help_text="What if: NAME=VALUE")


class ReportOptions(Supposing, tables.TableOptions):
    pass


class ReportShape(s.Serializer):
    name = s.CharField()
    title = s.CharField()
    period = s.CharField(help_text="month or year")
    key = s.ListField(child=s.CharField())
    columns = tables.ColumnShape(many=True)


class Reports(View):
    @extend_schema(operation_id="reports_list", responses=shapes.listing("Reports", ReportShape()))
    def get(self, request: Request) -> Response:
        """The reports that the account may read, with their columns."""
        rows = [
            {
                "name": name,
                "title": each.title,
                "period": each.period.__name__.lower(),
                "key": each.key,
                "columns": [tables.described(column) for column in each.columns],
            }
            for name, each in sorted(REPORTS.items())
            if self.account.role in each.roles
        ]
        return Response({"results": rows})


class OneReport(View):
    @extend_schema(parameters=[_NAME, PERIOD, ReportOptions], responses=tables.TABLE)
    def get(self, request: Request, name: str, period: str) -> HttpResponseBase:
        """Bring the period up to date and give the report. A what-if records nothing."""
        asked = self.query(ReportOptions)
        query, table = reading.ask(
            self.account,
            name,
            period,
            unit=asked.get("unit"),
            qse=asked.get("qse"),
            edition=asked.get("edition"),
            as_of=tables.pinned(asked, "as_of"),
            values=assignments("set", asked["set"]),
        )
        title = f"{report(name).name}-{query.period}"
        return tables.reply(self, table, asked, title, query.view.position)


class PostedFigures(Strict):
    file = s.FileField(help_text="The posted figures, in any table format")
    map = s.ListField(child=s.CharField(), default=list, help_text="OUR_COLUMN=THEIRS")
    tolerance = s.DecimalField(18, 6, min_value=0, required=False)
    interval_ending = s.BooleanField(default=False)
    decimal = s.ChoiceField(["point", "comma"], required=False)


class Reconciliation(View):
    parser_classes = (MultiPartParser,)
    most_bytes = JSON_BYTES

    @extend_schema(
        parameters=[_NAME, PERIOD, tables.TableOptions],
        request=PostedFigures,
        responses=tables.TABLE,
    )
    def post(self, request: Request, name: str, period: str) -> HttpResponseBase:
        """Where the report differs from posted figures. The file is not kept."""
        asked, given = self.query(tables.TableOptions), self.body(PostedFigures)
        chosen = report(name, self.account.acts_as)
        narrowed: dict[str, Any] = {each: asked.get(each) for each in ("unit", "qse")}
        as_of = tables.pinned(asked, "as_of")
        query = reading.query_for(self.account, chosen, period, as_of=as_of, **narrowed)
        with TemporaryDirectory(prefix="basepoint-") as folder:
            upload, mapping = given.pop("file"), assignments("map", given.pop("map"))
            path = Path(folder, file_name(upload.name))
            with path.open("wb") as copy:
                copy.writelines(upload.chunks())
            table = reconcile(chosen, query, Posted(path, mapping, **given))
        title = f"reconciliation-{query.period}"
        return tables.reply(self, table, asked, title, query.view.position)


class DiffOptions(tables.TableOptions):
    to = text("The later position or time; by default, the present")
    report = s.ListField(child=s.CharField(), default=list, help_text="Only these reports")

    def get_fields(self) -> dict[str, s.Field]:
        # `from` is a keyword, so it cannot be declared as the others are.
        earlier = s.CharField(help_text="The earlier position or time")
        return {"from": earlier, **super().get_fields()}


class Diff(View):
    @extend_schema(parameters=[PERIOD, DiffOptions], responses=tables.TABLE)
    def get(self, request: Request, period: str) -> HttpResponseBase:
        """Which verdicts and dollars changed in a month, and which events changed them."""
        asked, role = self.query(DiffOptions), self.account.acts_as
        only = [report(each, role) for each in asked["report"]]
        if idle := [each.name for each in only if not each.compared or each.period is not Month]:
            raise UsageError(f"report: the {idle[0]} report has no monthly results to compare")
        query = reading.query_for(
            self.account,
            MONTHLY,
            period,
            unit=asked.get("unit"),
            qse=asked.get("qse"),
            as_of=tables.pinned(asked, "to"),
            publish=False,
        )
        table = diff(query, database.as_of(asked["from"]).position, role, only)
        return tables.reply(self, table, asked, f"diff-{query.period}", query.view.position)


class ExplainOptions(Supposing):
    qse = text("Only what this QSE would see")


class Fact(s.Serializer):
    label = s.CharField()
    text = s.CharField()
    position = s.IntegerField(allow_null=True, help_text="Of the event behind it")


class Section(s.Serializer):
    title = s.CharField()
    facts = Fact(many=True)


class Explain(View):
    @extend_schema(parameters=[ExplainOptions], responses=shapes.listing("Explanation", Section()))
    def get(self, request: Request, unit: str, time: str) -> Response:
        """Where the result of a unit or QSE came from, for the interval at a time or a month."""
        asked = self.query(ExplainOptions)
        view, values = database.as_of(asked.get("as_of")), assignments("set", asked["set"])
        if values or "edition" in asked:
            view = view.what_if(asked.get("edition"), values)
        qse = reading.qse_for(self.account, view, asked.get("qse"), Month.of(view.now))
        sections = explain(Question.parse(view, unit, time, qse))
        return Response({"results": [asdict(each) for each in sections]})


class Months(View):
    @extend_schema(
        responses=shapes.listing(
            "Months",
            inline_serializer("Month", {"month": s.CharField(), "stale": s.BooleanField()}),
            position=s.IntegerField(help_text="The number of events"),
        )
    )
    def get(self, request: Request) -> Response:
        """The months that have data, and whether each waits to be recomputed."""
        head = staleness.collect()
        rows = [
            {"month": str(each), "stale": staleness.is_stale(each, None, self.account.limit)}
            for each in staleness.known_months()
        ]
        return Response({"results": rows, "position": head})
