"""Paying the work that is owed: computing a month's results and publishing those that changed."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.db import connection
from django.db.models import BooleanField, F
from django.db.models.expressions import RawSQL
from django.dispatch import Signal
from django.utils import timezone

from compliance.ledger import database
from compliance.ledger.append import SYSTEM, append, locked
from compliance.ledger.canonical import canonical
from compliance.ledger.events.records import MonthClosed, ResultPublished
from compliance.ledger.models import Entry
from compliance.ledger.recorded import decode
from compliance.ledger.view import ENGINE_VERSION, LedgerView
from compliance.rules.clock import Month
from compliance.runs import staleness
from compliance.runs.measure import MEASURES, Measure, Result
from compliance.runs.models import EVERY_QSE, Owed, Published, Run

# Sent under the ledger's lock, in the transaction that publishes, with `month`, `measure` (its
# name) and `changes`. A receiver's events are thus recorded with the results or not at all.
results_published = Signal()
Progress = Callable[[int, int], None]
# By kind and subject, the last event that published it, and that event's position.
Said = dict[tuple[str, str], tuple[int, ResultPublished]]


@dataclass(frozen=True)
class Change:
    kind: str
    subject: str
    qses: tuple[str, ...]
    # None when the result no longer exists.
    result: Result | None
    # Of the event that published it.
    position: int


def close_month(month: Month) -> bool:
    """Record, once, that a month is over. Returns whether this call did."""
    closed = Entry.objects.filter(type=MonthClosed.type, starts=month.start)
    if timezone.now() < month.end or closed.exists():
        return False
    with locked():
        if closed.exists():
            return False
        append([MonthClosed(at=month.end, month=str(month))], SYSTEM)
    return True


def bring_up_to_date(
    months: Iterable[Month],
    measures: Collection[str] | None = None,
    *,
    fresh: bool = False,
    progress: Progress | None = None,
) -> list[Change]:
    """Do here what the workers would. With `fresh`, all of it and from the stored series."""
    staleness.collect()
    wanted = sorted(set(months) & set(staleness.known_months()))
    chosen = [each for name, each in MEASURES.items() if measures is None or name in measures]
    for month in wanted if chosen else ():
        close_month(month)
    renewed: set[object] | None = set() if fresh else None
    return [c for month in wanted for each in chosen for c in run(month, each, renewed, progress)]


@contextmanager
def alone(month: Month, work: str) -> Iterator[None]:
    """A second worker with the same task waits here, then finds nothing owed."""
    key = [f"{work} {month}"]
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(1, hashtext(%s))", key)
    try:
        yield
    finally:
        if not connection.needs_rollback and connection.is_usable():
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(1, hashtext(%s))", key)


def run(
    month: Month,
    measure: Measure,
    renewed: set[object] | None = None,
    progress: Progress | None = None,
) -> list[Change]:
    """Compute what is owed on one measure. With `renewed`, trust only the caches that it lists."""
    here = {"month": str(month), "measure": measure.name}
    with alone(month, measure.name):
        view = database.current(staleness.collect(), fresh=renewed is not None)
        owed = Owed.objects.filter(**here, position__lte=view.position)
        qses: set[str] | None = set(Owed.objects.filter(**here).values_list("qse", flat=True))
        if not qses and renewed is None:
            return []
        if renewed is not None:
            view.renewed = renewed
        view.progress = progress
        try:
            applies, ran = measure.applies(view, month), Run.objects.filter(**here)
            if not (applies and ran.exists()) or renewed is not None or EVERY_QSE in (qses or ()):
                qses = None
            results = list(measure.compute(view, month, qses)) if applies else []
            # After a rebuild the rows are gone, but the ledger may already have said the same.
            # That is read before the lock, unless the rebuild comes while this waits for it.
            said = None if ran.exists() else _last_said(month, measure)
            with locked():
                if said is None:
                    said = {} if ran.exists() else _last_said(month, measure)
                changes = _publish(view, month, measure, qses, results, said)
                with staleness.changing_owed():
                    owed.delete()
                if applies:
                    Run.objects.update_or_create(
                        {"position": view.position}, month=str(month), measure=measure.name
                    )
                else:
                    ran.delete()
        except Exception as error:
            if not connection.needs_rollback and connection.is_usable():
                with staleness.changing_owed():
                    owed.update(failures=F("failures") + 1, error=repr(error)[:2000])
            raise
    return changes


def _publish(
    view: LedgerView,
    month: Month,
    measure: Measure,
    qses: set[str] | None,
    results: list[Result],
    said: Said,
) -> list[Change]:
    here = {"month": str(month), "measure": measure.name}
    rows = Published.objects.filter(**here).defer("row")
    if qses is not None:
        rows = rows.filter(qses__overlap=sorted(qses | {q for r in results for q in r.qses}))
    held = {(each.kind, each.subject): each for each in rows}
    new = {(each.kind, each.subject): each for each in results}
    changed = [r for key, r in new.items() if key not in held or held[key].digest != r.digest]
    gone = [
        each for key, each in held.items() if key not in new and (not qses or qses & {*each.qses})
    ]
    positions = {
        key: position
        for key, (position, event) in said.items()
        if key in new and new[key].digest == event.digest
    }
    news: list[Result | Published | ResultPublished] = [
        *(each for each in changed if (each.kind, each.subject) not in positions),
        *gone,
        *(event for key, (_, event) in said.items() if event.digest and key not in new | held),
    ]
    events = [_announce(view, month, measure, each) for each in news]
    recorded = append(events, SYSTEM).events if events else []
    positions |= {(each.event.kind, each.event.subject): each.position for each in recorded}

    Published.objects.filter(pk__in=[each.pk for each in gone]).delete()
    Published.objects.bulk_create(
        [
            Published(
                **here,
                **{
                    name: vars(each)[name]
                    for name in ("kind", "subject", "public", "row", "digest")
                },
                qses=list(each.qses),
                position=positions[each.kind, each.subject],
            )
            for each in changed
        ],
        batch_size=500,
        update_conflicts=True,
        unique_fields=["month", "measure", "kind", "subject"],
        update_fields=["qses", "public", "row", "digest", "position"],
    )
    changes = [
        Change(
            e.kind, e.subject, e.qses, new.get((e.kind, e.subject)), positions[e.kind, e.subject]
        )
        for e in events
    ]
    if changes:
        results_published.send(Measure, month=month, measure=measure.name, changes=changes)
    return changes


def _last_said(month: Month, measure: Measure) -> Said:
    entries = Entry.objects.filter(type=ResultPublished.type, ends=month.start).order_by("position")
    # Most are another measure's, and are not worth fetching.
    named = canonical({"measure": measure.name})[1:-1]
    entries = entries.filter(RawSQL("position(%s IN body) > 0", [named], BooleanField()))
    said = (decode(bytes(body)) for body in entries.values_list("body", flat=True).iterator())
    return {
        (each.event.kind, each.event.subject): (each.position, each.event)
        for each in said
        if each.event.measure == measure.name
    }


def _announce(
    view: LedgerView, month: Month, measure: Measure, about: Result | Published | ResultPublished
) -> ResultPublished:
    """The event for a result, or for the end of one that was published before."""
    result = about if isinstance(about, Result) else None
    return ResultPublished(
        at=month.start,
        measure=measure.name,
        month=str(month),
        kind=about.kind,
        subject=about.subject,
        qses=tuple(about.qses),
        public=about.public,
        as_of=view.position,
        rules=view.memo(("rules of", month), lambda: _rules(view, month)),
        engine=ENGINE_VERSION,
        digest=result.digest if result else None,
        headline={name: result.row[name] for name in result.headline} if result else {},
    )


def _rules(view: LedgerView, month: Month) -> tuple[str, ...]:
    """The editions in force, and each departure from the defaults."""
    rules = dict.fromkeys(view.rules(day) for day in month.days)
    editions = [each.edition for each in rules]
    settings = [f"{s.name}={s.value} from {s.since}" for each in rules for s in each.settings]
    return tuple(dict.fromkeys([*editions, *settings]))
