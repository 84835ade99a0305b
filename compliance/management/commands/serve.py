"""Serve the pages and the API, with a worker and the scheduler.

It listens on this machine only, unless --host says otherwise. With no REDIS_URL it starts its own
broker, which other commands on the same home then use. Ctrl-C stops everything.
"""

from argparse import ArgumentParser
from typing import Any

from compliance.errors import UsageError
from compliance.management.base import BasepointCommand
from compliance.management.serving import LOOPBACK, serve


class Command(BasepointCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="8000; 0 takes any free port")
        parser.add_argument("--host", default=LOOPBACK, help="the address to listen on")
        parser.add_argument("--workers", type=int, default=1, help="1; 0 if they run elsewhere")

    def handle(self, *args: str, **options: Any) -> None:
        if options["workers"] < 0:
            raise UsageError("--workers cannot be negative")
        serve(
            options["port"],
            lambda url: self.say(f"Basepoint is at {url} (Ctrl-C to stop)"),
            options["host"],
            options["workers"],
        )
