"""Throwing away all that is derived, and making it again from the ledger and stored files."""

from django.core.files.storage import storages
from django.db import transaction
from django.dispatch import Signal

from compliance.evidence.replay import Advance
from compliance.runs import models, staleness
from compliance.runs.publishing import Change, bring_up_to_date

# Sent in the transaction that empties the derived tables, for those that other areas keep.
rebuilding = Signal()


def rebuild(advance: Advance) -> list[Change]:
    """Returns the results that came out differently from the ledger's last word on them."""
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
        rebuilding.send(None)
    staleness.collect()
    return bring_up_to_date(staleness.known_months(), fresh=True, progress=advance)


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
        _empty_cache(f"{folder}{name}/")
