"""A chart's scales, with ticks at round numbers or round Central times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from compliance.rules import clock

_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 7200, 10080)


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    label: str = ""
    # Its values are seconds since the epoch.
    timed: bool = False

    def share(self, value: float) -> float:
        """From 0 at its low end to 100 at its high end."""
        return (value - self.low) / (self.high - self.low) * 100


def numbers(low: float, high: float, label: str = "", count: int = 5) -> Axis:
    """Widened to round numbers."""
    if high - low < 1e-9:
        low, high = low - 1, high + 1
    rough = (high - low) / count
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(each for each in (1, 2, 5, 10) if each * power >= rough * 0.8)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = [
        (n * step, f"{n * step:,.{places}f}".replace("-", "−")) for n in range(first, last + 1)
    ]
    return Axis(first * step, last * step, ticks, label)


def times(start: datetime, end: datetime) -> Axis:
    minutes = (end - start) / clock.MINUTE
    step = next((each for each in _MINUTES if minutes / each <= 9), _MINUTES[-1])
    ticks, moment = [], clock.day_start(clock.operating_day(start))
    while moment <= end:
        local = moment.astimezone(clock.CENTRAL)
        on_step = (local.hour * 60 + local.minute) % min(step, 1440) == 0
        if moment >= start and on_step and local.toordinal() % max(1, step // 1440) == 0:
            midnight = not local.hour and not local.minute
            text = f"{local:%b} {local.day}" if midnight else f"{local:%H:%M}"
            ticks.append((moment.timestamp(), text + (" again" if local.fold else "")))
        moment += timedelta(minutes=min(step, 60))
    return Axis(start.timestamp(), end.timestamp(), ticks, "Central time", timed=True)


def categories(labels: Sequence[str], label: str = "") -> Axis:
    """The first is at 0, the next at 1, and so on."""
    return Axis(-0.5, max(len(labels), 1) - 0.5, list(enumerate(labels)), label)
