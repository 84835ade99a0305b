"""The zip that a bundle or a backup is: a manifest, and stored files under their hashes."""

import hashlib
import io
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeVar

from django.core.files.storage import storages
from pydantic import BaseModel, ValidationError

from compliance.errors import Refused
from compliance.ledger import files

M = TypeVar("M", bound=BaseModel)
MANIFEST = "manifest.json"
# It is read whole, before any signature can vouch for it.
MANIFEST_BYTES = 256 << 20


@contextmanager
def whole_or_absent(path: Path) -> Iterator[IO[bytes]]:
    """A private file that appears at `path` only if the block ends well."""
    if path.is_dir():
        raise Refused(f"{path} is a folder; name a file")
    if not path.parent.is_dir():
        raise Refused(f"there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise Refused(f"{path} is not an ordinary file")
    handle, draft = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(handle)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def create(output: IO[bytes]) -> zipfile.ZipFile:
    return zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1)


def add_stored_file(archive: zipfile.ZipFile, sha256: str) -> bool:
    """Copy a stored file, which is compressed already. False if it is missing or damaged."""
    digest = hashlib.sha256()
    try:
        with (
            storages["files"].open(files.name_of(sha256)) as stream,
            archive.open(zipfile.ZipInfo(f"files/{sha256}"), "w", force_zip64=True) as member,
        ):
            for chunk in stream.chunks(1 << 20):
                digest.update(chunk)
                member.write(chunk)
    except FileNotFoundError:
        return False
    return digest.hexdigest() == sha256


def holds_stored_file(archive: zipfile.ZipFile, sha256: str) -> bool:
    try:
        with archive.open(f"files/{sha256}") as member:
            assert isinstance(member, io.BufferedIOBase)
            return hashlib.file_digest(member, "sha256").hexdigest() == sha256
    except (KeyError, zipfile.BadZipFile):
        return False


@contextmanager
def opened(path: Path, model: type[M], what: str) -> Iterator[tuple[zipfile.ZipFile, M]]:
    """Members are read by name and never extracted, so no path in the zip is followed."""
    try:
        with zipfile.ZipFile(path) as archive:
            try:
                if any(each.flag_bits & 1 for each in archive.infolist()):
                    raise Refused(f"{path} is locked with a password, as no {what} is")
                if archive.getinfo(MANIFEST).file_size > MANIFEST_BYTES:
                    raise Refused(f"{path} has a manifest of over {MANIFEST_BYTES >> 20} MiB")
                manifest = model.model_validate_json(archive.read(MANIFEST))
            except (KeyError, ValidationError):
                raise Refused(f"{path} is not a {what} that this release can read") from None
            yield archive, manifest
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise Refused(f"{path} is not a {what}, or is damaged: {error}") from None


def member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except KeyError:
        raise Refused(f"{archive.filename} has lost its {name}") from None
