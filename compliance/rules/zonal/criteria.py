"""The SCE Monitoring Criteria (6.10.5.3).

The two equations are lost from the task force's report. These are reconstructed from its
definitions of their terms and from NERC's CPS1 and CPS2, and they are unconfirmed.
"""

import numpy as np

from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.averages import Flags, Floats, ratio, rounded

NOMINAL_HZ = 60.0


def schedule_change_mw(level_mw: Floats, reg_up_mw: Floats, reg_down_mw: Floats) -> Floats:
    """|change in schedule + change in Balancing deployment| + both Regulation schedules.

    `level_mw` is the schedule plus net Balancing, and begins one quarter hour before the others.
    A schedule with none before it is taken as unchanged; its result is marked as an estimate.
    """
    step_mw = np.where(np.isnan(level_mw[..., :-1]), 0 * level_mw[..., 1:], np.diff(level_mw))
    return np.abs(step_mw) + reg_up_mw + reg_down_mw


def participation_factor(change_mw: Floats, total_change_mw: Floats, rules: Rules) -> Floats:
    """The QSE's share of all scheduled change, and at least the floor: also when nobody moves."""
    share = np.where(total_change_mw == 0, 0 * change_mw, ratio(change_mw, total_change_mw))
    return np.maximum(share, rules[p.PARTICIPATION_FLOOR_PCT] / 100)


def compliance_factor(
    error_mw: Floats, frequency_hz: Floats, bias: Floats, share: Floats | float, rules: Rules
) -> Floats:
    """SCE1 * dF1 / (-10 * Bias1 * PF) / epsilon^2. With ACE and a share of 1, it is CPS1's."""
    weighted = ratio(error_mw * (frequency_hz - NOMINAL_HZ), 10 * np.abs(bias) * share)
    return weighted / rules[p.EPSILON_HZ] ** 2


def minute_fails(factor: Floats) -> Flags:
    """A minute has no passing score when, alone, it would score below 100."""
    return rounded(factor) > 1


def score(factor_sum: float, minutes: int) -> float | None:
    """SCPS1 or CPS1: 100 * (2 - the mean compliance factor)."""
    return round(100 * (2 - factor_sum / minutes), 6) if minutes else None


def l10_mw(bias: Floats, rules: Rules) -> Floats:
    """1.65 * E10 * 10 * |Bias10|. A bias of 0 is a missing one."""
    return 1.65 * rules[p.E10_HZ] * 10 * np.where(bias == 0, np.nan, np.abs(bias))


def limit_mw(bias: Floats, share: Floats, rules: Rules) -> Floats:
    """SCPS2's bound on |SCE10|: K * L10 * sqrt(PF)."""
    return rules[p.K] * l10_mw(bias, rules) * np.sqrt(share)


def excess_mw(sce_mw: Floats, bound_mw: Floats) -> Floats:
    """How far a ten-minute average lies outside its bound; a period passes at 0."""
    return np.maximum(rounded(np.abs(sce_mw)) - rounded(bound_mw), 0)


def is_idle(generation_mw: Floats, rules: Rules) -> Flags:
    """Periods with under 1 MW of generation are left out; those with none reported are not."""
    return rounded(generation_mw) < rules[p.MINIMUM_GENERATION_MW]


def meets_scps2(passed: int, scored: int, rules: Rules) -> bool | None:
    return 100 * passed >= rules[p.SCPS2_REQUIRED_PCT] * scored if scored else None


def verdict(scps1: float | None, passed: int, scored: int, rules: Rules) -> str:
    """A pass needs both criteria; one that is known to fail is enough for a failure."""
    first = None if scps1 is None else scps1 >= rules[p.SCPS1_REQUIRED]
    both = (first, meets_scps2(passed, scored, rules))
    return "fail" if False in both else "not_scored" if None in both else "pass"
