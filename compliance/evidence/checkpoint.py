"""Checkpoints (c2sp.org/tlog-checkpoint) as signed notes (c2sp.org/signed-note), with Ed25519."""

import re
from base64 import b64decode, b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from compliance.errors import Refused

ED25519 = b"\x01"
NAME = r"[^\s+]+"
_BASE64 = r"(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?"
_KEY = re.compile(rf"({NAME})\+([0-9a-f]{{8}})\+(A[Q-Za-f][A-Za-z0-9+/]{{42}})")
_NOTE = re.compile(
    r"(?P<text>(?P<origin>.+)\n(?P<size>0|[1-9][0-9]{0,18})\n(?P<root>[A-Za-z0-9+/]{43}=)\n(?:.+\n)*)"
    rf"\n(?P<signatures>(?:— {NAME} {_BASE64}\n)+)"
)


def encode(data: bytes) -> str:
    return b64encode(data).decode()


@dataclass(frozen=True)
class PublicKey:
    """Written as NAME+ID+KEY. The name is that of the ledger, the checkpoints' origin."""

    name: str
    raw: bytes

    @classmethod
    def parse(cls, text: str) -> "PublicKey":
        if found := _KEY.fullmatch(text.strip()):
            key = cls(found[1], b64decode(found[3])[1:])
            if key.id.hex() == found[2]:
                return key
        raise Refused(f"{text[:80]!r} is not a key as `basepoint checkpoint --keys` prints them")

    @property
    def id(self) -> bytes:
        return sha256(f"{self.name}\n".encode() + ED25519 + self.raw).digest()[:4]

    def signed(self, message: bytes, signature: bytes) -> bool:
        try:
            Ed25519PublicKey.from_public_bytes(self.raw).verify(signature, message)
        except InvalidSignature:
            return False
        return True

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{encode(ED25519 + self.raw)}"


@dataclass(frozen=True)
class SigningKey:
    name: str
    private: Ed25519PrivateKey

    @property
    def public(self) -> PublicKey:
        return PublicKey(self.name, self.private.public_key().public_bytes_raw())


def sign(size: int, root: bytes, *keys: SigningKey) -> str:
    text = f"{keys[0].name}\n{size}\n{encode(root)}\n"
    signatures = (encode(key.public.id + key.private.sign(text.encode())) for key in keys)
    return text + "\n" + "".join(f"— {keys[0].name} {each}\n" for each in signatures)


@dataclass(frozen=True)
class Checkpoint:
    """The ledger's first `size` events have this root, on the word of `signer`."""

    size: int
    root: bytes
    signer: PublicKey

    @classmethod
    def open(cls, note: str, keys: Iterable[PublicKey]) -> "Checkpoint":
        """Refuses a note that none of the keys signed. Others' signatures are passed over."""
        # Mail and Windows editors change the ends of lines, and add a mark.
        found = _NOTE.fullmatch(note.lstrip("\ufeff").replace("\r\n", "\n").strip() + "\n")
        if not found:
            raise Refused("this is not a checkpoint as `basepoint checkpoint` prints them")
        known = {(key.name, key.id): key for key in keys if key.name == found["origin"]}
        signers = []
        for line in found["signatures"].removesuffix("\n").split("\n"):
            _, name, encoded = line.split(" ")
            signature = b64decode(encoded)
            if key := known.get((name, signature[:4])):
                if not key.signed(found["text"].encode(), signature[4:]):
                    raise Refused("the checkpoint was changed after it was signed")
                signers.append(key)
        if not signers:
            raise Refused(f"no known key signed this checkpoint of {found['origin']!r}")
        return cls(int(found["size"]), b64decode(found["root"]), signers[0])
