"""How an import is to be done."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class Options:
    dry_run: bool = False
    skip_bad_rows: bool = False
    # When the files were published. A later publication wins, in whichever order they come.
    published: datetime | None = None
    # The saved mapping for a historian's export, where more than one has its tags.
    mapping: str | None = None
    simulated: bool = False
    # Only for a file whose own numbers leave it in doubt.
    decimal: DecimalMark | None = None
