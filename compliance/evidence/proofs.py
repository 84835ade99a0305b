"""What the command, the API and the pages hand out: checkpoints, keys and proofs.

Hashes are in base64. None of this tells one QSE anything of another, as every leaf is salted.
"""

from dataclasses import dataclass

from compliance.errors import Refused, Unknown
from compliance.evidence import keys, merkle
from compliance.evidence.checkpoint import SigningKey, encode, sign
from compliance.evidence.tree import Tree
from compliance.ledger import database
from compliance.ledger.models import Entry


@dataclass(frozen=True)
class Inclusion:
    position: int
    size: int
    # The event's canonical JSON, exactly as it is hashed.
    leaf: str
    leaf_hash: str
    root: str
    proof: list[str]


@dataclass(frozen=True)
class Consistency:
    old_size: int
    old_root: str
    size: int
    root: str
    proof: list[str]


def checkpoint(size: int | None = None, *signers: SigningKey) -> str:
    """A signed checkpoint of the ledger, for a user to keep."""
    tree = _tree(size)
    note = sign(tree.size, tree.root(), *signers or [keys.signing_key()])
    tree.remember()
    return note


def public_keys() -> list[str]:
    """Every key that has signed for this ledger, the present one last."""
    keys.signing_key()
    return [str(key) for key in keys.public_keys()]


def inclusion(position: int, size: int | None = None, qse: str | None = None) -> Inclusion:
    """That an event is among the first `size`. Another QSE's event is as a missing one."""
    entry = Entry.objects.filter(position=position).first()
    if entry is None or not database.current().visible(entry.recorded, qse):
        raise Unknown(f"there is no event at position {position}")
    tree = _tree(size)
    if position > tree.size:
        raise Refused(f"position {position} is not among the first {tree.size} events")
    return Inclusion(
        position=position,
        size=tree.size,
        leaf=bytes(entry.body).decode(),
        leaf_hash=encode(bytes(entry.leaf_hash)),
        root=encode(tree.root()),
        proof=[*map(encode, merkle.inclusion_proof(tree.subtree, position - 1, tree.size))],
    )


def consistency(old_size: int, size: int | None = None) -> Consistency:
    """That the first `size` events begin with the first `old_size`."""
    tree = _tree(size)
    if not 0 <= old_size <= tree.size:
        raise Refused(f"the old size must be from 0 to {tree.size}, not {old_size}")
    return Consistency(
        old_size=old_size,
        old_root=encode(Tree(old_size).root()),
        size=tree.size,
        root=encode(tree.root()),
        proof=[*map(encode, merkle.consistency_proof(tree.subtree, old_size, tree.size))],
    )


def _tree(size: int | None) -> Tree:
    return Tree(database.as_of(size).position)
