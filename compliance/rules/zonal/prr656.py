"""PRR656: the SCE Performance Charge (6.9.9), by its formulas rather than its prose."""

from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from compliance.rules.money import cents, six
from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.averages import Floats, rounded


def deadband_mw(schedule_mw: Floats, rules: Rules) -> Floats:
    """QSEDB = min(60, max(12, 0.02 * the Resource schedule))."""
    band_mw = schedule_mw * rules[p.PRR656_DEADBAND_PCT] / 100
    floor_mw, cap_mw = rules[p.PRR656_DEADBAND_MIN_MW], rules[p.PRR656_DEADBAND_MAX_MW]
    return np.minimum(cap_mw, np.maximum(floor_mw, band_mw))


def direction(regulation_mw: Floats, rules: Rules) -> Floats:
    """1 where net Regulation is above 100 MW, -1 where it is below -100 MW, and else 0."""
    return np.sign(regulation_mw) * (np.abs(rounded(regulation_mw)) > rules[p.PRR656_TRIGGER_MW])


def charged_mw(
    sce_mw: Floats, way: Floats, band_mw: Floats, reg_up_mw: Floats, reg_down_mw: Floats
) -> Floats:
    """max(the obligation, |SCE|) where SCE is outside the deadband and against Regulation.

    It is NaN only where a missing input could have made it more than 0.
    """
    against_mw = rounded(-sce_mw * way)
    free = (way == 0) | (against_mw <= 0) | (against_mw <= rounded(band_mw))
    quantity_mw = np.maximum(np.where(way > 0, reg_up_mw, reg_down_mw), np.abs(sce_mw))
    return np.where(free, 0.0, np.where(np.isnan(against_mw + band_mw), np.nan, quantity_mw))


def charge(priced_mw: Iterable[tuple[Decimal, float]]) -> Decimal:
    """PCHSCE of a quarter hour: MCPC * MW / 12 over its five-minute intervals, rounded once."""
    return cents(sum((price * six(mw) for price, mw in priced_mw), Decimal(0)), over=12)
