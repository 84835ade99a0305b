"""The errors that users are meant to see. Each message names the place and the cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class Refused(ValueError):
    """Input that cannot be taken: exit 1, or HTTP 400."""

    # Which of a batch's events was refused, so that the caller can name the row.
    index: int | None = None
    # The field at fault, where there is one.
    field: str | None = None


class UsageError(Refused):
    """A command or option that is wrongly written: exit 2, or HTTP 400."""


class Conflict(Refused):
    """Input that contradicts what the ledger already holds: exit 1, or HTTP 409."""


class Forbidden(Refused):
    """An act that the user's role does not allow: HTTP 403."""


class Unknown(Refused):
    """A name that does not exist, or that the user may not see: exit 1, or HTTP 404."""

    @classmethod
    def among(cls, what: str, name: str, known: Iterable[str]) -> "Unknown":
        """`known` must hold only names that the user may see, since some are shown."""
        names = {each.casefold(): each for each in sorted(known)}
        near = get_close_matches(name.casefold(), names, n=5)
        near = near or [each for each in names if name and name.casefold() in each][:5]
        hint = ""
        if near:
            hint = f"; did you mean {', '.join(names[each] for each in near)}?"
        elif 0 < len(names) <= 12:
            hint = f"; choose from {', '.join(names.values())}"
        return cls(f"unknown {what} {name!r}{hint}")
