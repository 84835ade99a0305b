"""System frequency at each scan, and the response to it that 8.1.1.4.1(2) expects."""

import numpy as np

from compliance.rules.scans import Floats

NOMINAL_HZ = 60.0


def response_per_mw(frequency_hz: Floats, droop: float, deadband_hz: float) -> Floats:
    """EPFR for each MW of HSL. It is 0 within the dead-band, and with no frequency."""
    delta = frequency_hz - NOMINAL_HZ
    beyond = np.round(np.abs(delta), 6) > deadband_hz
    past_deadband = delta - np.copysign(deadband_hz, delta)
    return np.where(beyond, -past_deadband / (droop * NOMINAL_HZ - deadband_hz), 0.0)


class Frequency:
    """One day's scans, shared by every resource. NaN is a scan with no frequency."""

    def __init__(self, hz: Floats):
        self.hz = hz
        self.complete = not np.isnan(hz).any()
        self._responses: dict[tuple[float, float], Floats] = {}

    def response_per_mw(self, droop: float, deadband_hz: float) -> Floats:
        key = droop, deadband_hz
        response = self._responses.get(key)
        if response is None:
            response = response_per_mw(self.hz, *key)
            # Most of a fleet shares a few settings; the rest must not fill memory.
            if len(self._responses) < 16:
                self._responses[key] = response
        return response
