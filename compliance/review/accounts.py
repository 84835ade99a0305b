"""Accounts and their API tokens. Each change of role is an event."""

import re
from datetime import timedelta

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import connection
from django.db.models import QuerySet
from django.utils import timezone
from knox.crypto import hash_token
from knox.models import AuthToken

from compliance.errors import Conflict, Refused, Unknown
from compliance.ledger.append import SYSTEM, append, locked
from compliance.ledger.event import build
from compliance.review.events import AccountChanged
from compliance.review.models import Account

TOKEN_DAYS = 90
LONGEST_TOKEN_DAYS = 366
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9@.+_-]{0,63}")
# An administrator, or the name of the system user at the command line, who has every power.
Actor = Account | str


def _author(actor: Actor) -> str:
    if isinstance(actor, str):
        return actor
    actor.require("admin", to="manage accounts")
    return actor.name


def _refused(field: str, cause: str) -> Refused:
    error = Refused(f"{field}: {cause}")
    error.field = field
    return error


def accounts(actor: Actor) -> QuerySet[Account]:
    _author(actor)
    return Account.objects.order_by("name")


def find_account(name: str) -> Account:
    found = Account.objects.filter(name__iexact=name).first() if _NAME.fullmatch(name) else None
    if found is None:
        raise Unknown(f"there is no account named {name!r}")
    return found


def add_account(
    actor: Actor,
    name: str,
    role: str,
    qse: str | None = None,
    *,
    password: str | None = None,
    email: str = "",
) -> Account:
    """With no password it cannot log in, but can be given tokens."""
    by = _author(actor)
    if not _NAME.fullmatch(name):
        raise _refused(
            "name", "use up to 64 letters, digits and @ . + _ -, not starting with those"
        )
    account = Account(name=name, role=role, qse=qse or "")
    account.set_unusable_password()
    _set_details(account, email, password)
    with locked():
        if name.lower() == SYSTEM or Account.objects.filter(name__iexact=name).exists():
            error = Conflict(f"name: {name!r} is taken")
            error.field = "name"
            raise error
        _save_powers(account, by)
    return account


def change_account(
    actor: Actor,
    name: str,
    *,
    role: str | None = None,
    qse: str | None = None,
    active: bool | None = None,
    email: str | None = None,
    password: str | None = None,
) -> Account:
    """Change what is given. Disabling an account also revokes its tokens."""
    by = _author(actor)
    with locked():
        account = find_account(name)
        before = account.role, account.qse, account.is_active
        _set_details(account, email, password)
        account.role = role or account.role
        account.qse = qse.strip().upper() if qse else account.qse * (account.role == "qse")
        account.is_active = account.is_active if active is None else active
        if before == (account.role, account.qse, account.is_active):
            account.save()
            return account
        _save_powers(account, by)
        admins = Account.objects.filter(role="admin", is_active=True)
        if isinstance(actor, Account) and not admins.exists():
            raise Conflict(f"{account.name} is the last administrator; add another first")
        if not account.is_active:
            AuthToken.objects.filter(user=account).delete()
    return account


def _set_details(account: Account, email: str | None, password: str | None) -> None:
    if email:
        try:
            validate_email(email)
        except ValidationError:
            raise _refused("email", f"{email!r:.80} is not an email address") from None
        if len(email) > 254:
            raise _refused("email", "an address has at most 254 characters")
    if email is not None:
        account.email = email
    if password is not None:
        try:
            validate_password(password, account)
        except ValidationError as error:
            raise _refused("password", " ".join(error.messages)) from None
        account.set_password(password)


def _save_powers(account: Account, by: str) -> None:
    fields = {"name": account.name, "role": account.role, "qse": account.qse or None}
    event = build(AccountChanged, fields | {"at": timezone.now(), "active": account.is_active})
    account.qse = vars(event)["qse"] or ""
    if (account.role == "qse") != bool(account.qse):
        raise _refused("qse", "a QSE's user names its QSE, and no other role does")
    account.save()
    append([event], by)


def issue_token(account: Account, days: int = TOKEN_DAYS) -> tuple[AuthToken, str]:
    """The token and its secret. Only a hash is kept, so the secret is shown this once."""
    if not account.is_active:
        raise Refused(f"{account.name} is disabled")
    if not 1 <= days <= LONGEST_TOKEN_DAYS:
        raise _refused("days", f"a token lasts from 1 to {LONGEST_TOKEN_DAYS} days")
    AuthToken.objects.filter(user=account, expiry__lte=timezone.now()).delete()
    token, secret = AuthToken.objects.create(account, timedelta(days=days))
    return token, secret


def tokens(account: Account) -> QuerySet[AuthToken]:
    return AuthToken.objects.filter(user=account, expiry__gt=timezone.now()).order_by("-created")


def revoke_token(account: Account, token_key: str) -> None:
    """One of its own or, for an administrator, anyone's."""
    held = AuthToken.objects.all() if account.role == "admin" else tokens(account)
    if not (token_key.isalnum() and held.filter(token_key=token_key).delete()[0]):
        raise Unknown(f"there is no token {token_key!r}")


def token_holder(secret: str) -> Account | None:
    """One query in plain SQL, since it runs before every call of the API."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT id, name, role, qse, email FROM review_account JOIN knox_authtoken"
            " ON user_id = id WHERE digest = %s AND expiry > statement_timestamp() AND is_active",
            [hash_token(secret)],
        )
        row = cursor.fetchone()
    # The fields left out are read if they are asked for.
    return row and Account.from_db("default", ("id", "name", "role", "qse", "email"), row)
