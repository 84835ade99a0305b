"""Stored files, named by their SHA-256, and the cache beside them."""

import hashlib
from io import BufferedReader
from mmap import ACCESS_READ, mmap
from pathlib import Path

from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import storages

from compliance.errors import Refused
from compliance.ledger.source import Buffer

_WORTH_MAPPING = 1 << 20


def name_of(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"


def put(data: bytes | Path) -> str:
    """Keep a file. Store it before the event that names it: a spare file harms nothing."""
    with data.open("rb") if isinstance(data, Path) else ContentFile(data) as stream:
        digest = hashlib.sha256()
        while chunk := stream.read(1 << 20):
            digest.update(chunk)
        stream.seek(0)
        # Always written, so that importing a file again mends a damaged copy.
        storages["files"].save(name_of(digest.hexdigest()), File(stream))
    return digest.hexdigest()


def get(sha256: str) -> bytes:
    try:
        with storages["files"].open(name_of(sha256)) as stream:
            return bytes(stream.read())
    except FileNotFoundError:
        raise Refused(f"stored file {sha256} is missing; `basepoint verify` says whose") from None


class StoredCache:
    def get(self, name: str) -> Buffer | None:
        """A large file on disk is mapped, not copied. A save never alters an old file."""
        try:
            with storages["cache"].open(name) as stream:
                if isinstance(stream.file, BufferedReader) and stream.size > _WORTH_MAPPING:
                    return mmap(stream.fileno(), 0, access=ACCESS_READ)
                return bytes(stream.read())
        except FileNotFoundError:
            return None

    def put(self, name: str, data: bytes) -> None:
        storages["cache"].save(name, ContentFile(data))

    def delete(self, name: str) -> None:
        storages["cache"].delete(name)
