"""The Merkle tree of RFC 6962, section 2.1. No storage: leaves are counted from zero."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from hashlib import sha256

# The hash of the leaves from `start` up to, but not including, `end`.
Subtree = Callable[[int, int], bytes]
EMPTY_ROOT = sha256().digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def root(hashes: Sequence[bytes]) -> bytes:
    """Pairing from the left, and carrying an odd one up, builds the RFC's tree."""
    level = list(hashes) or [EMPTY_ROOT]
    while len(level) > 1:
        odd = level[-1:] if len(level) % 2 else []
        level = [*map(node_hash, level[::2], level[1::2]), *odd]
    return level[0]


def split(start: int, end: int) -> int:
    """The left child is the largest power of two that leaves something on the right."""
    return start + (1 << (end - start - 1).bit_length() - 1)


def _descend(index: int, size: int) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """From the root to a leaf: each child taken, with its sibling."""
    start, end = 0, size
    while end - start > 1:
        middle = split(start, end)
        left, right = (start, middle), (middle, end)
        taken, sibling = (left, right) if index < middle else (right, left)
        yield taken, sibling
        start, end = taken


def _inclusion_path(index: int, size: int) -> list[tuple[int, int]]:
    return [sibling for _, sibling in _descend(index, size)][::-1]


def inclusion_proof(subtree: Subtree, index: int, size: int) -> list[bytes]:
    """PATH(index, D[size]), section 2.1.1."""
    return [subtree(*span) for span in _inclusion_path(index, size)]


def is_included(leaf: bytes, index: int, size: int, proof: Sequence[bytes], top: bytes) -> bool:
    path = _inclusion_path(index, size)
    if not 0 <= index < size or len(proof) != len(path):
        return False
    for (start, _), sibling in zip(path, proof, strict=True):
        leaf = node_hash(sibling, leaf) if start < index else node_hash(leaf, sibling)
    return leaf == top


def _consistency_path(old_size: int, size: int) -> list[tuple[int, int]]:
    """The largest node that ends where the old tree ended, then its siblings upwards."""
    path = []
    for taken, sibling in _descend(old_size - 1, size):
        path.append(sibling)
        if taken[1] == old_size:
            return [taken, *reversed(path)]
    return []


def consistency_proof(subtree: Subtree, old_size: int, size: int) -> list[bytes]:
    """PROOF(old_size, D[size]), section 2.1.2. The old root itself is left out."""
    if old_size in (0, size):
        return []
    return [subtree(*span) for span in _consistency_path(old_size, size) if span != (0, old_size)]


def is_consistent(
    old_size: int, old_top: bytes, size: int, top: bytes, proof: Sequence[bytes]
) -> bool:
    if not 0 < old_size < size:
        same = old_size == size and old_top == top
        return not proof and (same or (old_size == 0 < size and old_top == EMPTY_ROOT))
    path = _consistency_path(old_size, size)
    hashes = [old_top, *proof] if path[0] == (0, old_size) else list(proof)
    if len(hashes) != len(path):
        return False
    old = new = hashes[0]
    for (start, _), sibling in zip(path[1:], hashes[1:], strict=True):
        if start < old_size:
            old, new = node_hash(sibling, old), node_hash(sibling, new)
        else:
            new = node_hash(new, sibling)
    return (old, new) == (old_top, top)


def _fold(indexes: Sequence[int], size: int, leaf: Callable[[int], bytes], gap: Subtree) -> bytes:
    """The root, from some leaves and the largest subtrees that hold none of them."""

    def fold(start: int, end: int) -> bytes:
        if bisect_left(indexes, start) == bisect_left(indexes, end):
            return gap(start, end)
        if end - start == 1:
            return leaf(start)
        middle = split(start, end)
        return node_hash(fold(start, middle), fold(middle, end))

    return fold(0, size)


def joint_proof(leaves: Sequence[bytes], indexes: Sequence[int]) -> list[bytes]:
    """One proof for many leaves: the hashes of the gaps between them, from left to right."""
    proof = []

    def gap(start: int, end: int) -> bytes:
        proof.append(root(leaves[start:end]))
        return proof[-1]

    _fold(sorted(indexes), len(leaves), leaves.__getitem__, gap)
    return proof


def are_included(
    leaves: Mapping[int, bytes], size: int, proof: Sequence[bytes], top: bytes
) -> bool:
    if not all(0 <= index < size for index in leaves):
        return False
    gaps = iter(proof)
    try:
        found = _fold(sorted(leaves), size, leaves.__getitem__, lambda start, end: next(gaps))
    except StopIteration:
        return False
    return found == top and next(gaps, None) is None
