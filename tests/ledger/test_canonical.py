import rfc8785
from hypothesis import example, given
from hypothesis import strategies as st

from compliance.ledger.canonical import canonical

KEYS = st.text(st.characters(codec="ascii"), max_size=4) | st.text(max_size=2)
LEAVES = st.none() | st.booleans() | st.integers(-(2**53) + 1, 2**53 - 1) | st.text()
VALUES = st.recursive(
    LEAVES | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@given(st.dictionaries(KEYS, VALUES, max_size=4))
@example({"b": 1.0, "a": [1e-7]})
@example({"\U0001f600": 1, "\ufb33": 2})
@example({"text": "".join(map(chr, range(0x100))) + "\u2028\U0001f600"})
def test_the_quick_way_gives_the_bytes_of_rfc_8785(body):
    assert canonical(body) == rfc8785.dumps(body)
