"""Statement lines: each QSE's total of a charge type, and its allocation to load (6.6.9.2)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from compliance.rules.money import OTHERS, allocate, load_weights, total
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


@dataclass(frozen=True)
class Shares:
    """The Load Ratio Shares of one Settlement Interval."""

    weights: Mapping[str, Decimal]
    # Those whose share cannot be told. Then nobody's cents can, as they depend on all shares.
    unknown: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        loads_mwh: Mapping[str, float],
        system_load_mwh: float | None,
        expected: Collection[str],
    ) -> "Shares":
        """`expected` are the QSEs that serve load that day: a gap in theirs is not a zero."""
        weights = load_weights(loads_mwh, system_load_mwh)
        if weights and all(qse in loads_mwh for qse in expected):
            return cls(weights)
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
            continue
        all_mwh = total(shares.weights.values())
        for qse, amount in allocate(-(market.amount or Decimal(0)), shares.weights).items():
            load_mwh = shares.weights[qse]
            if amount or (missing and load_mwh):
                terms = market.amount, load_mwh, all_mwh
                yield Line(qse, start, allocated, amount or None, missing, market.estimated, *terms)
