"""What the views share: the acting account, strict input, and pages."""

from collections.abc import Mapping
from typing import Any, cast

from django.http import HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from compliance.api.policies import problem
from compliance.errors import Unknown, UsageError
from compliance.ledger.event import Role
from compliance.review.limits import limit_body
from compliance.review.models import Account

# PostgreSQL's bigint.
LAST_POSITION = 2**63 - 1


class Strict(s.Serializer):
    """A misspelt filter that was ignored would pass for an answer, so it is refused."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        for name in data if isinstance(data, Mapping) else ():
            if name not in self.fields:
                error = UsageError(str(Unknown.among("field", name, self.fields)))
                error.field = name
                raise error
        return dict(super().to_internal_value(data))


def text(about: str = "", **options: Any) -> s.CharField:
    """An optional string."""
    return s.CharField(required=False, help_text=about or None, **options)


def position(about: str) -> s.IntegerField:
    return s.IntegerField(required=False, min_value=0, max_value=LAST_POSITION, help_text=about)


class Paging(Strict):
    limit = s.IntegerField(default=100, min_value=1, max_value=10_000, help_text="Rows on a page")


class View(APIView):
    roles: tuple[Role, ...] = ()
    # For a view that takes a file. The JSON parser has its own limit.
    most_bytes: int | None = None

    @property
    def account(self) -> Account:
        return cast(Account, self.request.user)

    def perform_authentication(self, request: Request) -> None:
        # First, since a browser's CSRF check reads the whole form.
        if self.most_bytes:
            limit_body(request, self.most_bytes)
        super().perform_authentication(request)

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        if self.roles:
            self.account.require(*self.roles)

    def query(self, shape: type[Strict]) -> dict[str, Any]:
        return _checked(shape, self.request.query_params)

    def body(self, shape: type[Strict]) -> dict[str, Any]:
        return _checked(shape, self.request.data)

    def link(self, name: str, value: object) -> str:
        """This address, with one parameter changed."""
        return str(replace_query_param(self.request.build_absolute_uri(), name, value))


def _checked(shape: type[Strict], data: object) -> dict[str, Any]:
    given = shape(data=data)
    given.is_valid(raise_exception=True)
    return dict(given.validated_data)


@csrf_exempt
def not_found(request: HttpRequest) -> JsonResponse:
    return problem(
        404, "there is no such route; each ends in a slash, and /api/v1/docs/ lists them"
    )
