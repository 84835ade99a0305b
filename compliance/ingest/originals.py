"""Hashes and compresses a file's own bytes on another thread, while it is being read."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from threading import Event

import zstandard

from compliance.errors import Refused
from compliance.ingest.sources import PARQUET, ZIP, Source


class Original:
    def __init__(self, source: Source, keep: bool) -> None:
        self._source = source
        is_packed = source.gzipped or source.magic.startswith((PARQUET, *ZIP))
        self._packed = source.scratch / "original.zst" if keep and not is_packed else None
        self._stop = Event()
        self._thread = ThreadPoolExecutor(1)
        self._digest = self._thread.submit(self._run)

    def _run(self) -> str:
        digest, size = hashlib.sha256(), 0
        with ExitStack() as stack:
            packer = self._packed and stack.enter_context(
                zstandard.ZstdCompressor(level=1).stream_writer(self._packed.open("wb"))
            )
            for block in self._source.original():
                if self._stop.is_set():
                    break
                size += len(block)
                digest.update(block)
                if packer:
                    packer.write(block)
        if size != self._source.size:
            raise Refused("the file changed while it was being read")
        return digest.hexdigest()

    @property
    def ready(self) -> bool:
        return self._digest.done()

    @property
    def sha256(self) -> str:
        return self._digest.result()

    def copy(self) -> Path:
        """The file to keep: the original if that is compressed already, or else its Zstandard."""
        self._digest.result()
        return self._packed or self._source.keep_original()

    def close(self) -> None:
        self._stop.set()
        self._thread.shutdown()
