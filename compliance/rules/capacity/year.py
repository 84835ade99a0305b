"""The yearly report to the Reliability and Operations Subcommittee: 8.1.1.2(7)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from compliance.rules.capacity.unannounced import Judgement


@dataclass(frozen=True)
class Totals:
    tests: int
    tested_mw: float
    passed: int
    failed: int
    passed_pct: float | None
    failed_pct: float | None
    shortfall_mw: float
    demonstrated_mw: float
    demonstrated_pct: float | None
    cancelled: int
    no_data: int


def add_up(tests: Sequence[Judgement]) -> Totals:
    """Totals over the tests that passed or failed; the others are only counted.

    The caller leaves out retests.
    """
    outcomes = Counter(test.outcome for test in tests)
    judged = [test for test in tests if test.outcome in ("pass", "fail")]
    tested_mw = _sum([test.target_mw for test in judged])
    demonstrated_mw = _sum([test.demonstrated_mw for test in judged])
    return Totals(
        tests=len(judged),
        tested_mw=tested_mw,
        passed=outcomes["pass"],
        failed=outcomes["fail"],
        passed_pct=_pct(outcomes["pass"], len(judged)),
        failed_pct=_pct(outcomes["fail"], len(judged)),
        shortfall_mw=_sum([test.shortfall_mw for test in judged]),
        demonstrated_mw=demonstrated_mw,
        demonstrated_pct=_pct(demonstrated_mw, tested_mw),
        cancelled=outcomes["cancelled"],
        no_data=outcomes["no_data"],
    )


def _sum(values: list[float | None]) -> float:
    return round(sum((value for value in values if value is not None), 0.0), 6)


def _pct(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 6) if whole else None
