"""RFC 8785 JSON: one spelling for each value, so that anyone can reproduce a hash."""

import json
from typing import Any

import rfc8785

from compliance.errors import Refused

_PLAIN = json.JSONEncoder(
    sort_keys=True, check_circular=False, separators=(",", ":"), ensure_ascii=False
)
_EXACT = range(-(2**53) + 1, 2**53)


def _is_plain(value: object) -> bool:
    """Python's own JSON differs only in its floats, its largest integers and its order of keys."""
    if isinstance(value, dict):
        if not "".join(value).isascii():
            return False
        value = value.values()
    elif not isinstance(value, list):
        return value is None or (isinstance(value, int) and value in _EXACT)
    for each in value:  # noqa: SIM110 (a generator is slower, under the ledger's lock)
        if not (isinstance(each, str) or _is_plain(each)):
            return False
    return True


def canonical(body: dict[str, Any]) -> bytes:
    try:
        # Several times as quick, and most events are plain.
        return _PLAIN.encode(body).encode() if _is_plain(body) else rfc8785.dumps(body)
    except (rfc8785.CanonicalizationError, UnicodeEncodeError) as error:
        raise Refused(f"the event cannot be written as canonical JSON: {error}") from None
