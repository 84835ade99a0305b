import json
from base64 import b64decode
from hashlib import sha256

import pytest
from hypothesis import given
from hypothesis import strategies as st

from compliance.evidence import merkle
from compliance.ledger.recorded import leaf_hash

LEAVES = [leaf_hash(bytes([n])) for n in range(34)]
WRONG = bytes(32)


# RFC 6962, section 2.1, word for word.
def largest_power_of_two_below(n):
    k = 1
    while k * 2 < n:
        k *= 2
    return k


def mth(d):
    if len(d) <= 1:
        return d[0] if d else sha256(b"").digest()
    k = largest_power_of_two_below(len(d))
    return sha256(b"\x01" + mth(d[:k]) + mth(d[k:])).digest()


def path(m, d):
    if len(d) == 1:
        return []
    k = largest_power_of_two_below(len(d))
    return [*path(m, d[:k]), mth(d[k:])] if m < k else [*path(m - k, d[k:]), mth(d[:k])]


def subproof(m, d, b):
    if m == len(d):
        return [] if b else [mth(d)]
    k = largest_power_of_two_below(len(d))
    if m <= k:
        return [*subproof(m, d[:k], b), mth(d[k:])]
    return [*subproof(m - k, d[k:], False), mth(d[:k])]


def subtree_of(leaves):
    return lambda start, end: merkle.root(leaves[start:end])


def spoiled(proof):
    """The proof with each hash changed, each left out, and with one too many."""
    yield [*proof, WRONG]
    yield [WRONG, *proof]
    for n in range(len(proof)):
        yield [*proof[:n], WRONG, *proof[n + 1 :]]
        yield [*proof[:n], *proof[n + 1 :]]


def test_every_small_tree_has_the_roots_and_proofs_of_the_literal_definition():
    subtree = subtree_of(LEAVES)
    for size in range(len(LEAVES) + 1):
        leaves = LEAVES[:size]
        assert merkle.root(leaves) == mth(leaves)
        for n in range(size):
            assert merkle.inclusion_proof(subtree, n, size) == path(n, leaves)
            assert merkle.consistency_proof(subtree, n + 1, size) == subproof(n + 1, leaves, True)


def test_an_inclusion_proof_holds_only_for_its_own_leaf_place_and_root():
    for size in range(1, 19):
        top = mth(LEAVES[:size])
        for n, leaf in enumerate(LEAVES[:size]):
            proof = path(n, LEAVES[:size])
            places = [m for m in range(-2, 20) if merkle.is_included(leaf, m, size, proof, top)]
            assert places == [n]
            assert not merkle.is_included(WRONG, n, size, proof, top)
            assert not merkle.is_included(leaf, n, size, proof, WRONG)
            assert not merkle.is_included(leaf, n, size * 2, proof, top)
            assert not any(merkle.is_included(leaf, n, size, bad, top) for bad in spoiled(proof))


def test_a_consistency_proof_holds_only_between_its_own_two_trees():
    for size in range(1, 19):
        top = mth(LEAVES[:size])
        for old in range(1, size + 1):
            old_top, proof = mth(LEAVES[:old]), subproof(old, LEAVES[:size], True)
            sizes = [m for m in range(-1, 20) if merkle.is_consistent(m, old_top, size, top, proof)]
            assert sizes == [old]
            assert not merkle.is_consistent(old, WRONG, size, top, proof)
            assert not merkle.is_consistent(old, old_top, size, WRONG, proof)
            for bad in spoiled(proof):
                assert not merkle.is_consistent(old, old_top, size, top, bad)


def test_every_tree_extends_the_empty_one():
    assert merkle.is_consistent(0, mth([]), 5, mth(LEAVES[:5]), [])
    assert not merkle.is_consistent(0, WRONG, 5, mth(LEAVES[:5]), [])


@given(st.integers(1, len(LEAVES)), st.data())
def test_a_joint_proof_holds_for_its_leaves_and_no_others(size, data):
    chosen = data.draw(st.sets(st.integers(0, size - 1), min_size=1))
    leaves, top = {n: LEAVES[n] for n in chosen}, mth(LEAVES[:size])
    proof = merkle.joint_proof(LEAVES[:size], list(chosen))
    assert merkle.are_included(leaves, size, proof, top)
    assert not merkle.are_included(leaves | {size: WRONG}, size, proof, top)
    assert not any(merkle.are_included(leaves, size, bad, top) for bad in spoiled(proof))
    for n in range(size):
        assert not merkle.are_included(leaves | {n: WRONG}, size, proof, top)
    for n in chosen:
        assert not merkle.are_included({m: leaves[m] for m in chosen - {n}}, size, proof, top)


@pytest.mark.outside_data
def test_the_published_vectors_are_reproduced(shared):
    folder = shared / "data/rfc6962"
    tree = json.loads((folder / "tree.json").read_text())
    leaves = [leaf_hash(bytes.fromhex(each)) for each in tree["leaf_inputs"]]
    assert [merkle.root(leaves[:n]).hex() for n in range(9)] == tree["root_hash_by_tree_size"]

    for n in range(5):
        case = json.loads((folder / f"inclusion/{n}.json").read_text())
        index, size, proof = case["leafIdx"], case["treeSize"], case["proof"] or []
        proof = [b64decode(each) for each in proof]
        assert merkle.inclusion_proof(subtree_of(leaves), index, size) == proof
        leaf, top = b64decode(case["leafHash"]), b64decode(case["root"])
        assert merkle.is_included(leaf, index, size, proof, top)

        case = json.loads((folder / f"consistency/{n}.json").read_text())
        old, size = case["size1"], case["size2"]
        proof = [b64decode(each) for each in case["proof"] or []]
        assert merkle.consistency_proof(subtree_of(leaves), old, size) == proof
        old_top, top = b64decode(case["root1"]), b64decode(case["root2"])
        assert merkle.is_consistent(old, old_top, size, top, proof)
