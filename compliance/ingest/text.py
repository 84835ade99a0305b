"""Text files in whatever encoding they were saved, as UTF-8."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from compliance.errors import Refused
from compliance.ingest.table import Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For each byte that is not UTF-8, from the surrogate that stands in for it.
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}


def utf8(blocks: Iterator[bytes], warn: Callable[[str], None]) -> Iterator[bytes]:
    """The blocks in UTF-8, with no byte-order mark and with a line feed ending each line."""
    first = next(blocks, b"")
    if encoding := _wide_encoding(first):
        blocks = _from_wide(chain([first], blocks), encoding)
    else:
        blocks = _from_narrow(chain([first.removeprefix(codecs.BOM_UTF8)], blocks), warn)
    first = next(blocks, b"").removeprefix(codecs.BOM_UTF8)
    if b"\0" in first[:16] or first.count(b"\0", 0, 1024) > 32:
        raise Unreadable("it is not a table: give CSV, Excel (xlsx), Parquet or JSON")
    classic_mac = first.count(b"\r", 0, 65536) > 2 * first.count(b"\n", 0, 65536) + 1
    classic_mac |= b"\n" not in first
    for block in chain([first], blocks):
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if classic_mac else block


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:16:2], head[1:16:2]
    if all(even) and odd and not any(odd):
        return "utf-16-le"
    return "utf-16-be" if all(odd) and odd and not any(even) else None


def _from_wide(blocks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise Refused(f"the {encoding.upper()} text is cut off or damaged ({error})") from None


def _from_narrow(blocks: Iterable[bytes], warn: Callable[[str], None]) -> Iterator[bytes]:
    carried = b""
    for each in chain(blocks, [None]):
        block, carried = carried + (each or b""), b""
        if block.isascii():
            yield block
            continue
        text, length = codecs.utf_8_decode(block, "surrogateescape", each is None)
        carried = block[length:]
        try:
            yield text.encode()
        except UnicodeEncodeError:
            warn("some of the text is not UTF-8, and was read as Windows-1252")
            yield text.translate(_WINDOWS_1252).encode()
