"""Throwing away all that is derived, and making it again from the ledger and stored files."""

from django.core.files.storage import storages
from django.db import transaction

from compliance.evidence.replay import Advance
from compliance.runs import models, staleness
from compliance.runs.publishing import Change, bring_up_to_date

# Files on their way into the ledger wait here, and nothing could make them again.
_SPARED = "uploads/"


def rebuild(advance: Advance) -> list[Change]:
    """Returns the results that came out differently from the ledger's last word on them."""
    discard_derived()
    return bring_up_to_date(staleness.known_months(), fresh=True, progress=advance)


def discard_derived() -> None:
    """Every month is then owed."""
    _empty_cache("")
    with transaction.atomic():
        # The cursor first: a sweep that holds it is waited for.
        for model in (
            models.Cursor,
            models.OperatingMonth,
            models.Owed,
            models.Piece,
            models.Run,
            models.Published,
        ):
            model.objects.all().delete()
    staleness.collect()


def _empty_cache(folder: str) -> None:
    cache = storages["cache"]
    try:
        folders, names = cache.listdir(folder)
    except FileNotFoundError:
        return
    for name in names:
        # A draft is another process's write, half done.
        if not name.startswith("."):
            cache.delete(folder + name)
    for name in folders:
        if (inner := f"{folder}{name}/") != _SPARED:
            _empty_cache(inner)
