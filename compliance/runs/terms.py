"""Five-minute terms for a QSE's month, cached day by day under a hash of their inputs."""

from collections import deque
from collections.abc import Iterable, Iterator
from datetime import date, datetime

from compliance.ledger.lru import Lru
from compliance.ledger.registry import NO_QSE
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.terms import Terms
from compliance.rules.windows import Window
from compliance.runs import helpers
from compliance.runs.assembly import RUN, Assembly, slot
from compliance.runs.day import Day, fleets, terms_key, terms_of

_KEPT = 3
_RECENT = Lru(_KEPT)
# The resource-days that repay the half second in which helpers start.
_WORTH_HELPERS = 1200
_QSES_AHEAD = 16


def _recent(view: LedgerView) -> Lru:
    """A view that trusts no cache shares nothing with other views."""
    return view.memo("recent terms", lambda: Lru(_KEPT)) if view.fresh else _RECENT


def month_terms(view: LedgerView, qse: str, month: Month) -> dict[str, Terms]:
    """Each of the QSE's resources over the whole month, blank on days when it was not theirs."""
    key = terms_key(view, qse, month)
    return _recent(view).get(key, lambda: Assembly(view, qse, month).finish())


def with_terms_ready(view: LedgerView, month: Month, qses: Iterable[str]) -> Iterator[str]:
    """Each QSE in turn. If there is much to do, helpers work out the next ones' terms meanwhile."""
    cores, lacking = helpers.cores() if view.source.portable else 1, 0
    coming: deque[Assembly] = deque()

    def first() -> str:
        ready = coming.popleft()
        _recent(view).get(terms_key(view, ready.qse, month), ready.finish)
        return ready.qse

    with helpers.Helpers() as pool:
        for qse in qses:
            if cores == 1 or (not coming and terms_key(view, qse, month) in _recent(view)):
                yield qse
                continue
            coming.append(Assembly(view, qse, month))
            lacking += coming[-1].resource_days
            if helped := lacking >= _WORTH_HELPERS:
                for each in coming:
                    each.hand_to(pool)
            while coming:
                behind = sum(each.resource_days for each in coming) - coming[0].resource_days
                busy = helped and behind >= 4 * cores * RUN
                if coming[0].stale and len(coming) < _QSES_AHEAD and not busy:
                    break
                yield first()
        while coming:
            yield first()


def prepare(view: LedgerView, day: date, qses: Iterable[str]) -> None:
    """Work out one day's terms and leave them in the cache, for any worker to assemble."""
    days = {qse: Day(view, day, fleets(view, day).get(qse, [])) for qse in qses}
    for qse, piece in zip(days, terms_of(list(days.values())), strict=True):
        view.cache.put(slot(qse, day), piece.encode())


def terms_between(view: LedgerView, resource: str, start: datetime, end: datetime) -> Terms:
    """One resource's terms for the intervals that [start, end) overlaps."""
    pieces = []
    for day in clock.days(clock.operating_day(start), clock.operating_day(end - clock.TICK)):
        month, held = Month.of(day), view.registry.get(resource, day)
        whole = Terms.of(month.intervals)
        if held:
            whole = month_terms(view, held.qse or NO_QSE, month)[resource]
        within = Window(max(start, clock.day_start(day)), min(end, clock.day_end(day)))
        pieces.append(whole[within.slice(month.start)])
    return Terms.joined(pieces)
