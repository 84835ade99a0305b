from base64 import b64decode, b64encode

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from hypothesis import given
from hypothesis import strategies as st

from compliance.errors import Refused
from compliance.evidence import keys
from compliance.evidence.checkpoint import Checkpoint, PublicKey, SigningKey, sign

ROOT = bytes(range(32))
KEY = SigningKey("example.com/log", Ed25519PrivateKey.from_private_bytes(bytes(32)))
OTHER = SigningKey("example.com/log", Ed25519PrivateKey.from_private_bytes(ROOT))
NOTE = sign(42, ROOT, KEY)


def test_the_key_in_the_signed_note_specification_is_read_and_written_back():
    text = "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k"
    assert str(PublicKey.parse(text)) == text
    with pytest.raises(Refused, match="not a key"):
        PublicKey.parse(text.replace("foo", "bar"))


def test_a_checkpoint_is_three_lines_a_blank_and_a_signature_of_those_lines():
    text, signature = NOTE.split("\n\n")
    assert text == f"example.com/log\n42\n{b64encode(ROOT).decode()}"
    dash, name, encoded = signature.split(" ")
    assert (dash, name, encoded[-1]) == ("\u2014", "example.com/log", "\n")
    assert b64decode(encoded)[:4] == KEY.public.id
    Ed25519PublicKey.from_public_bytes(KEY.public.raw).verify(
        b64decode(encoded)[4:], f"{text}\n".encode()
    )


@pytest.mark.parametrize(
    "kept",
    [NOTE, NOTE.replace("\n", "\r\n"), f"\ufeff{NOTE}\n", NOTE.strip(), sign(42, ROOT, OTHER, KEY)],
    ids=["as printed", "windows", "with a mark", "pasted", "with another signature"],
)
def test_a_kept_checkpoint_opens(kept):
    assert Checkpoint.open(kept, [KEY.public]) == Checkpoint(42, ROOT, KEY.public)


def test_a_checkpoint_with_any_one_character_changed_is_refused():
    # The last character before the padding has two bits that base64 does not use.
    for n in range(len(NOTE) - 3):
        with pytest.raises(Refused):
            Checkpoint.open(NOTE[:n] + "17"[NOTE[n] == "1"] + NOTE[n + 1 :], [KEY.public])


def test_a_checkpoint_signed_by_another_key_is_refused():
    with pytest.raises(Refused, match="no known key"):
        Checkpoint.open(NOTE, [OTHER.public])


@given(st.text())
def test_other_text_is_refused(text):
    with pytest.raises(Refused):
        Checkpoint.open(text, [KEY.public])


def test_after_a_rotation_old_checkpoints_still_open_and_the_old_key_is_gone(settings, tmp_path):
    settings.KEY_FOLDER = tmp_path
    first = keys.signing_key()
    assert keys.signing_key().public == first.public
    new, old = keys.rotate()
    assert old.public == first.public != new.public == keys.signing_key().public
    assert Checkpoint.open(sign(1, ROOT, first), keys.public_keys()).signer == first.public
    assert Checkpoint.open(sign(2, ROOT, new, old), [first.public]).size == 2
    assert [(each.name, each.stat().st_mode & 0o77) for each in tmp_path.glob("*.key")] == [
        ("0002.key", 0)
    ]
