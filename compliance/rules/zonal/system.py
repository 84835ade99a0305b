"""The task force's measures of the whole system. CPS1 shares its arithmetic with SCPS1."""

from dataclasses import dataclass

import numpy as np

from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.averages import Floats, means

# Seconds from a disturbance, both ends included: before it, and once governors have settled.
BEFORE_S = (-16, -1)
SETTLED_S = (20, 52)
PERSISTENCE_MINUTES = 20


@dataclass(frozen=True)
class Response:
    deviation_hz: float
    mw_per_tenth_hz: float | None
    required: float

    @property
    def verdict(self) -> str:
        if self.mw_per_tenth_hz is None:
            return "not_scored"
        return "pass" if self.mw_per_tenth_hz >= self.required else "fail"


def frequency_response(
    lost_mw: float, before_hz: float, settled_hz: float, rules: Rules
) -> Response:
    """Appendix B, item 1: MW lost per 0.1 Hz of fall. Lost load is negative, and raises it.

    Frequency that moved the other way, or too little for governors to act, measures nothing.
    """
    deviation_hz = round(settled_hz - before_hz, 6)
    small = abs(deviation_hz) <= rules[p.SMALL_DISTURBANCE_HZ]
    measurable = lost_mw * deviation_hz < 0 and abs(deviation_hz) > rules[p.LEAST_DISTURBANCE_HZ]
    return Response(
        deviation_hz,
        round(lost_mw / (-10 * deviation_hz), 6) if measurable else None,
        rules[p.SMALL_RESPONSE_REQUIRED if small else p.RESPONSE_REQUIRED],
    )


def reversals(regulation_mw: Floats) -> int:
    """Appendix B, item 2: sign changes of the slope of deployed Regulation. A flat is no turn."""
    slopes = np.sign(np.round(np.diff(regulation_mw), 6))
    return int(np.count_nonzero(np.diff(slopes[slopes != 0])))


def persistence_errors_mw(output_mw: Floats) -> Floats:
    """Forecast less actual for each quarter hour, from five-minute averages of output.

    The forecast is the last average that was complete 20 minutes before the quarter hour, so
    the first two quarter hours of `output_mw` only feed forecasts and have no error of their own.
    """
    lag = PERSISTENCE_MINUTES // 5 + 1
    actual_mw = means(output_mw[6:], 3)
    return output_mw[6 - lag :: 3][: len(actual_mw)] - actual_mw
