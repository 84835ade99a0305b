"""Which layout a table is in, going by its header alone."""

from collections.abc import Sequence

from compliance.errors import Refused
from compliance.ingest.layout import Layout, plain
from compliance.ingest.layouts import LAYOUTS
from compliance.ingest.summary import quoted, some
from compliance.ingest.table import Unreadable


def nearest(header: Sequence[str]) -> tuple[Layout, list[str]]:
    """The layout that the header fits best, and the required columns that it lacks."""
    cells = {plain(cell) for cell in header}

    def merit(pair: tuple[Layout, list[str]]) -> tuple[bool, int, int]:
        layout, lacking = pair
        return not lacking, len(layout.required) - 2 * len(lacking), layout.known(cells)

    return max(((layout, layout.lacks(cells)) for layout in LAYOUTS), key=merit)


def fit(header: Sequence[str]) -> float:
    layout, lacking = nearest(header)
    return 1 - len(lacking) / len(layout.required)


def layout_of(header: Sequence[str]) -> Layout:
    """A table that is plainly ours but for one column is refused, even among other things.

    ERCOT's zips also hold tables that only share a time and a name with ours.
    """
    layout, lacking = nearest(header)
    if not lacking:
        return layout
    found = len(layout.required) - len(lacking)
    mostly_known = 2 * layout.known({plain(cell) for cell in header}) > len(header)
    columns = some([quoted(cell) for cell in header], 8)
    if len(lacking) == 1 and (found >= 4 or mostly_known or len(header) <= 2):
        raise Refused(f"it looks like {layout.name} with no column {lacking[0]}; it has {columns}")
    hint = f"; {layout.name} would also need {', '.join(lacking)}" if found > len(lacking) else ""
    raise Unreadable(f"no layout or saved mapping has its columns ({columns}){hint}")
