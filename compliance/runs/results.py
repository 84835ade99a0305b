"""Reading a measure's results: the published ones when they answer, else worked out now."""

from django.db.models import Q

from compliance.rules.clock import Month
from compliance.runs import staleness
from compliance.runs.measure import Measure, Result
from compliance.runs.models import Published, Run
from compliance.runs.report import Query


def results(query: Query, measure: Measure, kind: str, month: Month | None = None) -> list[Result]:
    """Those of one kind that the query's QSE may see, by subject."""
    view, month, qse = query.view, month or query.month, query.qse
    here = {"month": str(month), "measure": measure.name}
    if (
        view.standing
        and not view.fresh
        and (query.stale_ok or not staleness.is_stale(month, (measure.name,), qse))
        and Run.objects.filter(**here).exists()
    ):
        rows = Published.objects.filter(**here, kind=kind)
        if qse is not None:
            rows = rows.filter(Q(public=True) | Q(qses__contains=[qse]))
        held = rows.values_list("subject", "qses", "row", "digest", "public")
        found = [Result(kind, s, tuple(qses), row, d, public=p) for s, qses, row, d, p in held]
    else:
        qses = _narrowed(query) if measure.by_qse else None
        every = view.memo(
            ("results", measure.name, month, qses), lambda: list(measure.compute(view, month, qses))
        )
        found = [r for r in every if r.kind == kind and (qse in (None, *r.qses) or r.public)]
    return sorted(found, key=lambda result: result.subject)


def _narrowed(query: Query) -> frozenset[str] | None:
    if query.qse is not None:
        return frozenset([query.qse])
    return frozenset(query.view.registry.linked_qses([query.unit])) if query.unit else None
