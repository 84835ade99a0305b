"""Random signals that are functions of a key and the time, so days join up in any order."""

from typing import TypeVar
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
T = TypeVar("T", bound=np.generic)

MINUTE_S = 60
HOUR_S = 3600
RAMP_S = 300
SCAN_S = 4


def generator(key: str) -> np.random.Generator:
    return np.random.default_rng(crc32(key.encode()))


def scatter(key: str, steps: NDArray[np.int64]) -> Floats:
    """A value between -1 and 1 for each step, by the SplitMix64 mixing function."""
    bits = (steps + (crc32(key.encode()) << 30)).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (bits >> np.uint64(11)) / 2.0**52 - 1


def drift(key: str, times_s: Floats, period_s: float) -> Floats:
    """A signal between -1 and 1 that takes a new direction every `period_s`."""
    steps = np.arange(int(times_s[0] // period_s), int(times_s[-1] // period_s) + 2)
    return np.interp(times_s, steps * period_s, scatter(f"{key}/{period_s}", steps))


def rise(times_s: Floats, start_s: float, length_s: float) -> Floats:
    """0 until `start_s`, then a straight line to 1."""
    return np.clip((times_s - start_s) / length_s, 0, 1)


class Ramps:
    """The path that a controller steers along: five minutes to each of a day's Base Points."""

    def __init__(self, scans_s: Floats, runs_s: Floats) -> None:
        starts_s = np.ceil(runs_s / SCAN_S) * SCAN_S
        self._scans = np.diff(np.searchsorted(scans_s, starts_s), append=len(scans_s))
        self._progress = np.minimum((scans_s - self.held(starts_s)) / RAMP_S, 1)
        self._finished = np.minimum(np.diff(starts_s) / RAMP_S, 1).tolist()

    def held(self, by_run: NDArray[T]) -> NDArray[T]:
        """At each scan, the value of the latest run."""
        return np.repeat(by_run, self._scans)

    def towards(self, base_points_mw: Floats) -> Floats:
        targets = base_points_mw.tolist()
        reached = [mw := targets[0]]
        for target, share in zip(targets, self._finished, strict=False):
            reached.append(mw := mw + (target - mw) * share)
        initial_mw = np.array(reached)
        return self.held(initial_mw) + self.held(base_points_mw - initial_mw) * self._progress
