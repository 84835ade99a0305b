"""Add, change or list accounts.

    basepoint user add NAME --role admin|monitor|qse [--qse QSE] [--email ADDRESS]
    basepoint user change NAME [--role ROLE] [--qse QSE] [--disable | --enable] [--password]
    basepoint user list

There is no default password. `add` asks for one at a terminal. With --password, it is read from
standard input if that is not a terminal. An account with none can still use tokens.
"""

import getpass
import sys
from argparse import ArgumentParser
from typing import Any

from compliance.errors import Refused, UsageError
from compliance.ledger import database
from compliance.management import output
from compliance.management.base import BasepointCommand
from compliance.review import accounts
from compliance.review.models import ROLES
from compliance.runs.columns import Column
from compliance.runs.report import Table


def _password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    first = getpass.getpass("Password (empty for none): ")
    if first and first != getpass.getpass("Again: "):
        raise Refused("the two passwords differ")
    return first


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("action", choices=("add", "change", "list"))
        parser.add_argument("name", nargs="?")
        parser.add_argument("--role", choices=list(ROLES))
        parser.add_argument("--qse", help="whose user it is, with --role qse")
        parser.add_argument("--email", help="where its notices go")
        parser.add_argument("--password", action="store_true", help="set one")
        state = parser.add_mutually_exclusive_group()
        state.add_argument("--enable", dest="active", action="store_const", const=True)
        state.add_argument("--disable", dest="active", action="store_const", const=False)
        output.add_output_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        if options["action"] == "list":
            return self._list(options)
        name, role, qse = options["name"], options["role"], options["qse"]
        if not name:
            raise UsageError(f"give the account's name: basepoint user {options['action']} NAME")
        if options["action"] == "add":
            if not role or (role == "qse") != bool(qse) or options["active"] is False:
                raise UsageError("give --role admin, --role monitor, or --role qse with --qse")
            asks = options["password"] or sys.stdin.isatty()
            password, email = (_password() or None) if asks else None, options["email"] or ""
            account = accounts.add_account(
                self.user, name, role, qse, password=password, email=email
            )
        else:
            given = {each: options[each] for each in ("role", "qse", "active", "email")}
            password = _password() if options["password"] else None
            account = accounts.change_account(self.user, name, password=password, **given)

        whose = f" of {account.qse}" if account.qse else ""
        state = "" if account.is_active else ", disabled"
        self.say(f"{account.name}: {ROLES[account.acts_as]}{whose}{state}.")
        if account.qse and account.qse not in database.current().registry.qses:
            self.say(f"No resource is registered to {account.qse} yet.")
        if not account.has_usable_password():
            self.say(f"To let it log in: basepoint user change {account.name} --password")
        return None

    def _list(self, options: dict[str, Any]) -> None:
        columns = (*map(Column, ("name", "role", "qse", "email")), Column("is_active", "bool"))
        rows = accounts.accounts(self.user).values(*(each.name for each in columns))
        output.write(self, Table([dict(each) for each in rows], [], columns), "Accounts", options)
