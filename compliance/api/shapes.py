"""The shapes of replies that several routes share, for the OpenAPI schema."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field, inline_serializer
from rest_framework import serializers as s

EVENT = {"$ref": "#/components/schemas/RecordedEvent"}
NEW_EVENTS = {"$ref": "#/components/schemas/EventOrBatch"}
FILE = OpenApiTypes.BINARY


@extend_schema_field(EVENT)
class EventField(s.Field):
    pass


def sentences() -> s.ListField:
    return s.ListField(child=s.CharField(), help_text="Sentences that qualify the reply")


def listing(name: str, each: s.Field, **more: s.Field) -> Any:
    return inline_serializer(name, {"results": s.ListField(child=each), **more})


def page(name: str, each: s.Field, **more: s.Field) -> Any:
    following = s.URLField(allow_null=True, help_text="The next page, or null on the last")
    return listing(name, each, next=following, **more)


class Events(s.Serializer):
    results = s.ListField(child=EventField())


class Effect(s.Serializer):
    report = s.CharField()
    month = s.CharField()
    subject = s.CharField()
    before = s.DictField(allow_null=True)
    after = s.DictField(allow_null=True)


class Preview(s.Serializer):
    effects = Effect(many=True)
    notes = sentences()
