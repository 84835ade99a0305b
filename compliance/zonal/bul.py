"""Each Balancing Up Load's first hours and retests, and the standing that follows from them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from compliance.capacity.deadlines import christmas_days
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules import clock
from compliance.rules.capacity.calendar import SATURDAY, holidays
from compliance.rules.clock import HOUR, SETTLEMENT_INTERVAL, Month
from compliance.rules.zonal import bul
from compliance.rules.zonal.bul import Quarter, Standing
from compliance.runs.columns import Row
from compliance.zonal.events import BulDeployed

Instruction = Recorded[BulDeployed]


@dataclass(frozen=True)
class Trial:
    """The first hour of an Operating Day's deployments, or a requalification test."""

    instruction: Instruction
    start: datetime
    quarters: list[Quarter]
    row: Row


def is_weekday(view: LedgerView, day: date) -> bool:
    def closed() -> set[date]:
        years = range(day.year, min(day.year + 2, clock.YEARS.stop))
        return {each for year in years for each in holidays(year, christmas_days(view, year))}

    return day.weekday() < SATURDAY and day not in view.memo(("holidays", day.year), closed)


class Record:
    """One BUL to the end of a month."""

    def __init__(self, view: LedgerView, instructions: Sequence[Instruction], end: datetime):
        self.view, self.instructions = view, instructions
        self.resource = instructions[0].event.resource
        self.standing = Standing()
        self.trials = [self._try(*each) for each in self._occasions() if each[0] < end]

    def _occasions(self) -> list[tuple[datetime, Instruction]]:
        """A deployment that runs past midnight has a first hour in the next day too."""
        firsts: dict[object, tuple[datetime, Instruction]] = {}
        for each in self.instructions:
            at, last = each.event.at, clock.operating_day(each.event.until - clock.TICK)
            if each.event.retest:
                firsts[each.position] = at, each
            else:
                for day in clock.days(clock.operating_day(at), last):
                    firsts.setdefault(day, (max(at, clock.day_start(day)), each))
        return sorted(firsts.values(), key=lambda each: each[0])

    def _sample(self, start: datetime) -> Row:
        day = clock.operating_day(start)

        def build() -> dict[datetime, Row]:
            rows = self.view.series("bul", day, day, [self.resource]).iter_rows(named=True)
            return {row["interval_start"]: row for row in rows}

        return self.view.memo(("bul", self.resource, day), build).get(start, {})

    def _instructed_mwh(self, start: datetime) -> float:
        end = start + SETTLEMENT_INTERVAL
        return sum(
            (min(e.until, end) - max(e.at, start)) / HOUR * e.mw
            for each in self.instructions
            if (e := each.event).at < end and e.until > start
        )

    def base_intervals(self, start: datetime) -> list[datetime] | None:
        return bul.base_intervals(
            start,
            lambda day: is_weekday(self.view, day),
            lambda moment: self._instructed_mwh(moment) > 0,
            self.view.rules(clock.operating_day(start)),
        )

    def _base_mwh(self, start: datetime) -> float | None:
        """A profile's base Load if one is given. A like day with no reading makes it unknown."""
        if (given := self._sample(start).get("base_load_mwh")) is not None:
            return float(given)
        loads = [self._sample(e).get("bul_load_mwh") for e in self.base_intervals(start) or ()]
        known = [float(each) for each in loads if each is not None]
        return sum(known) / len(known) if known and len(known) == len(loads) else None

    def _quarter(self, start: datetime) -> Quarter:
        sample = self._sample(start)
        signal_mw = sample.get("bul_signal_mw")
        signal_mwh = self._instructed_mwh(start) if signal_mw is None else signal_mw / 4
        return Quarter(start, signal_mwh, self._base_mwh(start), sample.get("bul_load_mwh"))

    def _try(self, at: datetime, instruction: Instruction) -> Trial:
        first, day = clock.floor(at, SETTLEMENT_INTERVAL), clock.operating_day(at)
        starts = [first + n * SETTLEMENT_INTERVAL for n in range(4)]
        deployed = [each for each in starts if self._instructed_mwh(each) > 0]
        quarters = [self._quarter(each) for each in deployed if each < clock.day_end(day)]
        pct, retest = bul.delivered_pct(quarters), instruction.event.retest
        count = self.standing.retested if retest else self.standing.deployed
        violations = count(at, pct, self.view.rules(day))
        passed = bul.passes_retest(pct) if retest else bul.is_satisfactory(quarters)
        row = self.summary(at) | {
            "deployed_at": at,
            "retest": retest,
            "signal_mwh": sum(each.signal_mwh for each in quarters),
            "delivered_pct": pct,
            "outcome": {True: "pass", False: "fail", None: "no_data"}[passed],
            "payment_withheld": None if retest or passed is None else not passed,
            "violations": violations,
            "missing": [
                *(["base_load"] if any(each.base_mwh is None for each in quarters) else []),
                *(["bul_load"] if any(each.metered_mwh is None for each in quarters) else []),
            ],
        }
        return Trial(instruction, at, quarters, row)

    def summary(self, at: datetime) -> Row:
        return {
            "resource": self.resource,
            "qse": self.view.registry.qse_of(self.resource, clock.operating_day(at)),
            "standing": "disqualified" if self.standing.may_requalify_at else "qualified",
            "failures": bul.in_year(self.standing.failures, at),
            "retests": bul.in_year(self.standing.retests, at),
            "may_requalify_at": self.standing.may_requalify_at,
        }


def records(view: LedgerView, month: Month, qses: Collection[str] | None) -> Iterator[Record]:
    by_resource: dict[str, list[Instruction]] = defaultdict(list)
    for each in view.events(BulDeployed, end=month.end):
        by_resource[each.event.resource].append(each)
    for resource, instructions in sorted(by_resource.items()):
        if qses is None or view.registry.linked_qses([resource]) & {*qses}:
            yield Record(view, instructions, month.end)
