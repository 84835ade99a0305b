"""Events: the feed, recording, and previews."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from django.db.models import Q
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from compliance.api import shapes
from compliance.api.base import Paging, View, position, text
from compliance.api.schema import event_schema
from compliance.errors import Unknown
from compliance.ledger import database, visibility
from compliance.ledger.event import event_type
from compliance.ledger.recorded import decode
from compliance.review import previews, recording
from compliance.review.reading import qse_for
from compliance.rules import clock

_SENT = {"application/json": shapes.NEW_EVENTS}
_BATCH = {"type": "array", "items": shapes.EVENT}
_RECORDED = {"anyOf": [shapes.EVENT, {"required": ["results"], "properties": {"results": _BATCH}}]}


class EventFilter(Paging):
    after = position("Only events past this position: the cursor of the feed")
    before = position("Only events short of this position: the cursor when the newest come first")
    order = s.ChoiceField(["oldest", "newest"], default="oldest")
    type = s.ListField(child=s.CharField(), required=False)
    id = text()
    unit = text("A unit or resource")
    qse = text("Only what this QSE would see")
    recorded_by = text()
    since = text("Only events about this time or later")
    until = text("Only events about a time before this")


def _matching(asked: dict[str, Any]) -> Q:
    lookups: dict[str, tuple[str, Callable[[Any], object]]] = {
        "after": ("position__gt", int),
        "before": ("position__lt", int),
        "type": ("type__in", lambda names: [event_type(each).type for each in names]),
        "id": ("event_id", str),
        "unit": ("subject", str.upper),
        "recorded_by": ("recorded_by", str),
        "since": ("ends__gte", clock.parse_time),
        "until": ("starts__lt", clock.parse_time),
    }
    return Q(**{column: read(asked[n]) for n, (column, read) in lookups.items() if n in asked})


def _batch(request: Request) -> list[Any]:
    return request.data if isinstance(request.data, list) else [request.data]


class Events(View):
    @extend_schema(
        operation_id="events_list",
        parameters=[EventFilter],
        responses=shapes.page(
            "EventPage",
            shapes.EventField(),
            position=s.IntegerField(help_text="To follow the feed, send this as `after`"),
        ),
    )
    def get(self, request: Request) -> Response:
        """The events that the account may see, corrected and voided ones too."""
        asked, view = self.query(EventFilter), database.current()
        qse = qse_for(self.account, view, asked.get("qse"), clock.Month.of(view.now))
        newest, limit = asked["order"] == "newest", asked["limit"]
        found = visibility.entries(view, qse).filter(_matching(asked))
        bodies = found.order_by("-position" if newest else "position").values_list(
            "body", flat=True
        )
        events = [decode(bytes(body)) for body in bodies[: limit + 1]]
        last = events[limit - 1].position if len(events) > limit else None
        return Response(
            {
                "results": [each.as_json() for each in events[:limit]],
                "next": last and self.link("before" if newest else "after", last),
                "position": last if last and not newest else view.position,
            }
        )

    @extend_schema(request=_SENT, responses={201: _RECORDED, 200: _RECORDED})
    def post(self, request: Request) -> Response:
        """Record an event, or an array of them: all or none. A retry by `id` answers 200."""
        receipt = recording.record(self.account, _batch(request))
        events = [each.as_json() for each in receipt.events]
        body = {"results": events} if isinstance(request.data, list) else events[0]
        return Response(body, status=201 if receipt.new else 200)


class OneEvent(View):
    @extend_schema(responses={200: shapes.EVENT})
    def get(self, request: Request, position: int) -> Response:
        """One event. `ended_by` is the id of the one that corrected or voided it, or null."""
        view = database.current()
        found = view.at(position)
        if found is None or not view.visible(found, self.account.limit):
            raise Unknown(f"there is no event at position {position}")
        return Response(found.as_json() | {"ended_by": view.amendments.ended.get(found.id)})


class EventTypes(View):
    @extend_schema(responses=shapes.listing("EventTypes", s.DictField()))
    def get(self, request: Request) -> Response:
        """The JSON Schema of each type of event that the account may send."""
        offered = recording.offered(self.account)
        return Response({"results": [event_schema(each) for each in offered.values()]})


class Previews(View):
    @extend_schema(request=_SENT, responses=shapes.Preview)
    def post(self, request: Request) -> Response:
        """The verdicts and dollars that events would change. A request is taken as granted."""
        return Response(asdict(previews.preview(self.account, _batch(request))))
