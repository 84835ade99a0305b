"""The `basepoint` command. Help is read from the commands' files, without loading Django."""

import gc
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

ROOT = Path(__file__).parent.parent
COMMAND_FILES = ("management/commands/[a-z]*.py", "*/management/commands/[a-z]*.py")
# Those of Django's own commands that an operator needs.
DJANGO_COMMANDS = ("changepassword", "check", "clearsessions", "migrate")
# The commands that people wait on most, and that always need the database.
WARMED = {"demo", "explain", "import", "report"}


def commands() -> dict[str, Path]:
    return {
        path.stem: path
        for app in ("compliance", "settlement")
        for pattern in COMMAND_FILES
        for path in (ROOT / app).glob(pattern)
    }


def usage() -> str:
    lines = [
        "usage: basepoint COMMAND [options]",
        "",
        "Compliance verdicts and charges for ERCOT resources, from an immutable ledger.",
        "",
        "commands:",
    ]
    for name, path in sorted(commands().items()):
        summary = re.match(r'"""(.*?)(?:"""|\n)', path.read_text(encoding="utf-8"))
        lines.append(f"  {name:<12}{summary[1] if summary else ''}")
    lines += [
        "",
        "`basepoint COMMAND --help` gives a command's options. State is kept in $BASEPOINT_HOME.",
    ]
    return "\n".join(lines)


def main(django_commands: bool = False) -> None:
    name, *arguments = sys.argv[1:] or [""]
    if name == "help" and arguments:
        name, arguments = arguments[0], ["--help"]
    if name in ("-h", "--help", "help"):
        print(usage())
    elif name == "--version":
        from importlib.metadata import version

        print(f"basepoint {version('basepoint')}")
    elif not name:
        print(usage(), file=sys.stderr)
        sys.exit(2)
    elif name in commands() or name in DJANGO_COMMANDS or django_commands:
        try:
            if name == "demo":
                _enter_demo_home()
            with _database_warming(name, arguments):
                _run(name, arguments)
        except KeyboardInterrupt:
            sys.exit(130)
    else:
        from compliance.errors import Unknown

        print(f"basepoint: {Unknown.among('command', name, commands())}", file=sys.stderr)
        sys.exit(2)


def _enter_demo_home() -> None:
    """Simulated data never goes near a real ledger, broker, bucket or mailbox."""
    from config.home import find_home

    os.environ["BASEPOINT_HOME"] = str(find_home() / "demo")
    for variable in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL", "BASEPOINT_S3_BUCKET"):
        os.environ.pop(variable, None)


@contextmanager
def _database_warming(name: str, arguments: list[str]) -> Iterator[None]:
    """Starts the embedded database while Django loads. The command then joins it as usual."""
    if name not in WARMED or os.environ.get("DATABASE_URL") or {"-h", "--help"} & set(arguments):
        yield
        return
    from concurrent.futures import ThreadPoolExecutor

    # Here, so that the two threads never import it at once.
    import psycopg  # noqa: F401

    from config.home import find_home
    from config.servers import postgres

    # If it fails to start, it fails again for the command, which says why.
    with ExitStack() as stack, ThreadPoolExecutor(1) as thread:
        thread.submit(stack.enter_context, postgres(find_home()))
        yield


def _run(name: str, arguments: list[str]) -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    # So that pg_stat_activity says which command holds a lock.
    os.environ["PGAPPNAME"] = f"basepoint {name}"
    # Nothing here multiplies matrices, and the library's idle threads spin as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so collecting among them is wasted time.
    gc.disable()
    import django
    from django.conf import settings
    from django.core.management import execute_from_command_line

    from compliance.management.base import database, reporting_errors

    with reporting_errors():
        django.setup()
        gc.freeze()
        gc.enable()
        if settings.EMBEDDED_DATABASE and name not in commands() and name != "check":
            with database(migrate=name == "changepassword"):
                execute_from_command_line(["basepoint", name, *arguments])
        else:
            execute_from_command_line(["basepoint", name, *arguments])
