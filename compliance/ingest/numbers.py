"""Numbers as people write them: `1,234.5`, `1.234,5`, `$12`, `(3.50)`. Any other cell is null."""

from collections.abc import Callable, Iterable

import polars as pl

from compliance.errors import Refused
from compliance.ingest.cells import trimmed
from compliance.ingest.options import DecimalMark
from compliance.ingest.summary import quoted
from compliance.ledger.series import PRICE

LARGEST = 1e9
_SPACES = " '\u00a0\u202f\u2019"
_THOUSANDS = {"point": f"[,{_SPACES}]", "comma": f"[.{_SPACES}]"}
_DECIMAL = {"point": r"\.", "comma": ","}


def _pattern(mark: DecimalMark) -> str:
    whole = rf"([1-9][0-9]{{0,2}}({_THOUSANDS[mark]}[0-9]{{3}})+|[0-9]+)"
    point = _DECIMAL[mark]
    return rf"^[+-]?({whole}({point}[0-9]*)?|{point}[0-9]+)([eE][+-]?[0-9]{{1,3}})?$"


def _bare(cells: pl.Series) -> pl.Series:
    """The text less its currency sign, with any way of writing a negative turned into `-`."""
    text = trimmed(cells).str.replace_all("[\u2212\u2013]", "-").str.replace(r"\s*\$\s*", "")
    return text.str.replace(r"^\(\s*([0-9.,].*?)\s*\)$|^([0-9.,]+)-$", "-${1}${2}")


class Mark:
    """A table's decimal mark. One holds for the whole table, and its numbers mostly prove which."""

    def __init__(
        self, given: DecimalMark | None, usual: DecimalMark | None, warn: Callable[[str], None]
    ) -> None:
        self._known, self._usual, self._warn = given, usual, warn
        self.is_point = (given or usual) == "point"

    def of(self, columns: Iterable[pl.Series]) -> DecimalMark:
        self._known = self._known or self._shown(c for c in columns if c.dtype == pl.String)
        return self._known or "point"

    def _shown(self, columns: Iterable[pl.Series]) -> DecimalMark | None:
        texts = [cells.filter(cells.str.contains("[.,]")).head(5000) for cells in columns]
        if not texts:
            return None
        text = _bare(pl.concat(texts))
        point, comma = text.str.contains(_pattern("point")), text.str.contains(_pattern("comma"))
        points, commas = (point & ~comma).sum(), (comma & ~point).sum()
        if points or commas:
            return "point" if points >= commas else "comma"
        doubtful = text.filter(point & comma)
        return self._assumed(doubtful[0]) if doubtful.len() else None

    def _assumed(self, doubtful: str) -> DecimalMark:
        if self._usual == "point":
            return "point"
        if "." in doubtful:
            self._warn(
                f"the point in {quoted(doubtful)} was read as a decimal point; "
                "if it marks thousands, use --decimal comma"
            )
            return "point"
        if self._usual is None:
            raise Refused(
                f"the comma in {quoted(doubtful)} may mark thousands or decimals; "
                "say which with --decimal point or --decimal comma"
            )
        return "comma"


def digits(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    """Each number as plain text, such as `-1234.5`."""
    text = _bare(cells)
    tidy = text.str.replace_all(_THOUSANDS[mark], "").str.replace(",", ".", literal=True)
    return pl.select(pl.when(text.str.contains(_pattern(mark))).then(tidy)).to_series()


def _cast(cells: pl.Series, mark: DecimalMark, dtype: pl.DataType) -> pl.Series:
    simple = cells.str.replace_many([".", ","], ["?", "."]) if mark == "comma" else cells
    values = simple.cast(dtype, strict=False)
    others = (values.is_null() & cells.is_not_null() & (cells != "")).arg_true()
    if others.is_empty():
        return values
    tidied = simple.clone().scatter(others, digits(cells.gather(others), mark))
    return tidied.cast(dtype, strict=False)


def floats(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    if cells.dtype.is_numeric():
        values = cells.cast(pl.Float64)
    elif cells.dtype == pl.String:
        values = _cast(cells, mark, pl.Float64())
    else:
        values = pl.repeat(None, cells.len(), dtype=pl.Float64, eager=True)
    sound = values.abs() < LARGEST
    return values if sound.all() else pl.select(pl.when(sound).then(values)).to_series()


def prices(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    """Decimals, taken from the digits as written."""
    mark = mark if cells.dtype == pl.String else "point"
    exact = _cast(cells.cast(pl.String), mark, pl.Decimal(27, 18)).cast(pl.Decimal(38, 18))
    return exact.round(6, mode="half_away_from_zero").cast(PRICE)
