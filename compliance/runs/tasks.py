"""Celery only carries the news. What is owed is in PostgreSQL, and the sweep sends it again."""

import logging
from collections import defaultdict
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from compliance.ledger import database
from compliance.rules.clock import Month
from compliance.runs import publishing, staleness, terms
from compliance.runs.assembly import Assembly
from compliance.runs.measure import MEASURES
from compliance.runs.measures import GREDP
from compliance.runs.models import EVERY_QSE, Owed, Piece
from compliance.runs.units import candidates
from config.celery import app

logger = logging.getLogger(__name__)
RESEND_AFTER = timedelta(seconds=15)
# About a fifth of a second of work: enough to be worth a task, and small enough to share.
PIECE_RESOURCES = 200


def _unsent() -> Q:
    return Q(sent_at=None) | Q(sent_at__lt=timezone.now() - RESEND_AFTER)


def _mark(owed: QuerySet[Owed], **values: object) -> None:
    with staleness.changing_owed():
        owed.update(**values)


@app.task(name="basepoint.sweep")
def sweep() -> None:
    """Send a task for all work that is owed and has none on its way."""
    staleness.collect()
    owed = Owed.objects.filter(_unsent(), failures__lt=staleness.MAX_FAILURES, measure__in=MEASURES)
    due = list(owed.values_list("pk", "month", "measure"))
    _mark(Owed.objects.filter(pk__in=[pk for pk, _, _ in due]), sent_at=timezone.now())
    # Verdicts first, since the other measures use their terms; and the latest month first.
    tasks = sorted({(month, measure) for _, month, measure in due}, reverse=True)
    for month, measure in sorted(tasks, key=lambda task: task[1] != GREDP.name):
        recompute.delay(month, measure)
    _send_pieces()


def _send_pieces() -> None:
    due = list(Piece.objects.filter(_unsent()).order_by("pk").values_list("pk", flat=True))
    Piece.objects.filter(pk__in=due).update(sent_at=timezone.now())
    for piece in due:
        compute_piece.delay(piece)


@app.task(name="basepoint.recompute")
def recompute(month: str, measure: str) -> None:
    """Pay what is owed on one measure. Delivered twice, it finds nothing the second time."""
    owed = Owed.objects.filter(month=month, measure=measure, failures__lt=staleness.MAX_FAILURES)
    if not owed.exists():
        return
    # Every measure waits for this, or one would work out all of the terms by itself meanwhile.
    with publishing.alone(Month.parse(month), "sharing out"):
        _share_out(Month.parse(month))
    if Piece.objects.filter(month=month).exists():
        _send_pieces()
        return
    try:
        publishing.run(Month.parse(month), MEASURES[measure])
    except Exception:
        _mark(owed, sent_at=None)
        raise


def _share_out(month: Month) -> None:
    """Split new series' terms by day and resources, so that several workers can take them."""
    heavy = Owed.objects.filter(month=str(month), measure=GREDP.name, heavy=True)
    qses = set(heavy.values_list("qse", flat=True))
    if not qses:
        return
    # Cleared first: if this fails, the run itself does the work and counts the failure.
    _mark(heavy, heavy=False)
    view = database.current()
    if EVERY_QSE in qses:
        qses = {qse for unit in candidates(view, month) for qse in unit.qses}
    batches: dict[date, list[tuple[int, list[str]]]] = defaultdict(lambda: [(0, [])])
    for qse in sorted(qses):
        for day in Assembly(view, qse, month).stale:
            if batches[day.day][-1][0] >= PIECE_RESOURCES:
                batches[day.day].append((0, []))
            size, held = batches[day.day].pop()
            batches[day.day].append((size + len(day.resources), [*held, qse]))
    pieces = [Piece(month=str(month), day=day, qses=q) for day in batches for _, q in batches[day]]
    if len(pieces) > 1:
        Piece.objects.bulk_create(pieces)


@app.task(name="basepoint.compute_piece")
def compute_piece(piece_id: int) -> None:
    # The row's lock dies with a killed worker, and the sweep then sends the piece again.
    with transaction.atomic():
        piece = Piece.objects.select_for_update(skip_locked=True).filter(pk=piece_id).first()
        if piece is None:
            return
        try:
            terms.prepare(database.current(), piece.day, piece.qses)
        except Exception:
            logger.exception("%s failed; the month's own run will do it", piece)
        piece.delete()
    if not Piece.objects.filter(month=piece.month).exists():
        _mark(Owed.objects.filter(month=piece.month), sent_at=None)
        sweep()


@app.task(name="basepoint.close_months")
def close_months() -> None:
    """Close each month that has ended, which makes its results complete."""
    staleness.collect()
    for month in staleness.known_months():
        publishing.close_month(month)
    sweep()
