"""Checkpoints, proofs and bundles. Hashes are in base64."""

from dataclasses import asdict
from tempfile import TemporaryFile

from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from compliance.api import shapes
from compliance.api.base import Strict, View, position, text
from compliance.evidence import proofs
from compliance.evidence.bundle import write_bundle
from compliance.ledger import database
from compliance.review.reading import qse_for
from compliance.rules.clock import Month


class SignedCheckpoint(s.Serializer):
    checkpoint = s.CharField(help_text="A signed note in the C2SP format")
    keys = s.ListField(child=s.CharField(), help_text="Each key that has signed, the present last")


class Checkpoint(View):
    @extend_schema(responses=SignedCheckpoint)
    def get(self, request: Request) -> Response:
        """A signed checkpoint of the ledger, to keep."""
        return Response({"checkpoint": proofs.checkpoint(), "keys": proofs.public_keys()})


class Size(Strict):
    size = position("The size of the checkpoint to prove against; by default, the present")


class Proof(s.Serializer):
    size = s.IntegerField()
    root = s.CharField()
    proof = s.ListField(child=s.CharField())


class InclusionProof(Proof):
    position = s.IntegerField()
    leaf = s.CharField(help_text="The event's canonical JSON, exactly as it is hashed")
    leaf_hash = s.CharField()


class ConsistencyProof(Proof):
    old_size = s.IntegerField()
    old_root = s.CharField()


class Inclusion(View):
    @extend_schema(parameters=[Size], responses=InclusionProof)
    def get(self, request: Request, position: int) -> Response:
        """The RFC 6962 proof that an event is in the ledger."""
        size, qse = self.query(Size).get("size"), self.account.limit
        return Response(asdict(proofs.inclusion(position, size, qse)))


class Consistency(View):
    @extend_schema(parameters=[Size], responses=ConsistencyProof)
    def get(self, request: Request, old_size: int) -> Response:
        """The RFC 6962 proof that the ledger only grew since it had this many events."""
        return Response(asdict(proofs.consistency(old_size, self.query(Size).get("size"))))


class Whose(Strict):
    qse = text("Only what this QSE may see")


class Bundle(View):
    @extend_schema(parameters=[Whose], responses={(200, "application/zip"): shapes.FILE})
    def get(self, request: Request, period: str) -> FileResponse:
        """A month's evidence bundle, for `basepoint verify --bundle`."""
        month = Month.parse(period)
        qse = qse_for(self.account, database.current(), self.query(Whose).get("qse"), month)
        # The response closes it, once it has been sent.
        file = TemporaryFile()  # noqa: SIM115
        try:
            write_bundle(month, file, qse)
        except BaseException:
            file.close()
            raise
        file.seek(0)
        return FileResponse(file, as_attachment=True, filename=f"bundle-{month}.zip")
