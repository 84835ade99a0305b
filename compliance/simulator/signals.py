"""Random signals that are functions of a key and the time, so days join up in any order."""

from zlib import crc32

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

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


def ramp(scans_s: Floats, runs_s: Floats, base_points_mw: Floats) -> Floats:
    """The path that a plant's controller steers along: five minutes to each Base Point."""
    starts = np.ceil(runs_s / SCAN_S) * SCAN_S
    lengths = np.minimum(np.diff(starts, append=np.inf), RAMP_S)
    reached = [float(base_points_mw[0])]
    for target, share in zip(base_points_mw.tolist(), (lengths / RAMP_S).tolist(), strict=True):
        reached.append(reached[-1] + (target - reached[-1]) * share)
    corners_s = np.column_stack([starts, starts + lengths]).ravel()
    return np.interp(scans_s, corners_s, np.repeat(reached, 2)[1:-1])
