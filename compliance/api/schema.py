"""The OpenAPI schema's parts that come from the declarations: event types, reports and errors."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.views import SpectacularSwaggerSplitView

from compliance.api.policies import PROBLEM, TokenAuthentication
from compliance.api.shapes import EVENT
from compliance.ledger.event import EVENT_TYPES, Event
from compliance.review.recording import BATCH_EVENTS

Schema = dict[str, Any]
_TEXT, _WHOLE = {"type": "string"}, {"type": "integer"}
_ERRORS = {
    "400": "The input is refused",
    "401": "There is no valid token",
    "403": "The account's role does not allow it",
    "404": "It does not exist, or it is another QSE's",
    "409": "It contradicts what the ledger already holds",
    "413": "The body is too large",
    "415": "The body is not of the type that this route takes",
    "429": "Too many calls or failed log-ins",
    "503": "The database is away",
}
_PROBLEM = {
    "type": "object",
    "description": "RFC 9457. Nothing of a refused call is recorded.",
    "required": ["type", "title", "status", "detail"],
    "properties": {
        **dict.fromkeys(("type", "title", "detail"), _TEXT),
        "status": _WHOLE,
        "field": _TEXT | {"description": "The field at fault"},
        "index": _WHOLE | {"description": "The event of the batch at fault, from 0"},
    },
}
_RECORDED = {
    **dict.fromkeys(("position", "version"), _WHOLE),
    **dict.fromkeys(("type", "id", "recorded_by"), _TEXT),
    **dict.fromkeys(("at", "recorded_at"), _TEXT | {"format": "date-time"}),
}


class Docs(SpectacularSwaggerSplitView):
    """Swagger UI, from the installed package. It needs inline styles, but no inline script."""

    default_response_headers = {
        "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data:; object-src 'none'; base-uri 'none'; frame-ancestors 'none'"
    }


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: object) -> Schema:
        about = "`Token ` followed by what `basepoint token NAME` or `POST login/` gave"
        return {"type": "apiKey", "in": "header", "name": "Authorization", "description": about}


def event_schema(declared: type[Event]) -> Schema:
    schema = declared.model_json_schema()
    schema["properties"] = {"type": {"const": declared.type}} | schema["properties"]
    return schema | {"title": declared.type, "required": ["type", *schema["required"]]}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def complete(result: Schema, **kwargs: object) -> Schema:
    """drf-spectacular's last step."""
    offered = {name: event_schema(each) for name, each in sorted(EVENT_TYPES.items()) if each.roles}
    batch = {"type": "array", "items": _ref("Event"), "minItems": 1, "maxItems": BATCH_EVENTS}
    result["components"]["schemas"] |= offered | {
        "Event": {"oneOf": [_ref(name) for name in offered]},
        "EventOrBatch": {"oneOf": [_ref("Event"), batch]},
        EVENT["$ref"].rpartition("/")[2]: {
            "type": "object",
            "description": "The event's own fields, beside those that the ledger adds",
            "required": list(_RECORDED),
            "properties": _RECORDED,
        },
        "Problem": _PROBLEM,
    }
    errors = {
        status: {"description": about, "content": {PROBLEM: {"schema": _ref("Problem")}}}
        for status, about in _ERRORS.items()
    }
    result["components"]["responses"] = errors
    for operations in result["paths"].values():
        for method, operation in operations.items():
            reading = ("409", "413", "415") if method == "get" else ()
            for status in sorted(errors.keys() - set(reading)):
                operation["responses"][status] = {"$ref": f"#/components/responses/{status}"}
    return result
