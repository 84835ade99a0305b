import json
from base64 import b64decode
from hashlib import sha256

import pytest

from compliance.errors import Refused, Unknown
from compliance.evidence import keys, merkle, proofs, tree
from compliance.evidence.checkpoint import Checkpoint


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, empty_storage):
    monkeypatch.setattr(tree, "BLOCK", 4)


def signed(size=None):
    return Checkpoint.open(proofs.checkpoint(size), keys.public_keys())


def test_the_cached_tree_agrees_with_the_plain_one_at_every_size(market):
    market.register(*(f"R{n}" for n in range(19)))
    leaves = tree.leaves(0, 19)
    for size in (7, 19, 4, 8, 1, 16, 13):
        cached = tree.Tree(size)
        assert cached.root() == merkle.root(leaves[:size])
        for n in range(size):
            for proof in (merkle.inclusion_proof, merkle.consistency_proof):
                plain = proof(lambda start, end: merkle.root(leaves[start:end]), n, size)
                assert proof(cached.subtree, n, size) == plain


def test_a_cache_left_by_another_ledger_is_not_used(market, owner):
    market.register(*(f"R{n}" for n in range(9)))
    signed()
    owner("DELETE FROM compliance_event")
    market.register(*(f"S{n}" for n in range(9)))
    assert signed().root == merkle.root(tree.leaves(0, 9))


def test_proofs_lead_from_an_events_bytes_to_signed_checkpoints(market):
    market.register(*(f"R{n}" for n in range(6)))
    old = signed()
    market.register(*(f"S{n}" for n in range(5)))
    new = signed()

    included = proofs.inclusion(3, size=old.size)
    assert json.loads(included.leaf)["event"]["resource"] == "R2"
    leaf = sha256(b"\x00" + included.leaf.encode()).digest()
    assert merkle.is_included(leaf, 2, 6, [*map(b64decode, included.proof)], old.root)
    proof = [*map(b64decode, proofs.consistency(old.size).proof)]
    assert merkle.is_consistent(6, old.root, 11, new.root, proof)


def test_another_qses_event_is_as_a_missing_one_and_sizes_are_checked(market):
    market.register("MINE", qse="QA")
    market.register("THEIRS", qse="QB")
    assert proofs.inclusion(1, qse="QA").size == 2
    for position in (2, 3, 0, 10**30):
        with pytest.raises(Unknown, match=f"^there is no event at position {position}$"):
            proofs.inclusion(position, qse="QA")
    for wrong in (
        lambda: proofs.inclusion(2, size=1),
        lambda: proofs.inclusion(1, size=3),
        lambda: proofs.consistency(3),
        lambda: proofs.consistency(-1),
    ):
        with pytest.raises(Refused):
            wrong()
