"""From intervals to the verdict of a month or of an EEA: 8.1.1.4.1(7) to (9)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Literal

import numpy as np

from compliance.rules import flags
from compliance.rules.intervals import FAIL, NO_DATA, PASS, STATES, Scores

Verdict = Literal["pass", "fail", "not_scored"]
Basis = Literal["measured", "estimated"]


@dataclass(frozen=True)
class Tally:
    states: dict[str, int]
    estimated_passes: int
    estimated_failures: int
    # Whether any interval is an estimate, scored or not.
    estimated: bool
    # Every input that some interval lacks.
    missing: list[str]

    @classmethod
    def of(cls, scores: Scores) -> "Tally":
        counts = np.bincount(scores.state, minlength=len(STATES))
        estimated = np.bincount(scores.state[scores.estimated], minlength=len(STATES))
        return cls(
            dict(zip(STATES, counts.tolist(), strict=True)),
            int(estimated[PASS]),
            int(estimated[FAIL]),
            bool(estimated.any()),
            flags.missing_inputs(int(np.bitwise_or.reduce(scores.flags))),
        )

    @property
    def passed(self) -> int:
        return self.states["pass"]

    @property
    def failed(self) -> int:
        return self.states["fail"]

    @property
    def scored(self) -> int:
        return self.passed + self.failed

    @property
    def intervals(self) -> int:
        return sum(self.states.values())

    def enough_data(self, no_data_pct: float) -> bool:
        return self.states["no_data"] <= _share(no_data_pct) * self.intervals

    def judge(self, passes: Callable[[int], bool]) -> tuple[Verdict, Basis | None]:
        """`passes` says whether a number of failures is acceptable.

        The verdict is measured if it holds whichever way the estimated intervals went. With no
        data at all it is neither measured nor estimated.
        """
        if not self.scored:
            if self.states["no_data"] == self.intervals:
                return "not_scored", None
            return "not_scored", "estimated" if self.estimated else "measured"
        best, worst = self.failed - self.estimated_failures, self.failed + self.estimated_passes
        basis: Basis = "measured" if passes(best) == passes(worst) else "estimated"
        return "pass" if passes(self.failed) else "fail", basis


@lru_cache(maxsize=64)
def _share(pct: float) -> Fraction:
    return Fraction(str(pct)) / 100


def failures_allowed(scored: int, required_pct: float) -> int:
    """In exact counts, so that 85 % exactly is a pass and 84.9999 % is not."""
    return math.floor(scored * (1 - _share(required_pct)))


def monthly(tally: Tally, required_pct: float) -> tuple[Verdict, Basis | None]:
    return tally.judge(lambda failed: failed <= failures_allowed(tally.scored, required_pct))


def eea(tally: Tally, allowed: int) -> tuple[Verdict, Basis | None]:
    return tally.judge(lambda failed: failed <= allowed)


def eea_complete(tally: Tally, allowed: int, no_data_pct: float) -> bool:
    """Four measured failures stand however much else is missing."""
    return tally.enough_data(no_data_pct) or tally.failed - tally.estimated_failures > allowed


def remaining(scores: Scores) -> int:
    """The intervals after the last one that has data."""
    seen = np.flatnonzero(scores.state != NO_DATA)
    return len(scores) - (int(seen[-1]) + 1 if len(seen) else 0)


@dataclass(frozen=True)
class Outlook:
    # How many more it can afford, if every remaining interval is scored. Negative: too many.
    failures_left: int
    passing: Literal["certain", "impossible", "open"]


def outlook(tally: Tally, to_come: int, required_pct: float) -> Outlook:
    """Data for an earlier gap may still arrive, so nothing is settled that it could change."""
    left = failures_allowed(tally.scored + to_come, required_pct) - tally.failed
    unknown = tally.states["no_data"]
    at_most = failures_allowed(tally.scored + unknown, required_pct) - tally.failed
    return Outlook(
        left, "impossible" if at_most < 0 else "certain" if at_most >= unknown else "open"
    )
