"""Exact arithmetic for money. A charge is positive and a payment negative.

Quantities and prices are rounded to six decimals, multiplied exactly, and rounded to the cent.
Every rounding is half away from zero.
"""

from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from math import prod

Exact = Decimal | Fraction | int

ZERO = Decimal("0.00")
# The share of system load that belongs to no QSE whose load was imported.
OTHERS = "OTHERS"
_MILLIONTH, _NOTHING = Decimal("0.000001"), Decimal("0.000000")
# Wide enough for any float.
_HALF_AWAY = Context(prec=320, rounding=ROUND_HALF_UP)


def _rounded(numerator: int, denominator: int, places: int) -> Decimal:
    units = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(f"{-units if numerator < 0 else units}e-{places}")


def six(value: float | Exact) -> Decimal:
    """A quantity or a price, to six decimals."""
    # Past 11 decimals a float holds binary noise, which must not break a tie.
    number = Decimal(f"{value:.11f}") if isinstance(value, float) else value
    if isinstance(number, Decimal):
        return _HALF_AWAY.quantize(number, _MILLIONTH) or _NOTHING
    return _rounded(*number.as_integer_ratio(), 6)


def cents(*factors: Exact, over: int = 1) -> Decimal:
    """The exact product of `factors`, divided by `over`, to the cent."""
    tops, bottoms = zip(*(factor.as_integer_ratio() for factor in factors), strict=True)
    return _rounded(prod(tops), prod(bottoms) * over, 2)


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def dollars(amount: Decimal) -> str:
    """For sentences: -$1,234.50."""
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"


def load_weights(
    loads_mwh: Mapping[str, float | Decimal], system_load_mwh: float | Decimal | None = None
) -> dict[str, Decimal]:
    """The numerators of Load Ratio Share (6.6.2.2): each QSE's load, floored at 0.

    What is left of `system_load_mwh` goes to OTHERS. Empty when no load is above zero, and then
    nothing can be allocated.
    """
    weights = {qse: max(six(load), _NOTHING) for qse, load in loads_mwh.items()}
    if system_load_mwh is not None and (rest := six(system_load_mwh) - sum(weights.values())) > 0:
        weights[OTHERS] = weights.get(OTHERS, 0) + rest
    return weights if any(weights.values()) else {}


def allocate(amount: Decimal, weights: Mapping[str, Exact]) -> dict[str, Decimal]:
    """Split whole cents in proportion to `weights`, so that the parts sum to exactly `amount`.

    Each name gets its share of the magnitude rounded down; the cents left over go to the largest
    remainders, ties by name. A charge and the equal payment therefore split alike.
    """
    scaled = {name: int(six(weight).scaleb(6)) for name, weight in sorted(weights.items())}
    whole = sum(scaled.values())
    if whole <= 0 or min(scaled.values()) < 0:
        raise ValueError("weights must not be negative, and one must be above zero")
    if amount != cents(amount):
        raise ValueError(f"{amount} is not a whole number of cents")
    units = int(abs(amount).scaleb(2))
    split = {name: divmod(units * weight, whole) for name, weight in scaled.items()}
    spare = units - sum(part for part, _ in split.values())
    lucky = set(sorted(split, key=lambda name: -split[name][1])[:spare])
    sign = -1 if amount < 0 else 1
    return {
        name: Decimal(sign * (part + (name in lucky))).scaleb(-2)
        for name, (part, _) in split.items()
    }
