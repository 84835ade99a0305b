"""Accounts, and one's own password and tokens."""

from django import forms
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm
from django.http.response import HttpResponseBase

from compliance.review import accounts
from compliance.runs.columns import Column, plain
from compliance.runs.report import Table
from compliance.web.forms import Form
from compliance.web.listing import Listing
from compliance.web.page import Page, page
from compliance.web.views.recording import names

ROLES = {"admin": "Administrator", "monitor": "Reliability monitor", "qse": "User of a QSE"}
_COLUMNS = (
    *map(Column, ("name", "role", "qse", "email")),
    Column("is_active", "bool"),
    Column("last_login", "time"),
)


class AccountForm(Form):
    name = forms.CharField()
    role = forms.ChoiceField(choices=list(ROLES.items())[::-1])
    qse = forms.CharField(
        label="QSE",
        required=False,
        help_text="Only for a QSE's user",
        widget=forms.TextInput({"list": "qses"}),
    )
    email = forms.EmailField(required=False, help_text="For findings, decisions and deadlines")
    password = forms.CharField(
        required=False, strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )


class ChangeForm(AccountForm):
    name = None  # type: ignore[assignment]
    active = forms.BooleanField(label="Can log in", required=False)


@page("admin", methods=("GET", "POST"))
def index(page: Page) -> HttpResponseBase:
    form = AccountForm(page.request.POST or None)
    if form.is_valid():
        with form.refusals():
            made = accounts.add_account(page.account, **form.given())
            messages.success(page.request, f"Added {made.name}.")
            return page.redirect("accounts")
    rows = [
        {column.name: plain(getattr(each, column.name)) for column in _COLUMNS}
        | {"role": ROLES[each.role]}
        for each in accounts.accounts(page.account)
    ]
    table = Listing(
        page,
        "accounts",
        Table(rows, ["Each change of role is an event in the ledger."], _COLUMNS),
        title="Everybody",
        links={"name": lambda row: page.url("account", row["name"])},
        labels={"is_active": "Can log in", "last_login": "Last log-in"},
    )
    context = {"title": "Accounts", "form": form, "table": table, "names": names(page)}
    return page.render("web/accounts.html", status=400 if form.errors else 200, **context)


@page("admin", methods=("GET", "POST"))
def account(page: Page, name: str) -> HttpResponseBase:
    held = accounts.find_account(name)
    initial = {"role": held.role, "qse": held.qse, "email": held.email, "active": held.is_active}
    form = ChangeForm(page.request.POST or None, initial=initial)
    if form.is_valid():
        with form.refusals():
            changes = form.given() | {"email": form.cleaned_data["email"]}
            changes |= {} if changes["role"] == "qse" else {"qse": None}
            accounts.change_account(page.account, held.name, **changes)
            messages.success(page.request, f"Saved {held.name}.")
            return page.redirect("accounts")
    context = {"title": held.name, "form": form, "names": names(page)}
    return page.render("web/accounts.html", status=400 if form.errors else 200, **context)


@page(methods=("GET", "POST"))
def profile(page: Page) -> HttpResponseBase:
    request, secret = page.request, None
    act = request.POST.get("act")
    form = PasswordChangeForm(page.account, request.POST if act == "password" else None)
    form.fields["old_password"].widget.attrs.pop("autofocus")
    form.fields["new_password1"].help_text = form.fields["new_password2"].help_text = ""
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password is changed.")
        return page.redirect("profile")
    if act == "issue":
        _, secret = accounts.issue_token(page.account)
    elif "revoke" in request.POST:
        accounts.revoke_token(page.account, request.POST["revoke"])
        messages.success(request, "The token is revoked.")
        return page.redirect("profile")
    return page.render(
        "web/profile.html",
        status=400 if form.errors else 200,
        title=page.account.name,
        role=ROLES[page.role],
        form=form,
        secret=secret,
        tokens=accounts.tokens(page.account),
    )
