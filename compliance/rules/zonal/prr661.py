"""PRR661: a QSE that fails SCPS2 sells less Regulation and owes more (6.10.12.1)."""

from dataclasses import dataclass

from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p
from compliance.rules.zonal.criteria import meets_scps2

ERS_HOURS_ENDING = (5, 6, 22)


@dataclass(frozen=True)
class Enforcement:
    """What binds a QSE for a month."""

    ers_mw: float
    sale_limit_mw: float
    # The second of its two months: unless this one fails, it is the last.
    second_month: bool = False


def first_ers_mw(performance: float, average_schedule_mw: float, rules: Rules) -> float:
    """The greater of shortfall * 25 MW and shortfall / 2 * the average schedule, as fractions."""
    shortfall = rules[p.SCPS2_REQUIRED_PCT] / 100 - performance
    return round(shortfall * max(rules[p.PRR661_BASE_MW], average_schedule_mw / 2), 6)


def ratchet(
    current: Enforcement | None, passed: int, scored: int, average_schedule_mw: float, rules: Rules
) -> Enforcement | None:
    """What binds next month, given what binds in this one and this one's ten-minute periods.

    Every failure starts the two months again. A month with no score is served, and earns no cut.
    """
    acceptable = meets_scps2(passed, scored, rules)
    if acceptable is False:
        if current is None:
            ers_mw = first_ers_mw(passed / scored, average_schedule_mw, rules)
            return Enforcement(ers_mw, average_schedule_mw)
        step_mw = max(current.ers_mw * rules[p.PRR661_STEP_PCT] / 100, rules[p.PRR661_STEP_MW])
        return Enforcement(round(current.ers_mw + step_mw, 6), current.sale_limit_mw)
    if current is None or current.second_month:
        return None
    kept = 1 - rules[p.PRR661_RELIEF_PCT] / 100 if acceptable else 1
    return Enforcement(round(current.ers_mw * kept, 6), current.sale_limit_mw, second_month=True)


def rsme_mw(excess_mwh: float, hours: float, rules: Rules) -> float | None:
    """Half the MWh outside SCPS2's bound in the exempted hours, per hour that was measured."""
    return round(rules[p.PRR661_RSME_PCT] / 100 * excess_mwh / hours, 6) if hours else None
