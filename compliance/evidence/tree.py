"""The Merkle tree over the ledger. Position N is leaf N - 1.

Appending does no work on the tree. The root of each full block of leaves is cached when it is
first needed, so a proof reads a few blocks however long the ledger is.
"""

from collections.abc import Sequence

from compliance.errors import Refused
from compliance.evidence import merkle
from compliance.ledger.files import StoredCache
from compliance.ledger.models import Entry

BLOCK = 2048
_ROOTS = "tree/roots"


def leaves(start: int, end: int) -> list[bytes]:
    found = Entry.objects.filter(position__gt=start, position__lte=end).order_by("position")
    hashes = [bytes(each) for each in found.values_list("leaf_hash", flat=True)]
    if len(hashes) != end - start:
        raise Refused("events are missing from the ledger; `basepoint verify` says which")
    return hashes


class Tree:
    """The tree of the first `size` events."""

    def __init__(self, size: int):
        self.size = size
        self._roots = _block_roots(size // BLOCK)
        self._blocks: dict[int, list[bytes]] = {}

    def root(self) -> bytes:
        return self.subtree(0, self.size) if self.size else merkle.EMPTY_ROOT

    def subtree(self, start: int, end: int) -> bytes:
        """A node lies within one block, or else starts where a block does."""
        first, offset = divmod(start, BLOCK)
        last, rest = divmod(end, BLOCK)
        if offset:
            return merkle.root(self._block(first)[offset : offset + end - start])
        tail = [merkle.root(self._block(last)[:rest])] if rest else []
        return merkle.root([*self._roots[first:last], *tail])

    def remember(self) -> None:
        """Save the leaves of the last block too, as those of the full ones are."""
        last = self.size // BLOCK
        _remember(last, self._block(last))

    def _block(self, number: int) -> list[bytes]:
        if number not in self._blocks:
            self._blocks[number] = leaves(number * BLOCK, min((number + 1) * BLOCK, self.size))
        return self._blocks[number]


def remembered_leaves(size: int) -> list[bytes]:
    """The leaves as they were when last signed, as far as the cache still has them."""
    blocks = (StoredCache().get(f"tree/{number}") or b"" for number in range(size // BLOCK + 1))
    return _hashes(b"".join(blocks))[:size]


def _remember(number: int, block: Sequence[bytes]) -> None:
    StoredCache().put(f"tree/{number}", b"".join(block))


def _hashes(data: bytes) -> list[bytes]:
    return [data[start : start + 32] for start in range(0, len(data), 32)]


def _block_roots(count: int) -> list[bytes]:
    # Each root is kept with its block's last leaf, which is salted: a cache that was made from
    # another ledger, as before a restore, is known by it.
    pairs = _hashes(bytes(StoredCache().get(_ROOTS) or b""))
    known = min(len(pairs) // 2, count)
    if known and leaves(known * BLOCK - 1, known * BLOCK) != [pairs[2 * known - 1]]:
        known = 0
    pairs = pairs[: 2 * known]
    for number in range(known, count):
        block = leaves(number * BLOCK, (number + 1) * BLOCK)
        _remember(number, block)
        pairs += [merkle.root(block), block[-1]]
    if known < count:
        StoredCache().put(_ROOTS, b"".join(pairs))
    return pairs[::2]
