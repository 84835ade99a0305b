from itertools import count

import pytest

from compliance.ingest.importer import import_paths
from compliance.ingest.options import Options
from tests.ingest.reader import read_file


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes as a file."""
    numbers = count(1)

    def write(content, name=None):
        path = tmp_path / "in" / (name or f"file-{next(numbers)}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, **options: read_file(write(content), **options)


@pytest.fixture
def load(db, write):
    """Imports paths, or texts as files, and returns their summaries."""

    def load(*files, **options):
        paths = [write(each) if isinstance(each, str | bytes) else each for each in files]
        return import_paths(paths, by="tester", options=Options(**options))

    return load
