"""What applies to every call: who is asking, how much, and the one format of errors."""

import logging
from collections.abc import Iterator, Mapping
from http import HTTPStatus
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, SuspiciousOperation
from django.db import InterfaceError, OperationalError
from django.http import JsonResponse
from rest_framework import authentication, exceptions, negotiation, parsers, throttling
from rest_framework.request import Request

from compliance.errors import Conflict, Forbidden, Refused, Unknown
from compliance.review.accounts import token_holder
from compliance.review.limits import Rate, limit_body
from compliance.review.models import Account

logger = logging.getLogger(__name__)
PROBLEM = "application/problem+json"


class TokenAuthentication(authentication.TokenAuthentication):
    def authenticate_credentials(self, key: str) -> tuple[Account, None]:
        if account := token_holder(key):
            return account, None
        raise exceptions.AuthenticationFailed("the token is unknown, expired or revoked")


class Throttle(throttling.BaseThrottle):
    def allow_request(self, request: Request, view: object) -> bool:
        return Rate.allows(request)

    def wait(self) -> float:
        return Rate.wait_seconds()


class JsonParser(parsers.JSONParser):
    def parse(self, stream: IO[bytes], media_type: str, parser_context: dict[str, Any]) -> Any:
        limit_body(parser_context["request"], settings.DATA_UPLOAD_MAX_MEMORY_SIZE or 0)
        try:
            return super().parse(stream, media_type, parser_context)
        except RecursionError:
            raise exceptions.ParseError("the JSON is nested too deeply") from None


class AlwaysJson(negotiation.DefaultContentNegotiation):
    """A file's format is asked for with `?format=`, whatever the client says that it accepts."""

    def select_renderer(self, request: Request, renderers: list[Any], *args: Any) -> Any:
        return renderers[0], renderers[0].media_type


def problem(status: int, detail: str, **more: object) -> JsonResponse:
    """RFC 9457."""
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    extensions = {name: value for name, value in more.items() if value is not None}
    return JsonResponse(body | {"detail": detail} | extensions, status=status, content_type=PROBLEM)


def _faults(detail: object, field: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, Mapping):
        for name, each in detail.items():
            yield from _faults(each, field or str(name).removeprefix("non_field_errors"))
    elif isinstance(detail, list):
        for each in detail:
            yield from _faults(each, field)
    else:
        yield field, f"{field}: {detail}" if field else str(detail)


def _status(error: Refused) -> int:
    if isinstance(error, Unknown):
        # A name inside an event is a fault of the event, not of the address.
        return 404 if error.index is None else 400
    return 409 if isinstance(error, Conflict) else 403 if isinstance(error, Forbidden) else 400


def as_problem(error: Exception, context: object) -> JsonResponse:
    if isinstance(error, Refused):
        return problem(_status(error), str(error), field=error.field, index=error.index)
    if isinstance(error, exceptions.APIException):
        invalid = isinstance(error, exceptions.ValidationError)
        faults = list(_faults(error.detail)) if invalid else [("", str(error.detail))]
        detail = " ".join(text for _, text in faults)
        response = problem(error.status_code, detail, field=faults[0][0] or None)
        if error.status_code == HTTPStatus.UNAUTHORIZED:
            response["WWW-Authenticate"] = "Token"
        if wait := getattr(error, "wait", None):
            response["Retry-After"] = str(wait)
        return response
    if isinstance(error, SuspiciousOperation):
        return problem(413 if isinstance(error, RequestDataTooBig) else 400, str(error))
    logger.error("a call of the API failed", exc_info=error)
    if isinstance(error, OperationalError | InterfaceError):
        return problem(503, "the database is away; an event with an id is safe to send again")
    return problem(500, "the server failed, and its log has the cause")
