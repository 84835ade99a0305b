"""Whether a mix of turbines may be registered as one Wind-powered Generation Resource (2.1)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Turbines:
    """Some identical turbines. Reactive capabilities are magnitudes."""

    count: int
    max_mw: float
    lagging_mvar: float
    leading_mvar: float
    bus: str | None = None


@dataclass(frozen=True)
class Mix:
    turbines: int
    alike_pct: float
    alike: bool
    mw_difference_pct: float | None
    mvar_difference_pct: float | None
    close: bool
    same_bus: bool | None

    @property
    def verdict(self) -> Literal["pass", "discretion", "fail"]:
        """A mix that meets neither test is not barred: ERCOT then decides if the error matters."""
        if self.same_bus is False:
            return "fail"
        return "pass" if self.alike or self.close else "discretion"


def judge_mix(models: Sequence[Turbines], alike_pct: float, difference_pct: float) -> Mix:
    """The two tests under which a mix is deemed to cause no material error, and item (c)."""
    share = largest_alike_pct(models)
    mw = largest_difference_pct([model.max_mw for model in models])
    lagging = largest_difference_pct([model.lagging_mvar for model in models])
    leading = largest_difference_pct([model.leading_mvar for model in models])
    mvar = None if lagging is None or leading is None else max(lagging, leading)
    return Mix(
        turbines=sum(model.count for model in models),
        alike_pct=share,
        alike=share >= alike_pct,
        mw_difference_pct=mw,
        mvar_difference_pct=mvar,
        close=all(each is not None and each <= difference_pct for each in (mw, mvar)),
        same_bus=on_same_bus(models),
    )


def largest_alike_pct(models: Sequence[Turbines]) -> float:
    """Test (1): the largest share of turbines with one MW rating and one reactive capability."""
    counts: Counter[tuple[float, float, float]] = Counter()
    for model in models:
        counts[model.max_mw, model.lagging_mvar, model.leading_mvar] += model.count
    return round(100 * max(counts.values()) / counts.total(), 6)


def largest_difference_pct(ratings: Sequence[float]) -> float | None:
    """Test (2) must hold for each turbine, so the smallest against the largest decides.

    None stands for a difference from a rating of zero, which is above every limit.
    """
    low, high = min(ratings), max(ratings)
    if low == high:
        return 0.0
    return round(100 * (high - low) / low, 6) if low else None


def on_same_bus(models: Sequence[Turbines]) -> bool | None:
    """Item (c). None if the buses that were named agree, but some were not named."""
    buses = {model.bus for model in models}
    if len(buses - {None}) > 1:
        return False
    return None if None in buses else True
