"""RFC 8785 JSON: one spelling for each value, so that anyone can reproduce a hash."""

import json
from typing import Any

import rfc8785

from compliance.errors import Refused

_PLAIN = json.JSONEncoder(sort_keys=True, separators=(",", ":"), ensure_ascii=False)
_EXACT = range(-(2**53) + 1, 2**53)


def _is_plain(value: object) -> bool:
    """Python's own JSON differs only in its floats, its largest integers and its order of keys."""
    if isinstance(value, dict):
        return "".join(value).isascii() and _is_plain(list(value.values()))
    if isinstance(value, list):
        return all(each is None or isinstance(each, str) or _is_plain(each) for each in value)
    return isinstance(value, int) and value in _EXACT


def canonical(body: dict[str, Any]) -> bytes:
    try:
        # Several times as quick, and most events are plain.
        return _PLAIN.encode(body).encode() if _is_plain(body) else rfc8785.dumps(body)
    except (rfc8785.CanonicalizationError, UnicodeEncodeError) as error:
        raise Refused(f"the event cannot be written as canonical JSON: {error}") from None
