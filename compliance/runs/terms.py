"""Five-minute terms for a QSE's month, cached day by day under a hash of their inputs."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import date, datetime
from itertools import chain

from compliance.ledger.lru import Lru
from compliance.ledger.registry import NO_QSE, Registration
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.terms import Terms
from compliance.rules.windows import Window
from compliance.runs.block import Block
from compliance.runs.day import Day

# Threads that work ahead. Polars and NumPy release the interpreter for their long calls, but more
# threads than this only queue for it.
_AHEAD = 2
_KEPT = _AHEAD + 3
_RECENT = Lru(_KEPT)


def fleets(view: LedgerView, day: date) -> dict[str, list[Registration]]:
    """Each QSE's resources on a day."""
    registered = view.registry.on(day)

    def build() -> dict[str, list[Registration]]:
        found = defaultdict(list)
        for each in registered.values():
            found[each.qse or NO_QSE].append(each)
        return dict(found)

    return view.memo(("fleets", id(registered)), build)


def _days(view: LedgerView, qse: str, month: Month) -> list[Day]:
    def build() -> list[Day]:
        held = ((day, fleets(view, day).get(qse)) for day in month.days)
        return [Day(view, day, resources) for day, resources in held if resources]

    return view.memo(("days", qse, month), build)


def terms_key(view: LedgerView, qse: str, month: Month) -> str:
    """Changes whenever the QSE's terms for the month can have."""
    days = _days(view, qse, month)
    return view.memo(("terms", qse, month), lambda: fingerprint([day.key for day in days]))


def _slot(qse: str, period: Month | date) -> str:
    return f"terms/{period}/{qse.encode().hex()[:200] or 'none'}"


def month_terms(view: LedgerView, qse: str, month: Month) -> dict[str, Terms]:
    """Each of the QSE's resources over the whole month, blank on days when it was not theirs."""
    return _fetcher(view, qse, month)()


def _fetcher(view: LedgerView, qse: str, month: Month) -> Callable[[], dict[str, Terms]]:
    """Asks the database now, so that the rest can run on any thread."""
    key, days = terms_key(view, qse, month), _days(view, qse, month)
    # A view that trusts no cache shares nothing with other views.
    recent = view.memo("recent terms", lambda: Lru(_KEPT)) if view.fresh else _RECENT
    return lambda: recent.get(key, lambda: _assemble(view, qse, month, days, view.trusts(key)))


def with_terms_ready(view: LedgerView, month: Month, qses: Iterable[str]) -> Iterator[str]:
    """Each QSE in turn, while the next ones' terms are made ready on other threads."""
    with ThreadPoolExecutor(_AHEAD) as pool:
        coming: deque[tuple[str, Future[object]]] = deque()
        for qse in chain(qses, [None] * _AHEAD):
            if qse is not None:
                coming.append((qse, pool.submit(_fetcher(view, qse, month))))
            if coming and (qse is None or len(coming) > _AHEAD):
                ready, future = coming.popleft()
                future.result()
                yield ready


def _assemble(
    view: LedgerView, qse: str, month: Month, days: list[Day], trusted: bool
) -> dict[str, Terms]:
    keys = {str(day.day): day.key for day in days}
    held = Block.decode(view.cache.get(_slot(qse, month))) if trusted and days else None
    if held and held.keys == keys:
        return held.terms()

    block = Block(sorted({name for day in days for name in day.resources}), month.intervals, keys)
    pieces = []

    def terms_of(day: Day) -> Block:
        if held and held.keys.get(str(day.day)) == day.key:
            return held[day_slice(day.day, month)]
        if trusted and day.has_samples():
            if piece := Block.decode(view.cache.get(_slot(qse, day.day))):
                pieces.append(day.day)
            if piece and piece.keys == {str(day.day): day.key}:
                return piece
        return day.terms()

    with ThreadPoolExecutor(_AHEAD) as pool:
        for day, terms in zip(days, pool.map(terms_of, days), strict=True):
            block.fill(day_slice(day.day, month), terms)
    if view.standing and "covered" in block.columns:
        view.cache.put(_slot(qse, month), block.encode())
    for used in pieces if view.standing else ():
        view.cache.delete(_slot(qse, used))
    return block.terms()


def day_slice(first: date, month: Month, last: date | None = None) -> slice:
    """The month's intervals that fall on a day, or a run of days."""
    return Window(clock.day_start(first), clock.day_end(last or first)).slice(month.start)


def stale_days(view: LedgerView, qse: str, month: Month) -> list[Day]:
    """The days that have samples, and whose terms the cache does not hold."""
    held = Block.decode(view.cache.get(_slot(qse, month)))
    return [
        day
        for day in _days(view, qse, month)
        if day.has_samples() and not (held and held.keys.get(str(day.day)) == day.key)
    ]


def prepare(view: LedgerView, day: date, qses: Iterable[str]) -> None:
    """Work out one day's terms and leave them in the cache, for any worker to assemble."""
    for qse in qses:
        piece = Day(view, day, fleets(view, day).get(qse, [])).terms()
        view.cache.put(_slot(qse, day), piece.encode())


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
