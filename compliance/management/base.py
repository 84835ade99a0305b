"""What every command shares: the database, exit codes, messages and the progress bar."""

import getpass
import os
import signal
import sys
from argparse import SUPPRESS, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

from django.conf import settings
from django.core.management import BaseCommand, CommandParser, call_command
from django.db import InterfaceError, OperationalError, connection, connections
from django.db.migrations.executor import MigrationExecutor

from compliance.errors import Refused, UsageError

MIGRATION_LOCK = 0x6261_7365
DJANGO_OPTIONS = {"version", "verbosity", "settings", "pythonpath", "traceback"} | {
    "no_color",
    "force_color",
}


class BasepointCommand(BaseCommand):
    """The module's docstring is the help; its first line is the summary in `basepoint --help`."""

    requires_system_checks = []
    migrates = True
    _called_from_command_line: bool

    def needs_database(self, options: dict[str, Any]) -> bool:
        return True

    @property
    def user(self) -> str:
        """The system user, whom the ledger names for whatever the command records."""
        try:
            return getpass.getuser()
        except (KeyError, OSError):
            return f"uid {os.getuid()}"

    def say(self, message: str) -> None:
        """A message for the person, on standard error. Data goes to `self.stdout`."""
        self.stderr.write(message, style_func=str)

    @contextmanager
    def progress(self, label: str) -> Iterator[Callable[[int, int], None]]:
        """Yields `advance(done, total)`. The bar shows only on a terminal."""
        if not self.stderr.isatty():
            yield lambda done, total: None
            return
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        kwargs["formatter_class"] = RawDescriptionHelpFormatter
        parser = super().create_parser(prog_name, subcommand, **kwargs)
        parser.description = sys.modules[self.__module__].__doc__
        for action in parser._actions:
            if action.dest in DJANGO_OPTIONS:
                action.help = SUPPRESS
        return parser

    def run_from_argv(self, argv: list[str]) -> None:
        # Unwind as on Ctrl-C, so that transactions roll back and the servers are stopped.
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
        with reporting_errors():
            super().run_from_argv(argv)
            sys.stdout.flush()

    def execute(self, *args: Any, **options: Any) -> str | None:
        # Code that uses `call_command` has a database already.
        with ExitStack() as stack:
            if self._called_from_command_line and self.needs_database(options):
                stack.enter_context(database(self.migrates))
            return super().execute(*args, **options)


@contextmanager
def database(migrate: bool = True) -> Iterator[None]:
    """The database is running, and its tables are this release's, inside this block."""
    with ExitStack() as stack:
        if settings.EMBEDDED_DATABASE:
            from config.servers import postgres

            stack.enter_context(postgres(settings.HOME))
        stack.callback(connections.close_all)
        if migrate:
            _migrate()
        yield


def _migrate() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        try:
            call_command("migrate", verbosity=0, skip_checks=True)
        finally:
            connection.close()


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Turns what a user can mend into a line on standard error and an exit code."""
    try:
        yield
    except Refused as error:
        _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`. Python would complain again on exit.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.exit(128 + signal.SIGPIPE)
    except (OperationalError, InterfaceError) as error:
        _fail(f"the database failed: {' '.join(str(error).split())}", 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)


def _fail(message: str, code: int) -> NoReturn:
    print(f"basepoint: {message}", file=sys.stderr)
    sys.exit(code)
