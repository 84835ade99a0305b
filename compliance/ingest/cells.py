"""Names, flags and hours as people write them. A cell that cannot be read comes out null."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.typing import NDArray

PADDING = " \t\r\n\"'\u00a0\u202f\u200b\ufeff"

# What spreadsheets, databases and historians write where they have no value.
_NO_VALUE = [
    *("", "-", "--", "nan", "nat", "null", "none", "na", "n/a", "#n/a", "<na>", "\\n"),
    *("bad", "bad input", "bad data", "i/o timeout", "no data", "no sample", "no result"),
    *("comm fail", "scan off", "intf shut", "pt created", "not connect", "calc failed"),
    *("configure", "shutdown", "over range", "under range", "arc off-line"),
]
_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], False
)


def trimmed(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_chars(PADDING)


def is_blank(cells: pl.Series) -> pl.Series:
    """Whether each cell says that it has no value."""
    if cells.dtype != pl.String:
        return cells.is_nan().fill_null(True) if cells.dtype.is_float() else cells.is_null()
    return trimmed(cells).str.to_lowercase().is_in(_NO_VALUE).fill_null(True)


def distinct(texts: pl.Series) -> tuple[pl.Series, NDArray[np.uint32]]:
    """The different texts, and the place of each cell among them. Null counts as empty text.

    Times and names repeat so much that it pays to read each only once.
    """
    texts = texts.fill_null("") if texts.has_nulls() else texts
    lengths = None
    if texts.head(256).rle().len() < 32:
        lengths, texts = texts.rle().struct.unnest().get_columns()
    places = texts.cast(pl.Categorical(pl.Categories.random())).to_physical().to_numpy()
    # Polars would list the categories one Python call at a time.
    rows = np.zeros(places.max(initial=0) + bool(len(places)), np.uint32)
    rows[places] = np.arange(len(places), dtype=np.uint32)
    values = texts.gather(rows)
    return values, places if lengths is None else np.repeat(places, lengths.to_numpy())


def each_distinct(cells: pl.Series, read: Callable[[str], object], dtype: pl.DataType) -> pl.Series:
    values, places = distinct(cells.cast(pl.String))
    texts = values.to_list()
    results = [read(text) for text in texts]
    if results == texts:
        return cells.cast(pl.String)
    return pl.Series(cells.name, results, dtype).gather(places)


def name(text: str) -> str | None:
    text = " ".join(unicodedata.normalize("NFKC", text).strip(PADDING).split()).upper()
    return text if 0 < len(text) <= 100 and text.isprintable() and ";" not in text else None


def status(text: str) -> str | None:
    """SHUTDOWN is a historian's word for no value, but also one of ERCOT's statuses."""
    found = name(text)
    return None if found and found != "SHUTDOWN" and found.lower() in _NO_VALUE else found


def flag(text: str) -> bool | None:
    return _FLAGS.get(text.strip(PADDING).lower())


def hour_ending(text: str) -> int | None:
    """From 1, 01:00, HE01, or a time that Excel has made of one. 24:00 is 24."""
    text = text.strip(PADDING).upper()
    # Excel's day zero holds 01:00 to 23:00, and 24:00 spills into the next.
    found = re.fullmatch(
        r"(1899-12-31 |1900-01-01 |1/1/1900 )?(?:HE ?)?([0-9]{1,2})(?:\.0|(?::?00){0,2}) ?([AP]M)?",
        text,
    )
    if not found:
        return None
    hour = int(found[2]) % 12 + 12 * (found[3] == "PM") if found[3] else int(found[2])
    hour += 24 * ("1900" in (found[1] or "") or (found[3] == "AM" and hour == 0))
    return hour if 1 <= hour <= 25 else None
