"""Statement lines: each QSE's total of a charge type, and its allocation to load (6.6.9.2)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from compliance.rules.money import OTHERS, ZERO, allocate, load_weights, total
from settlement.rules.missing import Missing

# Each charge type of a resource, with the type under which load takes its other side.
ALLOCATED_AS = {"BPDAMT": "LABPDAMT", "SPDAMT": "LASPDAMT", "EMREAMT": "LAEMREAMT"}
CHARGE_TYPES = tuple(each for pair in ALLOCATED_AS.items() for each in pair)


class Line(NamedTuple):
    """With something `missing`, the amount is that of the known part, or None."""

    qse: str
    interval_start: datetime
    charge_type: str
    amount: Decimal | None
    missing: tuple[str, ...] = ()
    estimated: bool = False
    # Of a line allocated to load: the total allocated, this QSE's load, and all load.
    market_amount: Decimal | None = None
    load_mwh: Decimal | None = None
    market_load_mwh: Decimal | None = None
    # No system load was given, so "all load" is only that of the QSEs imported.
    of_imported: bool = False


@dataclass(frozen=True)
class Shares:
    """The Load Ratio Shares of one Settlement Interval."""

    weights: Mapping[str, Decimal]
    # Those whose share cannot be told. The others' shares may change once it can.
    unknown: tuple[str, ...] = ()
    of_imported: bool = False

    @classmethod
    def of(
        cls,
        loads_mwh: Mapping[str, float],
        system_load_mwh: float | None,
        expected: Collection[str],
    ) -> "Shares":
        """`expected` are the QSEs that serve load that day: a gap in theirs is named."""
        if weights := load_weights(loads_mwh, system_load_mwh):
            absent = tuple(sorted(qse for qse in expected if qse not in loads_mwh))
            return cls(weights, absent, of_imported=system_load_mwh is None)
        rest = [OTHERS] if system_load_mwh is not None or not expected else []
        return cls({}, tuple(sorted({*expected, *rest})))


def _summed(qse: str, parts: Sequence[Line]) -> Line:
    missing = tuple(sorted({each for part in parts for each in part.missing}))
    known = total(part.amount for part in parts if part.amount is not None)
    amount = known if known or not missing else None
    estimated = any(part.estimated for part in parts)
    return Line(qse, parts[0].interval_start, parts[0].charge_type, amount, missing, estimated)


def qse_lines(amounts: Iterable[Line]) -> list[Line]:
    """Resources' amounts, summed by QSE, quarter hour and charge type. Zeros are left out."""
    parts = defaultdict(list)
    for each in amounts:
        parts[each.qse, each.interval_start, each.charge_type].append(each)
    lines = (_summed(key[0], parts[key]) for key in sorted(parts))
    return [line for line in lines if line.amount != 0]


def load_lines(lines: Iterable[Line], shares_at: Callable[[datetime], Shares]) -> Iterator[Line]:
    """The other side of all QSEs' `lines`, so that each quarter hour sums to exactly zero."""
    parts = defaultdict(list)
    for line in lines:
        parts[line.interval_start, line.charge_type].append(line)
    for (start, charge_type), each in sorted(parts.items()):
        market, shares = _summed("", each), shares_at(start)
        allocated, missing = ALLOCATED_AS[charge_type], market.missing
        if shares.unknown:
            missing = tuple(sorted({*missing, Missing.LOAD_SHARE}))
            for qse in shares.unknown:
                yield Line(qse, start, allocated, None, missing, market.estimated, market.amount)
        if not shares.weights:
            continue
        all_mwh = total(shares.weights.values())
        for qse, amount in allocate(-(market.amount or Decimal(0)), shares.weights).items():
            load_mwh = shares.weights[qse]
            if amount or (missing and load_mwh):
                terms = market.amount, load_mwh, all_mwh, shares.of_imported
                yield Line(qse, start, allocated, amount or None, missing, market.estimated, *terms)


@dataclass(frozen=True)
class Totals:
    """Some of a statement's lines, summed, with all that keeps the sum from being final."""

    amounts: Mapping[str, Decimal] = field(default_factory=dict)
    # Quarter hours in which it cannot be told whether a charge is due, for each resource.
    unassessed: int = 0
    missing: frozenset[str] = frozenset()
    estimated: bool = False
    of_imported: bool = False

    @classmethod
    def of(
        cls, lines: Sequence[Line], unassessed: int = 0, missing: Iterable[str] = ()
    ) -> "Totals":
        amounts: dict[str, Decimal] = {}
        for line in lines:
            if line.amount is not None:
                amounts[line.charge_type] = amounts.get(line.charge_type, ZERO) + line.amount
        lacking = frozenset(missing).union(*(line.missing for line in lines))
        estimated = any(line.estimated for line in lines)
        return cls(amounts, unassessed, lacking, estimated, any(e.of_imported for e in lines))

    def __add__(self, other: "Totals") -> "Totals":
        names = {*self.amounts, *other.amounts}
        return Totals(
            {name: self.amounts.get(name, ZERO) + other.amounts.get(name, ZERO) for name in names},
            self.unassessed + other.unassessed,
            self.missing | other.missing,
            self.estimated or other.estimated,
            self.of_imported or other.of_imported,
        )

    @property
    def net(self) -> Decimal | None:
        """None when nothing is known: that is not a zero."""
        return total(self.amounts.values()) if self.amounts or not self.missing else None

    def row(self) -> dict[str, Any]:
        """Plain values. A charge type with no known amount is left out."""
        return {name.lower(): str(amount) for name, amount in self.amounts.items()} | {
            "net": None if self.net is None else str(self.net),
            "unassessed": self.unassessed,
            "missing": ";".join(sorted(self.missing)),
            "basis": "estimated" if self.estimated else "measured",
            "shares_of_imported": self.of_imported,
        }

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Totals":
        amounts = {
            name: Decimal(row[name.lower()]) for name in CHARGE_TYPES if row.get(name.lower())
        }
        missing = frozenset(filter(None, row["missing"].split(";")))
        estimated = row["basis"] == "estimated"
        return cls(amounts, row["unassessed"], missing, estimated, row["shares_of_imported"])
