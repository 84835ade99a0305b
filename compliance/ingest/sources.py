"""From paths to the files in them: folders, zips inside zips, and gzip."""

import gzip
import lzma
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path, PurePosixPath
from tempfile import mkstemp
from typing import IO, cast
from zipfile import BadZipFile, ZipFile, ZipInfo

from compliance.errors import Refused
from compliance.ingest import limits
from compliance.ingest.summary import FileSummary

GZIP = b"\x1f\x8b"
ZIP = (b"PK\x03\x04", b"PK\x05\x06")
PARQUET = b"PAR1"
BLOCK_BYTES = 4 * limits.MIB


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except Refused:
        raise
    except (EOFError, BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, ValueError) as e:
        raise Refused(f"the archive is cut off or damaged ({e})") from None
    except NotImplementedError as error:
        raise Refused(f"the archive cannot be opened ({error}); unpack it first") from None
    except OSError as error:
        raise Refused(f"the file cannot be read: {error.strerror or error}") from None


def _blocks(stream: IO[bytes], size: int) -> Iterator[bytes]:
    while block := stream.read(size):
        yield block


def _save(blocks: Iterable[bytes], folder: Path) -> Path:
    handle, name = mkstemp(dir=folder)
    with os.fdopen(handle, "wb") as copy:
        copy.writelines(blocks)
    return Path(name)


@dataclass
class Source:
    """One file, on disk or inside an archive. Its content is the file less any gzip."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]
    scratch: Path
    path: Path | None = None
    # Whether the user named this very file. One that was only found may be of no concern to us.
    named: bool = False
    # The share of the file that its reader has passed.
    done: float = 0.0

    @cached_property
    def gzipped(self) -> bool:
        with _unpacking(), self.open() as stream:
            return stream.read(2) == GZIP

    @cached_property
    def magic(self) -> bytes:
        return next(self.content(8), b"")

    def original(self) -> Iterator[bytes]:
        with _unpacking(), self.open() as stream:
            yield from _blocks(stream, BLOCK_BYTES)

    def content(self, block_bytes: int = BLOCK_BYTES) -> Iterator[bytes]:
        most, read = limits.unzipped(self.size), 0
        with _unpacking(), self.open() as raw:
            stream = cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if self.gzipped else raw
            for block in _blocks(stream, block_bytes):
                read += len(block)
                if self.gzipped and read > most:
                    raise Refused(_too_large(most))
                self.done = raw.tell() / max(1, self.size)
                yield block

    @cached_property
    def file(self) -> Path:
        """The content on disk, for the formats that cannot be read from front to back."""
        return self.path if self.path and not self.gzipped else _save(self.content(), self.scratch)

    def keep_original(self) -> Path:
        return self.path or _save(self.original(), self.scratch)


def _too_large(most: int) -> str:
    return f"it unpacks to more than {limits.size(most)}, the limit for an archive of its size"


class Finder:
    """Lists the files under some paths. One that cannot be opened comes as its refusal."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._bytes = self._most_bytes = self._members = 0
        # Only a few archives stay open, since one zip may hold tens of thousands of others.
        self._archive = lru_cache(maxsize=8)(ZipFile)

    def close(self) -> None:
        self._archive.cache_clear()

    def find(self, paths: Iterable[Path]) -> Iterator[Source | FileSummary]:
        for path in paths:
            if not path.is_dir():
                yield from self._on_disk(path, path.name, named=True)
                continue
            inside = [each.relative_to(path) for each in sorted(path.rglob("*")) if each.is_file()]
            inside = [each for each in inside if not _is_litter(each.parts)]
            if not inside:
                yield _refusal(str(path), "the folder holds no files")
            for each in inside:
                yield from self._on_disk(path / each, each.as_posix(), named=False)

    def _on_disk(self, path: Path, name: str, named: bool) -> list[Source | FileSummary]:
        name = _printable(name)
        if not path.is_file():
            reason = "not a file or a folder" if path.exists() else "no such file or folder"
            return [_refusal(_printable(str(path)), reason)]
        size = path.stat().st_size
        source = Source(name, size, lambda: path.open("rb"), self._scratch, path, named)
        self._bytes, self._most_bytes, self._members = 0, limits.unzipped(size), 0
        try:
            return list(self._unpack(source, depth=0))
        except Refused as error:
            return [_refusal(name, str(error))]

    def _unpack(self, source: Source, depth: int) -> Iterator[Source]:
        if not source.magic.startswith(ZIP):
            yield source
            return
        with _unpacking():
            members = self._archive(source.file).infolist()
        if any(member.filename.startswith("xl/workbook.") for member in members):
            yield source
            return
        self._admit(members, depth)
        members = [m for m in members if not m.is_dir()]
        members = [m for m in members if not _is_litter(PurePosixPath(m.filename).parts)]
        if not members and depth == 0:
            raise Refused("the archive holds no files")
        for member in sorted(members, key=lambda each: each.filename):
            name = f"{source.name}/{_printable(member.filename)}"
            opener = partial(self._open, source.file, member)
            yield from self._unpack(
                Source(name, member.file_size, opener, self._scratch), depth + 1
            )

    def _open(self, archive: Path, member: ZipInfo) -> IO[bytes]:
        return self._archive(archive).open(member)

    def _admit(self, members: list[ZipInfo], depth: int) -> None:
        """Holds an archive to the limits by its directory, before anything is unpacked."""
        self._members += len(members)
        self._bytes += sum(member.file_size for member in members)
        if depth >= limits.NESTING:
            raise Refused(f"its zips are nested more than {limits.NESTING} deep")
        if self._members > limits.ARCHIVE_MEMBERS:
            raise Refused(f"it holds more than {limits.ARCHIVE_MEMBERS:,} files")
        if self._bytes > self._most_bytes:
            raise Refused(_too_large(self._most_bytes))
        if any(member.flag_bits & 1 for member in members):
            raise Refused("the archive has a password; unpack it first")


def _is_litter(parts: Iterable[str]) -> bool:
    """Hidden files, macOS's resource forks and Excel's lock files."""
    return any(p.startswith((".", "~$", "__MACOSX")) and p not in (".", "..") for p in parts)


def _printable(name: str) -> str:
    return "".join(each if each.isprintable() else "?" for each in name)[-300:]


def _refusal(name: str, reason: str) -> FileSummary:
    return FileSummary(name=name, outcome="refused", reason=reason)
