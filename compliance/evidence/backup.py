"""A backup: every table as of one instant, the files that its events name, and a checkpoint.

Tables are in PostgreSQL's COPY format, with the migrations that shaped them. So a backup loads
into any later release, on any version of PostgreSQL, with no client programs.
"""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import copyfileobj
from typing import IO, Annotated, Literal

from django.apps import apps
from django.conf import settings
from django.contrib.auth import get_user_model
from django.core.files import File
from django.core.files.storage import storages
from django.core.management import call_command
from django.db import (
    DataError,
    IntegrityError,
    InternalError,
    ProgrammingError,
    connection,
    transaction,
)
from django.db.migrations.executor import MigrationExecutor
from psycopg import Cursor, sql
from pydantic import BaseModel, StringConstraints

from compliance.errors import Refused
from compliance.evidence import archive, keys, merkle, proofs
from compliance.evidence.checkpoint import Checkpoint, PublicKey, sign
from compliance.evidence.replay import Advance
from compliance.evidence.verify import Audit, snapshot
from compliance.ledger import database, files
from compliance.ledger.models import Entry
from config.home import write_once

LEDGER = Entry._meta.db_table
# A session is a credential, and nobody misses one.
LEFT_OUT = {"django_session"}


class Manifest(BaseModel):
    format: Literal["basepoint-backup-1"]
    checkpoint: str
    keys: list[str]
    migrations: list[tuple[str, str]]
    # Each table's columns, in the order of its dump.
    tables: dict[str, list[str]]
    files: list[Annotated[str, StringConstraints(pattern="^[0-9a-f]{64}$")]]


def back_up(output: IO[bytes], advance: Advance) -> tuple[int, list[str]]:
    """Returns the number of events, and the faults of the ledger, which is copied as it is."""
    audit = Audit()
    with archive.create(output) as zipped:
        with snapshot() as head, _cursor() as cursor:
            faults = list(audit.check_events(head, lambda done, total: None))
            migrations = sorted(MigrationExecutor(connection).loader.applied_migrations)
            tables = _tables()
            for table, names in tables.items():
                rows = "SELECT {1} FROM {0}" + (" ORDER BY position" if table == LEDGER else "")
                with (
                    cursor.copy(_sql(f"COPY ({rows}) TO STDOUT", table, names)) as copy,
                    zipped.open(f"tables/{table}", "w", force_zip64=True) as member,
                ):
                    member.writelines(copy)
        # A file is stored before its event and never changes, so it needs no snapshot.
        for done, (sha256, position) in enumerate(audit.files.items(), 1):
            if not archive.add_stored_file(zipped, sha256):
                faults.append(f"position {position}: its stored file is missing or was edited")
            advance(done, len(audit.files))
        manifest = Manifest(
            format="basepoint-backup-1",
            checkpoint=sign(len(audit.leaves), merkle.root(audit.leaves), keys.signing_key()),
            keys=proofs.public_keys(),
            migrations=migrations,
            tables=tables,
            files=list(audit.files),
        )
        zipped.writestr(archive.MANIFEST, manifest.model_dump_json(indent=1))
    return head, faults


def restore(path: Path, advance: Advance, accept_faults: bool = False) -> tuple[int, list[str]]:
    """Load a backup into an empty database, whole or not at all, and bring it up to this release.

    Returns the number of events, and the faults that were accepted.
    """
    with archive.opened(path, Manifest, "backup") as (zipped, manifest):
        public = [PublicKey.parse(each) for each in manifest.keys]
        checkpoint = Checkpoint.open(manifest.checkpoint, public)
        held = keys.public_keys()
        if held[: len(public)] != public[: len(held)]:
            raise Refused(f"{settings.KEY_FOLDER} holds the keys of another ledger")
        with transaction.atomic():
            _prepare(manifest)
            try:
                _load(zipped, manifest)
            except (DataError, IntegrityError, InternalError, ProgrammingError) as error:
                raise Refused(f"{path} cannot be loaded: {str(error).splitlines()[0]}") from None
            faults = _restore_files(zipped, manifest, advance)
            call_command("migrate", verbosity=0, skip_checks=True)
            audit = Audit()
            faults += audit.check_events(database.head(), lambda done, total: None)
            faults += audit.check_checkpoints([checkpoint])
            if database.head() > checkpoint.size:
                faults.append(f"position {checkpoint.size + 1}: added after the backup was made")
            if faults and not accept_faults:
                raise Refused(
                    "\n".join([f"{path} has faults, so nothing was restored:", *faults[:20]])
                    + "\nIf it is the best there is, --accept-faults restores it as it is."
                )
            for number, key in enumerate(public, 1):
                write_once(settings.KEY_FOLDER / f"{number:04}.pub", f"{key}\n".encode())
    return database.head(), faults


@contextmanager
def _cursor() -> Iterator[Cursor]:
    """Django's cursor has no COPY."""
    with connection.cursor() as cursor, connection.wrap_database_errors:
        yield cursor.cursor


def _sql(template: str, table: str, names: list[str]) -> sql.Composed:
    return sql.SQL(template).format(
        sql.Identifier(table), sql.SQL(", ").join(map(sql.Identifier, names))
    )


def _tables() -> dict[str, list[str]]:
    return {
        model._meta.db_table: [str(each.column) for each in model._meta.local_concrete_fields]
        for model in apps.get_models(include_auto_created=True)
        if model._meta.managed and not model._meta.proxy and model._meta.db_table not in LEFT_OUT
    }


def _prepare(manifest: Manifest) -> None:
    """Make the tables as they were in the release that wrote the backup."""
    executor = MigrationExecutor(connection)
    wanted, applied = set(manifest.migrations), set(executor.loader.applied_migrations)
    if wanted - set(executor.loader.graph.nodes):
        raise Refused("the backup was written by a later release; upgrade, then restore")
    if applied and (applied != wanted or database.head() or get_user_model().objects.exists()):
        raise Refused("this database is in use; restore into a new home or an empty database")
    plan = executor.migration_plan(executor.loader.graph.leaf_nodes())
    executor.migrate([], [step for step in plan if (step[0].app_label, step[0].name) in wanted])


def _load(zipped: zipfile.ZipFile, manifest: Manifest) -> None:
    if unknown := set(manifest.tables) - set(connection.introspection.table_names()):
        raise Refused(f"the backup has tables that its release had not: {sorted(unknown)}")
    with _cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")
        for table, names in manifest.tables.items():
            if table != LEDGER:
                cursor.execute(_sql("DELETE FROM {0}", table, names))
            with (
                archive.member(zipped, f"tables/{table}") as member,
                cursor.copy(_sql("COPY {0} ({1}) FROM STDIN", table, names)) as copy,
            ):
                copyfileobj(member, copy)
            for serial in connection.introspection.get_sequences(connection.cursor(), table):
                restart = "SELECT setval(%s, max({1})) FROM {0}"
                cursor.execute(_sql(restart, table, [serial["column"]]), [f'"{serial["name"]}"'])
    # Later migrations cannot alter a table that still has checks pending.
    connection.check_constraints()


def _restore_files(zipped: zipfile.ZipFile, manifest: Manifest, advance: Advance) -> list[str]:
    faults = []
    for done, sha256 in enumerate(manifest.files, 1):
        if archive.holds_stored_file(zipped, sha256):
            with zipped.open(f"files/{sha256}") as member:
                storages["files"].save(files.name_of(sha256), File(member))
        else:
            faults.append(f"stored file {sha256} is missing or was edited")
        advance(done, len(manifest.files))
    return faults
