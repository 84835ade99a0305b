"""The back-cast: what each of the three proposals would have meant for each QSE in a month."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock, money
from compliance.rules.clock import SETTLEMENT_INTERVAL, Month
from compliance.rules.thresholds import NO_DATA_PCT
from compliance.rules.zonal.prr661 import ERS_HOURS_ENDING
from compliance.runs.columns import Row, plain
from compliance.zonal import enforcement, scores
from compliance.zonal.charges import Charges, Settled
from compliance.zonal.day import sce_days
from compliance.zonal.events import SceAdjusted
from compliance.zonal.inputs import names_in, parts_key

PRICED = ("prr586", "prr656")
SERIES_READ = ("regulation_market", "capacity_prices", "load")


@dataclass
class _Book:
    """One proposal's quarter hours, added up."""

    charges: dict[str, Decimal] = field(default_factory=lambda: defaultdict(lambda: money.ZERO))
    credits: dict[str, Decimal] = field(default_factory=lambda: defaultdict(lambda: money.ZERO))
    assessed: Counter[str] = field(default_factory=Counter)
    missing: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    estimated: set[str] = field(default_factory=set)
    # What keeps the credits, which everyone shares, from being whole or measured.
    credits_lack: set[str] = field(default_factory=set)
    credits_estimated: bool = False

    def add(self, settled: Settled) -> None:
        for totals, amounts in (self.charges, settled.charges), (self.credits, settled.credits):
            for qse, amount in (amounts or {}).items():
                totals[qse] += amount
        self.assessed.update(settled.charges.keys())
        for qse, series in settled.missing.items():
            self.missing[qse].add(series)
        self.estimated |= settled.estimated
        self.credits_lack.update(settled.missing.values())
        self.credits_lack |= {"load"} if settled.credits is None else set()
        self.credits_estimated |= bool(settled.estimated and settled.credits)

    def charge(self, qse: str, generates: bool) -> Decimal | None:
        """A sum of nothing but zeros and unknowns is unknown."""
        if not generates:
            return money.ZERO
        amount = self.charges.get(qse)
        return amount if amount or not self.missing[qse] else None

    def credit(self, qse: str) -> Decimal | None:
        return self.credits[qse] if any(self.credits.values()) or not self.credits_lack else None


def _totals(view: LedgerView, month: Month) -> dict[str, Row]:
    books = {proposal: _Book() for proposal in PRICED}
    ers_load: dict[str, Decimal] = defaultdict(Decimal)
    for day in sce_days(view, month):
        charges = Charges(day)
        for settled in charges:
            books[settled.proposal].add(settled)
        for start, weights in charges.shares.items():
            if start.astimezone(clock.CENTRAL).hour + 1 in ERS_HOURS_ENDING:
                for qse, weight in weights.items():
                    ers_load[qse] += weight
    generating = {*names_in(view, month, "sce"), *names_in(view, month, "schedules")}
    serving = {*names_in(view, month, "load"), *ers_load}
    serving |= {qse for book in books.values() for qse in book.credits}
    quarters, all_load = (month.end - month.start) // SETTLEMENT_INTERVAL, sum(ers_load.values())
    rows = {}
    for qse in sorted(generating | serving):
        row: Row = {"qse": qse, "basis": "measured", "missing": set(), "unassessed": 0}
        for proposal, book in books.items():
            row[f"{proposal}_charge"] = book.charge(qse, qse in generating)
            row[f"{proposal}_credit"] = book.credit(qse)
            row["missing"] |= book.missing[qse] | book.credits_lack
            if qse in book.estimated or (qse in serving and book.credits_estimated):
                row["basis"] = "estimated"
            # For a QSE that only serves load: the quarter hours in which nobody was assessed.
            done = book.assessed[qse] if qse in generating else max([0, *book.assessed.values()])
            row["unassessed"] = max(row["unassessed"], quarters - done)
        if row["unassessed"] and not row["missing"]:
            row["missing"] = {"sce"}
        row["load_share"] = float(ers_load[qse] / all_load) if all_load else None
        row["generates"] = qse in generating
        rows[qse] = {k: v if k == "load_share" else plain(v) for k, v in row.items()}
    return rows


def rows(view: LedgerView, month: Month) -> Iterator[Row]:
    key = fingerprint(
        scores.inputs_key(view, month),
        parts_key(view, month, SERIES_READ),
        [each.event.content() for each in view.events(SceAdjusted, month.start, month.end)],
    )
    totals = view.cached(f"sce-proposals/{month}", key, lambda: _totals(view, month))
    bound = enforcement.in_force(view, month)
    ers_mw = sum(each.ers_mw for each in bound.values())
    allowed = view.rules(month.last_day)[NO_DATA_PCT] / 100 * month.intervals / 3
    for qse in sorted({*totals, *bound}):
        row = totals.get(qse, {"qse": qse, "missing": "sce"}) | enforcement.row(view, month, qse)
        if not row.pop("generates", True) and qse not in bound:
            row["prr661_ers_mw"] = 0.0
        share = row.pop("load_share", None)
        yield row | {
            "prr661_load_cut_mw": None if ers_mw and share is None else ers_mw * (share or 0.0),
            "complete": view.recorded_at >= month.end
            and row["missing"] in ("", "sce")
            and row.get("unassessed", month.intervals) <= allowed,
            "unconfirmed": scores.unconfirmed(view, month, qse) - {"epsilon_hz"},
        }


def interval_rows(view: LedgerView, month: Month, only: str | None) -> Iterator[Row]:
    """Every quarter hour in which a QSE is charged or credited, or may be and cannot be."""
    for day in sce_days(view, month):
        for settled in Charges(day):
            credits = settled.credits or {}
            named = [*(qse for qse, amount in settled.charges.items() if amount), *settled.missing]
            for qse in sorted({*named, *(qse for qse, amount in credits.items() if amount)}):
                if only not in (None, qse):
                    continue
                unknown = settled.credits is None or (settled.missing and not credits)
                lacks = settled.missing.get(qse) or ("load" if settled.credits is None else None)
                yield {
                    "qse": qse,
                    "interval_start": settled.start,
                    "proposal": settled.proposal,
                    "charge": None
                    if qse in settled.missing
                    else settled.charges.get(qse, money.ZERO),
                    "credit": None if unknown else credits.get(qse, money.ZERO),
                    "basis": "estimated" if settled.estimated else "measured",
                    "status": f"no_{lacks}" if lacks else "ok",
                }
