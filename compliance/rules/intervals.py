"""The state of each five-minute interval of a unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from compliance.rules import criteria, exclusions, flags, gredp, scans
from compliance.rules.criteria import Criterion, UnitKind
from compliance.rules.gredp import Performance
from compliance.rules.parameters import Rules
from compliance.rules.scans import Bits, Bools, Floats

STATES = ("no_data", "offline", "in_portfolio", "excluded", "not_curtailed", "pass", "fail")
NO_DATA, OFFLINE, IN_PORTFOLIO, EXCLUDED, NOT_CURTAILED, PASS, FAIL = range(len(STATES))


@dataclass(frozen=True)
class Scores:
    """One value an interval."""

    state: NDArray[np.uint8]
    # Empty unless the interval is excluded.
    reasons: Bits
    # What it lacks: the cause of `no_data`, or of being an estimate. And `flags.REGULATING`.
    flags: Bits
    released: Bools
    actual_mw: Floats
    instructed_mw: Floats
    aepfr_mw: Floats
    deviation_mw: Floats
    deviation_pct: Floats

    @classmethod
    def unregistered(cls, count: int) -> "Scores":
        return cls(
            np.full(count, NO_DATA, np.uint8),
            np.zeros(count, np.uint32),
            np.full(count, flags.NOT_REGISTERED, np.uint32),
            np.zeros(count, np.bool_),
            *[scans.unknown(count)] * 5,
        )

    @classmethod
    def joined(cls, pieces: Sequence["Scores"]) -> "Scores":
        if len(pieces) == 1:
            return pieces[0]
        return cls(*(np.concatenate([vars(p)[name] for p in pieces]) for name in vars(pieces[0])))

    def __getitem__(self, intervals: slice) -> "Scores":
        return Scores(*(values[intervals] for values in vars(self).values()))

    def __len__(self) -> int:
        return len(self.state)

    @property
    def estimated(self) -> Bools:
        return self.flags & flags.ESTIMATED != 0


def meets(
    unit: Performance, in_mw: Floats, in_pct: Floats, criterion: Criterion, rules: Rules
) -> Bools:
    """(7) and (9): below X % or Y MW. (8): below Z %, or below the expected output."""
    within = in_pct < rules[criterion.limit_pct]
    if criterion.limit_mw:
        return within | (in_mw < rules[criterion.limit_mw])
    return within | (np.round(unit.actual_mw, 6) < np.round(gredp.expected_mw(unit), 6))


def score(unit: Performance, kind: UnitKind, windows: Bits, rules: Rules) -> Scores:
    """`windows` holds the reasons that events give, whether or not they apply to this unit."""
    criterion = criteria.criterion(kind, rules)
    in_mw, in_pct = gredp.deviations(unit)
    reasons = (windows | exclusions.in_the_data(unit)) & exclusions.applicable(kind, rules)
    curtailed = unit.has(flags.CURTAILED) | (criterion is not criteria.IRR)
    # One Base Point known to curtail settles the matter, whatever the others lack.
    noted = unit.flags & ~gredp.bits(flags.NO_SCED_HSL, curtailed)
    unseen = flags.NO_TELEMETRY | flags.NO_STATUS

    state = np.full(len(in_mw), FAIL, np.uint8)
    first_that_applies = (
        (NO_DATA, noted & unseen != 0),
        (EXCLUDED, reasons & exclusions.mask("ontest", "startup") != 0),
        (OFFLINE, ~unit.released),
        (IN_PORTFOLIO, unit.in_portfolio),
        (NO_DATA, noted & flags.MISSING != 0),
        (EXCLUDED, reasons != 0),
        (NOT_CURTAILED, ~curtailed),
        (PASS, meets(unit, in_mw, in_pct, criterion, rules)),
    )
    for value, applies in reversed(first_that_applies):
        np.putmask(state, applies, value)

    lacks = np.where(noted & unseen, unseen, flags.MISSING).astype(np.uint32)
    noted &= np.where(state == NO_DATA, lacks, np.uint32(flags.ESTIMATED | flags.REGULATING))
    # No formula is worked for an offline unit, so only how it was seen can be an estimate.
    noted &= ~gredp.bits(flags.ESTIMATED & ~flags.SNAPSHOTS, state == OFFLINE)
    shown = np.where(state <= OFFLINE, np.nan, 0.0)
    calculated = np.where(state <= IN_PORTFOLIO, np.nan, 0.0)
    return Scores(
        state=state,
        reasons=reasons * (state == EXCLUDED),
        flags=noted,
        released=unit.released & (unit.flags & unseen == 0),
        actual_mw=unit.actual_mw + shown,
        instructed_mw=unit.instructed_mw + shown,
        aepfr_mw=unit.aepfr_mw + shown,
        deviation_mw=in_mw + calculated,
        deviation_pct=in_pct + calculated,
    )
