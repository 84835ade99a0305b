"""Averages on a regular grid. Time is the last axis, and NaN is a period with no data."""

from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from compliance.rules.clock import micros

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# The share of its minutes that a longer period needs: the same as 60 scans of 75.
COVERAGE = 0.8


def on_grid(
    times_us: NDArray[np.int64], values: Floats, start: datetime, end: datetime, step: timedelta
) -> Floats:
    """The mean of the samples in each period from `start` to `end`."""
    count = (end - start) // step
    index = (times_us - micros(start)) // (step // timedelta(microseconds=1))
    kept = (index >= 0) & (index < count) & ~np.isnan(values)
    sums = np.bincount(index[kept], values[kept], count)
    return ratio(sums.astype(np.float64), np.bincount(index[kept], minlength=count))


def ratio(top: Floats, bottom: Floats | NDArray[np.int64]) -> Floats:
    """NaN where the divisor is 0."""
    return top / np.where(bottom == 0, np.nan, bottom)


def blocks(values: Floats, size: int) -> Floats:
    return values.reshape(*values.shape[:-1], values.shape[-1] // size, size)


def means(values: Floats, size: int) -> Floats:
    """The mean of each run of `size` periods, where enough of them are known."""
    runs = blocks(values, size)
    known = np.count_nonzero(~np.isnan(runs), axis=-1)
    return ratio(np.nansum(runs, axis=-1), np.where(known >= COVERAGE * size, known, 0))


def any_of(flags: Flags, size: int) -> Flags:
    """Whether each run of `size` periods holds a flag."""
    return np.asarray(flags.reshape(*flags.shape[:-1], flags.shape[-1] // size, size).any(axis=-1))


def spread(values: Floats, size: int) -> Floats:
    """Each period's value on each of its `size` parts."""
    return np.repeat(values, size, axis=-1)


def rounded(values: Floats) -> Floats:
    """Six decimals, as everything is before it meets a threshold."""
    return np.round(values, 6)
