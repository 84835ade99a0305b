"""`LedgerView.visible` as a query."""

from collections import defaultdict
from typing import Any

from django.db.models import Q, QuerySet

from compliance.ledger.models import Entry
from compliance.ledger.view import LedgerView


def entries(view: LedgerView, qse: str | None) -> QuerySet[Entry]:
    """The view's events that `qse` may see; all of them for None."""
    found = Entry.objects.filter(position__lte=view.position)
    if qse is None:
        return found
    subjects: dict[Any, list[str]] = defaultdict(list)
    for subject, start, end in view.registry.tenures(qse):
        subjects[start, end].append(subject)
    visible = Q(public=True) | Q(qse=qse)
    for (start, end), names in subjects.items():
        visible |= Q(qse="", subject__in=names, at__gte=start, at__lt=end)
    return found.filter(visible)
