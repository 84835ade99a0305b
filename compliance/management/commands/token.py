"""Print a new API token for an account, or list or revoke its tokens.

    basepoint token NAME [--days 90]
    basepoint token NAME --list
    basepoint token NAME --revoke KEY

Send it as `Authorization: Token ...`. Only its hash is kept, so it cannot be shown again.
"""

from argparse import ArgumentParser
from typing import Any

from compliance.management.base import BasepointCommand
from compliance.review import accounts
from compliance.rules import clock


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account")
        choice = parser.add_mutually_exclusive_group()
        choice.add_argument(
            "--days", type=int, default=accounts.TOKEN_DAYS, help="until it expires"
        )
        choice.add_argument("--list", action="store_true", help="each token's key and expiry")
        choice.add_argument("--revoke", metavar="KEY", help="the token with this key")

    def handle(self, *args: Any, **options: Any) -> None:
        account = accounts.find_account(options["name"])
        if options["list"]:
            for token in accounts.tokens(account):
                self.stdout.write(f"{token.token_key} {clock.iso(token.expiry)}")
        elif options["revoke"] is not None:
            accounts.revoke_token(account, options["revoke"])
            self.say("Revoked.")
        else:
            self.stdout.write(accounts.issue_token(account, options["days"])[1])
