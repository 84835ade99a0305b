"""Serve a simulated market, with a log-in for each role.

Its home is the folder `demo` in the usual home, apart from any real data. A second run reuses
it; delete that folder to start again.
"""

import json
import secrets
from argparse import ArgumentParser
from collections.abc import Mapping
from datetime import date
from typing import Any

from django.conf import settings
from django.utils import timezone

from compliance.demo.casework import QSE, ROLES
from compliance.demo.populate import is_populated, populate
from compliance.management.base import BasepointCommand
from compliance.management.serving import check_port, serve
from compliance.rules.clock import operating_day
from config.home import write_once

_ABOUT = {"monitor": "the reliability monitor", "qse": f"the QSE {QSE}", "admin": "administrator"}


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="8000; 0 takes any free port")
        parser.add_argument("--no-serve", action="store_true", help="fill the home, and stop")

    def handle(self, *args: str, **options: Any) -> None:
        if not options["no_serve"]:
            check_port(options["port"])
        # Both are kept from the first run, even one that was interrupted.
        day = _kept("demo-day.json", operating_day(timezone.now()).isoformat())
        passwords = _kept("demo-passwords.json", {name: secrets.token_hex(8) for name in ROLES})
        if not is_populated():
            populate(date.fromisoformat(day), passwords, self.say)
        self.say(f"For other commands to see this market: BASEPOINT_HOME={settings.HOME}")
        if options["no_serve"]:
            self._welcome("The simulated market is ready.", passwords)
        else:
            heading = "The simulated market is at {} (Ctrl-C to stop)"
            serve(options["port"], lambda url: self._welcome(heading.format(url), passwords))

    def _welcome(self, heading: str, passwords: Mapping[str, str]) -> None:
        self.stdout.write(f"\n{heading}\n\n  {'Log in as':<14}{'Password':<18}Role")
        for name, role in ROLES.items():
            self.stdout.write(f"  {name:<14}{passwords[name]:<18}{_ABOUT[role]}")
        self.stdout.flush()


def _kept(name: str, value: object) -> Any:
    return json.loads(write_once(settings.HOME / name, json.dumps(value).encode()))
