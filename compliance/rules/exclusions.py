"""The intervals that are not considered: 8.1.1.4.1(6) and (9)."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from compliance.rules import clock, criteria, flags, statuses
from compliance.rules import thresholds as t
from compliance.rules.clock import HOUR, MINUTE
from compliance.rules.criteria import UnitKind
from compliance.rules.gredp import Performance, bits
from compliance.rules.parameters import Parameter, Rules
from compliance.rules.scans import Bits


@dataclass(frozen=True)
class Reason:
    bit: int
    paragraph: str
    meaning: str


_TODAY = "after real-time co-optimisation"
_REASONS = {
    "abnormal_period": ("(6)(h)", "ERCOT declared the period abnormal"),
    "below_lsl": ("(6)(g)", "the unit was dispatched below its average LSL"),
    "capacity_test": ("(6)(e)", "a capacity test was under way"),
    "dsr_outage": ("(6)(c)", "a resource of the portfolio had a Forced Outage"),
    "emergency_base_point": ("(6)(b)", "an Emergency Base Point to the QSE was in force"),
    "follows_snapshot": (_TODAY, "the load's Base Points equalled its own consumption"),
    "forced_derate": ("(6)(d)", "a documented Forced Derate"),
    "frequency_event": ("(6)(a)", "a Forced Outage had moved system frequency"),
    "ontest": ("(6)(e)", "the status was ONTEST"),
    "qualification_test": ("(6)(e)", "an Ancillary Service qualification test was under way"),
    "recalculation": ("(11)", "the monitor granted a recalculation"),
    "reserve_deployment": ("(9)(a) to (d)", "a reserve had just been deployed or recalled"),
    "startup": ("(6)(f)", "the status was STARTUP"),
    "startup_loading_failure": ("(6)(d)", "a documented Startup Loading Failure"),
    "wan_outage": (_TODAY, "the QSE had lost its link to ERCOT"),
}
REASONS = {name: Reason(1 << n, *about) for n, (name, about) in enumerate(_REASONS.items())}
PARAMETERS: dict[str, tuple[Parameter[Any], ...]] = {
    "dsr_outage": (t.DSR_NOTICE_MIN,),
    "follows_snapshot": (t.SNAPSHOT_MATCH_MW,),
    "frequency_event": (t.FREQUENCY_EVENT_HZ, t.FREQUENCY_EVENT_MIN),
    "reserve_deployment": (t.RRS_MIN, t.NONSPIN_MIN),
}


def mask(*reasons: str) -> int:
    return sum(REASONS[reason].bit for reason in reasons)


# What befalls a resource excludes its portfolio too, while the resource counts in it.
OF_PORTFOLIO_MEMBERS = mask(
    "abnormal_period",
    "capacity_test",
    "forced_derate",
    "qualification_test",
    "startup_loading_failure",
)


def names(reasons: int) -> list[str]:
    return [name for name, reason in REASONS.items() if reasons & reason.bit]


def applicable(kind: UnitKind, rules: Rules) -> int:
    """The reasons that can exclude this kind of unit under these rules."""
    rtcb, base = rules.edition == "rtcb", rules.edition == "nodal-base"
    has_lsl = criteria.criterion(kind, rules) in (criteria.GENERATOR, criteria.IRR)
    only_if = {
        "below_lsl": has_lsl and not base,
        "dsr_outage": kind == "portfolio",
        "follows_snapshot": kind == "clr" and rtcb,
        "reserve_deployment": kind == "clr",
        "startup": not base,
        "wan_outage": rtcb,
    }
    return mask(*(reason for reason in REASONS if only_if.get(reason, True)))


def in_the_data(unit: Performance) -> Bits:
    """The reasons that a unit's own terms give."""
    return (
        bits(mask("ontest"), unit.status & statuses.ONTEST != 0)
        | bits(mask("startup"), unit.status & statuses.STARTUP != 0)
        | bits(mask("below_lsl"), np.round(unit.dispatch_mw, 6) < np.round(unit.lsl_mw, 6))
        | bits(mask("follows_snapshot"), unit.has(flags.FOLLOWS_SNAPSHOT))
    )


def frequency_event_end(at: datetime, deviation_hz: float, rules: Rules) -> datetime | None:
    """(6)(a): twenty minutes from a Forced Outage that moved frequency by more than 0.05 Hz."""
    if round(abs(deviation_hz), 6) > rules[t.FREQUENCY_EVENT_HZ]:
        return at + rules[t.FREQUENCY_EVENT_MIN] * MINUTE
    return None


def dsr_outage_end(at: datetime, rules: Rules) -> datetime:
    """(6)(c): until the next hour that the QSE can still adjust, or for one interval."""
    if rules.edition == "nodal-base":
        return at + clock.INTERVAL
    # The next hour's Adjustment Period has closed already, so the one after is the first.
    return clock.floor(at + rules[t.DSR_NOTICE_MIN] * MINUTE, HOUR) + 2 * HOUR


def reserve_deployment_end(at: datetime, service: str, rules: Rules) -> datetime:
    """(9): an interval that begins exactly 10 or 30 minutes later is excluded too."""
    return at + rules[t.NONSPIN_MIN if service == "nonspin" else t.RRS_MIN] * MINUTE + clock.TICK
