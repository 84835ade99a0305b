"""PRR586: half the cost of Regulation falls on the QSEs whose SCE called for it."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

import numpy as np

from compliance.rules.money import cents, six
from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.averages import Floats, blocks, rounded


def regulation_need_mw(
    regulation_mw: Floats, ace_mw: Floats, total_sce_mw: Floats, rules: Rules
) -> Floats:
    """6.10.5.1: REGN is Regulation deployed less ACE, and 0 while all SCE is inside 100 MW."""
    quiet = np.abs(rounded(total_sce_mw)) < rules[p.PRR586_CUTOFF_MW]
    return np.where(quiet, 0.0, regulation_mw - ace_mw)


def minute_demand(sce_mw: Floats, need_mw: Floats) -> Floats:
    """-ISCE * REGN, floored at zero: SCE that eased the need is neither charged nor rewarded."""
    return np.maximum(-sce_mw * need_mw, 0) + 0.0


def demand_factor(sce_mw: Floats, need_mw: Floats) -> Floats:
    """6.10.5.1: ASDF of each quarter hour, over the minutes that are known."""
    return np.asarray(np.nansum(blocks(minute_demand(sce_mw, need_mw), 15), axis=-1))


def interval_cost(
    up_price: Decimal, up_mw: float, down_price: Decimal, down_mw: float, rules: Rules
) -> Fraction:
    """6.10.5.2: IECAS, a quarter of the reallocated share of the hour's cost. Not yet rounded."""
    hour = Fraction(up_price) * Fraction(six(up_mw)) + Fraction(down_price) * Fraction(six(down_mw))
    return hour * Fraction(six(rules[p.PRR586_COST_SHARE_PCT])) / 400


def reallocation(cost: Fraction, factors: Mapping[str, float]) -> dict[str, Decimal]:
    """6.10.5.2: ASCR = IECAS * ASDF / TPASDF. With no positive factor, nobody pays."""
    exact = {qse: Fraction(six(factor)) for qse, factor in factors.items()}
    whole = sum(exact.values())
    return {qse: cents(cost, factor / whole) for qse, factor in exact.items() if factor > 0}
