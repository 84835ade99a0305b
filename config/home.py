"""The home: the one folder that holds an installation's state."""

import hashlib
import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

# A socket's whole path must fit in 104 bytes on macOS, and is written into URLs and lists.
_FIT_FOR_SOCKETS = re.compile(r"[A-Za-z0-9_./-]{1,80}")


def find_home() -> Path:
    named = os.environ.get("BASEPOINT_HOME")
    return (Path(named).expanduser() if named else user_data_path("basepoint")).resolve()


def socket_folder(home: Path) -> Path:
    """Where the home's embedded servers listen. Every process works out the same answer."""
    folder = home / "run"
    if _FIT_FOR_SOCKETS.fullmatch(str(folder)):
        return folder
    return Path("/tmp") / f"basepoint-{hashlib.sha256(bytes(home)).hexdigest()[:20]}"


def write_once(path: Path, content: bytes) -> bytes:
    """Create a private file whole, unless it is there already. Returns what it holds."""
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(content)
            draft.flush()
            os.fsync(draft.fileno())
            os.link(draft.name, path)
    return path.read_bytes()


def secret_key(home: Path) -> str:
    return write_once(home / "secret_key", secrets.token_urlsafe(50).encode()).decode().strip()
