"""The signing key, kept in a folder and never in the database.

Keys are numbered. N.key is the private half, of the newest only; N.pub stays for ever, so that
old checkpoints can still be checked.
"""

import secrets
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from django.conf import settings

from compliance.errors import Refused
from compliance.evidence.checkpoint import PublicKey, SigningKey
from config.home import write_once


def public_keys() -> list[PublicKey]:
    """Oldest first."""
    return [PublicKey.parse(path.read_text()) for path in _files("pub")]


def signing_key() -> SigningKey:
    """Made at first use. After a restore without the private key, a new one carries on."""
    # In this order, processes that race to make the key settle on the same number.
    unused, private = _next_number(), _files("key")
    return _key(int(private[-1].stem) if private else unused)


def rotate() -> tuple[SigningKey, SigningKey]:
    """Returns the new key and the old, which is gone from the disk and signs one last time."""
    old = signing_key()
    retired = _files("key")
    new = _key(_next_number())
    for path in retired:
        path.unlink(missing_ok=True)
    return new, old


def _files(suffix: str) -> list[Path]:
    return sorted(settings.KEY_FOLDER.glob(f"[0-9][0-9][0-9][0-9].{suffix}"))


def _next_number() -> int:
    public = _files("pub")
    return int(public[-1].stem) + 1 if public else 1


def _key(number: int) -> SigningKey:
    earlier = public_keys()
    name = earlier[0].name if earlier else f"basepoint/{secrets.token_hex(8)}"
    path = settings.KEY_FOLDER / f"{number:04}.key"
    try:
        name, seed = write_once(path, f"{name} {secrets.token_hex(32)}\n".encode()).decode().split()
        key = SigningKey(name, Ed25519PrivateKey.from_private_bytes(bytes.fromhex(seed)))
    except ValueError:
        raise Refused(f"{path} is not a signing key; remove it to have a new one made") from None
    write_once(path.with_suffix(".pub"), f"{key.public}\n".encode())
    return key
