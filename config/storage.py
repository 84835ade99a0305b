"""Files on disk that are seen whole or not at all."""

import os
import tempfile
from pathlib import Path

from django.core.files import File
from django.core.files.storage import FileSystemStorage


class AtomicStorage(FileSystemStorage):
    """Saving to a name that exists replaces the file, as it does on S3."""

    def __init__(self, location: str | Path, durable: bool = False) -> None:
        super().__init__(location, allow_overwrite=True)
        self.durable = durable

    def _save(self, name: str, content: File) -> str:
        path = Path(self.path(name))
        made = [folder for folder in path.parents if not folder.exists()]
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(prefix=".draft-", dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.writelines(content.chunks(1 << 20))
                if self.durable:
                    file.flush()
                    os.fsync(handle)
            Path(draft).replace(path)
        except BaseException:
            Path(draft).unlink(missing_ok=True)
            raise
        if self.durable:
            for entry in (path, *made):
                _sync(entry.parent)
        return name


def _sync(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
