"""6.6.5: how far each kind of resource may stray before it is charged, and at what price."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from compliance.rules.money import six
from compliance.rules.parameters import Parameter, Rules
from compliance.rules.scans import Floats
from compliance.rules.thresholds import STORAGE_SCORING
from settlement.rules import parameters as p


@dataclass(frozen=True)
class Tolerance:
    """The greater of a share of S and a number of MW. An IRR's has only the share."""

    pct: float
    mw: float | None = None
    # Storage takes its share of |S|, since S is negative while it charges.
    of_magnitude: bool = False

    def width_mw(self, s_mw: Floats) -> Floats:
        share = (np.abs(s_mw) if self.of_magnitude else s_mw) * self.pct / 100
        return share if self.mw is None else np.maximum(share, self.mw)


@dataclass(frozen=True)
class Band:
    """The tolerances above and below S. A side with none is never charged."""

    over: Tolerance | None
    under: Tolerance | None
    parameters: tuple[Parameter[Any], ...]
    citation: str
    # A load's excess leaves the system short, where a generator's leaves it long.
    consumes: bool = False

    def edges_mw(self, s_mw: float) -> tuple[float, float]:
        """The mean outputs between which nothing is charged; S itself on a side with no limit."""
        sides = (self.under, self.over)
        below, above = (float(each.width_mw(np.array(s_mw))) if each else 0 for each in sides)
        return s_mw - below, s_mw + above

    def over_mwh(self, s_mw: Floats, e_mwh: Floats) -> Floats:
        if self.over is None:
            return np.zeros_like(s_mw)
        return np.maximum(0, e_mwh - (s_mw + self.over.width_mw(s_mw)) / 4)

    def under_mwh(self, s_mw: Floats, e_mwh: Floats) -> Floats:
        if self.under is None:
            return np.zeros_like(s_mw)
        return np.maximum(0, (s_mw - self.under.width_mw(s_mw)) / 4 - e_mwh)


def _if_set(pct: float | None, mw: float | None) -> Tolerance | None:
    return None if pct is None or mw is None else Tolerance(pct, mw)


def band_of(kind: str, rules: Rules) -> Band | None:
    """None for a kind that the edition does not charge."""
    if kind == "irr":
        return Band(Tolerance(rules[p.IRR_TOLERANCE_PCT]), None, (p.IRR_TOLERANCE_PCT,), "6.6.5.2")
    if kind == "esr" and rules[STORAGE_SCORING] == "esredp":
        both = Tolerance(rules[p.STORAGE_PCT], rules[p.STORAGE_MW], of_magnitude=True)
        return Band(both, both, (p.STORAGE_PCT, p.STORAGE_MW, STORAGE_SCORING), "6.6.5")
    if kind in ("generator", "esr"):
        used = (p.OVER_PCT, p.OVER_MW, p.UNDER_PCT, p.UNDER_MW)
        return Band(
            Tolerance(rules[p.OVER_PCT], rules[p.OVER_MW]),
            Tolerance(rules[p.UNDER_PCT], rules[p.UNDER_MW]),
            (*used, STORAGE_SCORING) if kind == "esr" else used,
            "6.6.5.1 and 6.6.5.2",
        )
    if kind == "clr" and rules.edition == "rtcb":
        over = (p.OVER_CONSUMPTION_PCT, p.OVER_CONSUMPTION_MW)
        under = (p.UNDER_CONSUMPTION_PCT, p.UNDER_CONSUMPTION_MW)
        return Band(
            _if_set(*(rules[each] for each in over)),
            _if_set(*(rules[each] for each in under)),
            (*over, *under),
            "6.6.5.3",
            consumes=True,
        )
    return None


def applied_price(node_price: Decimal, rules: Rules, *, long: bool) -> Decimal:
    """max(20, P) for energy that leaves the system long, and -min(-20, P) for short."""
    if long:
        return six(max(rules[p.LONG_PRICE], node_price))
    return six(-min(rules[p.SHORT_PRICE], node_price))
