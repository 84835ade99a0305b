"""A table, whatever file it came from: a header, and rows in batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeVar

import polars as pl

from compliance.errors import Refused
from compliance.ingest.faults import Faults
from compliance.ingest.options import DecimalMark

# How well a row does as a header, from 0 to 1.
Fit = Callable[[Sequence[str]], float]
Place = TypeVar("Place")


class Unreadable(Refused):
    """A file that is no table at all, such as a picture."""


class Table(ABC):
    header: list[str]
    sheet: str | None = None
    # The decimal mark to assume where the numbers could be read both ways.
    usual_mark: DecimalMark | None = "point"

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.warn = warn

    @abstractmethod
    def batches(
        self, columns: Mapping[str, int], faults: Faults, numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """The columns at these places under these names, and `row` as the user would count it.

        Cells are text unless the format has types. Those in `numbers` may come as floats.
        """


def find_header(
    rows: Iterable[tuple[Place, Sequence[str | None]]], fit: Fit
) -> tuple[Place, list[str]] | None:
    """The first row that fits, or else the nearest: title rows may stand above it."""
    best, best_score = None, (-1.0, 0)
    for place, cells in rows:
        header = [(cell or "").strip() for cell in cells]
        while header and not header[-1]:
            header.pop()
        if header and (score := (fit(header), len(header))) > best_score:
            best, best_score = (place, header), score
            if score[0] == 1:
                break
    return best


def numbered(frame: pl.DataFrame, first_row: int) -> pl.DataFrame:
    return frame.with_columns(row=pl.int_range(first_row, first_row + frame.height, dtype=pl.Int64))


@contextmanager
def damaged(what: str, *errors: type[BaseException]) -> Iterator[None]:
    """Turns a reading library's complaint into a refusal."""
    errors = (pl.exceptions.PolarsError, pl.exceptions.PanicException, *errors)
    try:
        yield
    except Refused:
        raise
    except errors as error:
        detail = str(error).strip().partition("\n")[0][:120]
        raise Refused(f"the {what} is cut off or damaged ({detail})") from None
