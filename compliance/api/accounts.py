"""Accounts, and logging in for a token."""

from django.conf import settings
from django.contrib.auth import authenticate, user_logged_in
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions
from rest_framework import serializers as s
from rest_framework.request import Request
from rest_framework.response import Response

from compliance.api import shapes
from compliance.api.base import Strict, View, text
from compliance.review import accounts
from compliance.review.models import ROLES, Account


class AccountRow(s.Serializer):
    name = s.CharField()
    role = s.ChoiceField(list(ROLES))
    qse = s.CharField(source="limit", allow_null=True)
    email = s.CharField()
    active = s.BooleanField(source="is_active")


class Details(Strict):
    qse = text("With the role qse")
    email = text(allow_blank=True)
    password = text(trim_whitespace=False, max_length=1000)


class NewAccount(Details):
    name = s.CharField()
    role = s.ChoiceField(list(ROLES))


class AccountChange(Details):
    role = s.ChoiceField(list(ROLES), required=False)
    active = s.BooleanField(required=False)


class Me(View):
    @extend_schema(responses=AccountRow)
    def get(self, request: Request) -> Response:
        """The account that is asking."""
        return Response(AccountRow(self.account).data)


class Accounts(View):
    roles = ("admin",)

    @extend_schema(operation_id="accounts_list", responses=shapes.listing("Accounts", AccountRow()))
    def get(self, request: Request) -> Response:
        """Every account (administrators)."""
        return Response({"results": AccountRow(accounts.accounts(self.account), many=True).data})

    @extend_schema(request=NewAccount, responses={201: AccountRow})
    def post(self, request: Request) -> Response:
        """Add an account (administrators)."""
        added = accounts.add_account(self.account, **self.body(NewAccount))
        return Response(AccountRow(added).data, status=201)


class OneAccount(View):
    roles = ("admin",)

    @extend_schema(responses=AccountRow)
    def get(self, request: Request, name: str) -> Response:
        """One account (administrators)."""
        return Response(AccountRow(accounts.find_account(name)).data)

    @extend_schema(request=AccountChange, responses=AccountRow)
    def patch(self, request: Request, name: str) -> Response:
        """Change or disable an account (administrators). A change of role is an event."""
        changed = accounts.change_account(self.account, name, **self.body(AccountChange))
        return Response(AccountRow(changed).data)


class TokenRow(s.Serializer):
    key = s.CharField(source="token_key", help_text="Names it, for revoking")
    created_at = s.DateTimeField(source="created")
    expires_at = s.DateTimeField(source="expiry")


class NewToken(TokenRow):
    token = s.CharField(help_text="Shown this once")


class Credentials(Strict):
    name = s.CharField(max_length=64)
    password = s.CharField(trim_whitespace=False, max_length=1000)
    days = s.IntegerField(
        default=accounts.TOKEN_DAYS, min_value=1, max_value=accounts.LONGEST_TOKEN_DAYS
    )


class Login(View):
    authentication_classes = permission_classes = ()

    @extend_schema(request=Credentials, responses={201: NewToken})
    def post(self, request: Request) -> Response:
        """Get a token for a name and password. No token makes another, so a stolen one ends."""
        given = self.body(Credentials)
        account = authenticate(request, username=given["name"], password=given["password"])
        if getattr(request, "axes_locked_out", False):
            raise exceptions.Throttled(settings.AXES_COOLOFF_TIME.total_seconds())
        if not isinstance(account, Account):
            raise exceptions.AuthenticationFailed("the name or the password is wrong")
        user_logged_in.send(Account, request=request, user=account)
        token, secret = accounts.issue_token(account, given["days"])
        body = TokenRow(token).data | {"token": secret}
        return Response(body, status=201, headers={"Cache-Control": "no-store"})

    def get_authenticate_header(self, request: Request) -> str:
        return "Token"


class Tokens(View):
    @extend_schema(responses=shapes.listing("Tokens", TokenRow()))
    def get(self, request: Request) -> Response:
        """The account's tokens that have not expired."""
        return Response({"results": TokenRow(accounts.tokens(self.account), many=True).data})


class OneToken(View):
    @extend_schema(responses={204: None})
    def delete(self, request: Request, key: str) -> Response:
        """Revoke a token: one's own or, for an administrator, anyone's."""
        accounts.revoke_token(self.account, key)
        return Response(status=204)
