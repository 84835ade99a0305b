"""The likely cause of a run of failures, from the shape of the four-second data.

This is a hint for whoever looks next. It is no part of the Protocol and never bears on a
verdict, so its thresholds are constants and not dated parameters.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

SCANS_A_MINUTE = 15
# Failures with up to this many other intervals between them are one run.
BRIDGE = 2
# Intervals before a run that show how its gap opened.
LEAD_IN = 3
# A reading must stand this many scans to count as stuck.
STUCK_SCANS = 3 * SCANS_A_MINUTE
# The typical part of the gap that a cause may leave unexplained.
LEFT_OVER = 0.15


class Cause(StrEnum):
    SLOW_RAMP = "slow_ramp"
    STEADY_OFFSET = "steady_offset"
    FROZEN_TELEMETRY = "frozen_telemetry"
    REGULATION_NOT_FOLLOWED = "regulation_not_followed"
    CURTAILMENT_IGNORED = "curtailment_ignored"
    NONE_FOUND = "none_found"


@dataclass(frozen=True)
class Hint:
    cause: Cause
    evidence: str


@dataclass(frozen=True)
class Trace:
    """A unit's scans over a run and its lead-in. A scan that is not covered is NaN."""

    reading_mw: Floats
    # What the reading should have been: the instruction and the frequency response.
    expected_mw: Floats
    # The part of `expected_mw` that is Regulation.
    regulation_mw: Floats
    # For an IRR or a group, what the weather allowed.
    available_mw: Floats | None
    # Whether the scan is in an interval that failed.
    failed: Flags

    @property
    def gap_mw(self) -> Floats:
        return self.reading_mw - self.expected_mw

    @property
    def telling(self) -> Flags:
        return self.failed & ~np.isnan(self.gap_mw)


def runs_of(failed: Flags) -> list[range]:
    """The runs among consecutive intervals, each from its first failure to its last."""
    failures = np.flatnonzero(failed)
    pieces = np.split(failures, np.flatnonzero(np.diff(failures) > BRIDGE + 1) + 1)
    return [range(piece[0], piece[-1] + 1) for piece in pieces if len(piece)]


def likely_cause(trace: Trace) -> Hint:
    """The first cause that fits. A stuck reading comes first, since it mimics all the others."""
    if trace.telling.any():
        for test in (_frozen, _curtailment, _regulation, _slow_ramp, _offset):
            if hint := test(trace):
                return hint
    return Hint(Cause.NONE_FOUND, "The deviation matches none of the known patterns.")


def _frozen(trace: Trace) -> Hint | None:
    reading_mw = trace.reading_mw
    stretch = np.cumsum(np.diff(reading_mw, prepend=np.nan) != 0)
    # A unit that has stopped also reads the same, and so does one that is told to hold still.
    stuck = (np.bincount(stretch)[stretch] >= STUCK_SCANS) & (reading_mw != 0)
    stuck &= ~np.isnan(trace.gap_mw)
    if stuck[trace.telling].mean() < 0.5:
        return None
    longest = stuck & (stretch == np.bincount(stretch[stuck]).argmax())
    moved_mw = np.ptp(trace.expected_mw[longest])
    if moved_mw < 1:
        return None
    return Hint(
        Cause.FROZEN_TELEMETRY,
        f"Telemetry read exactly {reading_mw[longest][0]:.2f} MW for "
        f"{longest.sum() / SCANS_A_MINUTE:.0f} minutes, while the expected output moved by "
        f"{moved_mw:.1f} MW.",
    )


def _curtailment(trace: Trace) -> Hint | None:
    if trace.available_mw is None:
        return None
    known = trace.telling & ~np.isnan(trace.available_mw)
    asked_mw = (trace.available_mw - trace.expected_mw)[known].sum()
    kept_mw = trace.gap_mw[known].sum()
    if asked_mw <= 0 or not 0.5 <= kept_mw / asked_mw <= 1.3:
        return None
    return Hint(
        Cause.CURTAILMENT_IGNORED,
        f"Told to stay {asked_mw / known.sum():.1f} MW below its HSL on average, the unit ran "
        f"{kept_mw / known.sum():.1f} MW above that instruction.",
    )


def _regulation(trace: Trace) -> Hint | None:
    gap_mw = trace.gap_mw[trace.telling]
    regulation_mw = np.nan_to_num(trace.regulation_mw[trace.telling])
    if not regulation_mw.any():
        return None
    missed = -(gap_mw @ regulation_mw) / (regulation_mw @ regulation_mw)
    left_over = _left_over(gap_mw, -missed * regulation_mw)
    steady = _left_over(gap_mw, np.median(gap_mw))
    if not 0.5 <= missed <= 1.2 or left_over > min(LEFT_OVER, steady):
        return None
    return Hint(
        Cause.REGULATION_NOT_FOLLOWED,
        f"The deviation mirrors the Regulation instruction: {min(missed, 1):.0%} of an average "
        f"{np.abs(regulation_mw).mean():.1f} MW was not delivered.",
    )


def _slow_ramp(trace: Trace) -> Hint | None:
    """A slow unit never moves away from its instruction: the instruction moves away from it."""
    reading_mw, expected_mw = _by_minute(trace.reading_mw), _by_minute(trace.expected_mw)
    gap_mw = reading_mw - expected_mw
    side = np.sign(gap_mw[1:] + gap_mw[:-1])
    # While the gap is small the unit may be following well, on either side of the instruction.
    side[np.abs(gap_mw[1:]) < 0.3 * np.abs(trace.gap_mw[trace.telling]).mean()] = 0
    own_mw, told_mw = np.diff(reading_mw) * side, -np.diff(expected_mw) * side
    strayed_mw, outrun_mw = np.nansum(own_mw.clip(0)), np.nansum(told_mw.clip(0))
    closed_mw = np.nansum((-own_mw).clip(0))
    pace, told_pace = np.nansum(np.abs(own_mw)), np.nansum(np.abs(told_mw))
    if strayed_mw >= 0.3 * outrun_mw or closed_mw <= strayed_mw or pace >= 0.85 * told_pace:
        return None
    minutes = np.count_nonzero(np.nan_to_num(side))
    return Hint(
        Cause.SLOW_RAMP,
        f"The unit moved towards its instruction at {pace / minutes:.1f} MW a minute, while the "
        f"instruction moved at {told_pace / minutes:.1f}.",
    )


def _offset(trace: Trace) -> Hint | None:
    gap_mw = trace.gap_mw[trace.telling]
    offset_mw = np.median(gap_mw)
    if _left_over(gap_mw, offset_mw) > LEFT_OVER / 2:
        return None
    return Hint(
        Cause.STEADY_OFFSET,
        f"The unit stayed about {abs(offset_mw):.1f} MW {'above' if offset_mw > 0 else 'below'} "
        "its instruction.",
    )


def _left_over(gap_mw: Floats, explained_mw: Floats | np.float64) -> float:
    """Medians, because a fault seldom starts or ends with its first or last interval."""
    typical_mw = np.median(np.abs(gap_mw))
    return float(np.median(np.abs(gap_mw - explained_mw)) / typical_mw) if typical_mw else np.inf


def _by_minute(mw: Floats) -> Floats:
    return mw.reshape(-1, SCANS_A_MINUTE).mean(axis=1)
