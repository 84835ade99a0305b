"""Uploads, each a job to poll."""

from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from compliance.api import shapes
from compliance.api.base import Paging, Strict, View, text
from compliance.ingest.limits import UPLOAD_BYTES
from compliance.ingest.options import Options
from compliance.review import uploads
from compliance.review.models import Upload
from compliance.rules import clock


class Job(s.ModelSerializer):
    uploaded_by = s.CharField(source="account.name")
    finished = s.BooleanField()
    summaries = s.ListField(child=s.DictField(), help_text="What became of each file in it")
    url = s.HyperlinkedIdentityField("api-import", lookup_field="id")

    class Meta:
        model = Upload
        fields = (
            *("id", "url", "name", "uploaded_by", "created_at"),
            *("state", "finished", "progress", "error", "summaries"),
        )


class NewUpload(Strict):
    file = s.FileField(help_text="Any file or zip that `basepoint import` reads")
    dry_run = s.BooleanField(default=False)
    skip_bad_rows = s.BooleanField(default=False)
    simulated = s.BooleanField(default=False)
    published = text("When ERCOT published it: the later publication wins")
    mapping = text("The saved mapping of a historian's export")
    decimal = s.ChoiceField(["point", "comma"], required=False)


class JobFilter(Paging):
    state = s.ChoiceField(Upload.State.choices, required=False)
    before = text("The cursor: only those uploaded before this time")


class Imports(View):
    roles = ("admin",)
    parser_classes = (MultiPartParser,)
    most_bytes = UPLOAD_BYTES

    @extend_schema(
        operation_id="imports_list", parameters=[JobFilter], responses=shapes.page("Jobs", Job())
    )
    def get(self, request: Request) -> Response:
        """Uploads, the newest first."""
        asked, found = self.query(JobFilter), uploads.uploads(self.account)
        if "state" in asked:
            found = found.filter(state=asked["state"])
        if "before" in asked:
            found = found.filter(created_at__lt=clock.parse_time(asked["before"]))
        limit, jobs = asked["limit"], list(found[: asked["limit"] + 1])
        last = jobs[limit - 1].created_at.isoformat() if len(jobs) > limit else None
        rows = Job(jobs[:limit], many=True, context={"request": request}).data
        return Response({"results": rows, "next": last and self.link("before", last)})

    @extend_schema(request=NewUpload, responses={202: Job})
    def post(self, request: Request) -> Response:
        """Import a file. Poll the job's `url` until it is `finished`."""
        given = self.body(NewUpload)
        if "published" in given:
            given["published"] = clock.parse_time(given["published"])
        started = uploads.start_upload(self.account, given.pop("file"), Options(**given))
        job = Job(started, context={"request": request}).data
        location = reverse("api-import", args=[started.pk])
        return Response(job, status=202, headers={"Location": location})


class OneImport(View):
    roles = ("admin",)

    @extend_schema(responses=Job)
    def get(self, request: Request, id: str) -> Response:
        """An upload's progress and, once it is finished, its summary and bad rows."""
        job = uploads.find_upload(self.account, id)
        return Response(Job(job, context={"request": request}).data)
