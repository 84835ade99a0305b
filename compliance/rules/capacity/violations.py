"""The rules that a VDI, or the QSE that received it, can break: 8.1.1.2(2) to (4).

A violation never changes a test's outcome. It is a flag for the monitor to act on.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from compliance.rules import statuses
from compliance.rules.capacity import parameters as p
from compliance.rules.capacity.trace import Trace
from compliance.rules.capacity.unannounced import during
from compliance.rules.clock import MINUTE
from compliance.rules.parameters import Rules

MEANINGS = {
    "during_eea": "(3): the VDI was issued during an Energy Emergency Alert",
    "during_watch": "(3): the VDI was issued during a Watch",
    "third_simultaneous": "(3): the QSE already had as many tests under way as it may have",
    "exempt_fuel": "(3): this fuel is excluded from unannounced testing",
    "offline": "(2): the resource was Off-Line, and its QSE need not start it",
    "joint_owner_missing": "(3): a QSE with a share of the unit was not tested with the others",
    "no_ontest": "(2): the QSE never telemetered ONTEST in the test",
    "services_not_released": "(2): the unit kept its Ancillary Services",
    "third_retest": "(4): the request was beyond the resource's retests for the month",
}
SERVICE_STATUSES = statuses.REGULATING | statuses.bits("ONRR")
FUEL_WORDS = {
    "hydro": "hydro",
    "water": "hydro",
    "wind": "wind",
    "solar": "solar",
    "pv": "solar",
    "pvgr": "solar",
    "nuclear": "nuclear",
    "nuc": "nuclear",
}


def fuel_of(registered: str | None) -> str | None:
    """The fuels that this section treats apart, under our names or ERCOT's resource types."""
    return FUEL_WORDS.get((registered or "").strip().lower())


def exempt_fuel(fuel: str | None, is_irr: bool, rules: Rules) -> bool:
    """Hydro and wind, and under `rtcb` solar. An IRR that is not solar is taken for wind."""
    if fuel_of(fuel) == "solar":
        return rules.edition == "rtcb"
    return is_irr or fuel_of(fuel) in ("hydro", "wind")


def shown_by(
    traces: Sequence[Trace], vdi_at: datetime, ends_at: datetime, rules: Rules
) -> list[str]:
    """The violations that one QSE's telemetry shows. Nothing is asked of an Off-Line unit."""
    running = [each for each in traces if not each.starts_offline]
    if not running:
        return ["offline"]
    found = {
        "no_ontest": no_ontest(running, vdi_at, ends_at),
        "services_not_released": any(
            services_not_released(each, vdi_at, ends_at, rules) for each in running
        ),
    }
    return [name for name, broken in found.items() if broken]


def no_ontest(traces: Sequence[Trace], vdi_at: datetime, ends_at: datetime) -> bool:
    """`traces` are one QSE's. With no status at all there is nothing to hold against it."""
    seen = np.concatenate([each.status[during(each, vdi_at, ends_at)] for each in traces])
    return bool((seen != statuses.NONE).any() and not (seen & statuses.ONTEST).any())


def services_not_released(trace: Trace, vdi_at: datetime, ends_at: datetime, rules: Rules) -> bool:
    """Under `rtcb` SCED awards the services, and the QSE has none to release."""
    if rules.edition == "rtcb":
        return False
    late = during(trace, vdi_at + rules[p.RELEASE_MINUTES] * MINUTE, ends_at)
    return bool((trace.serving | (trace.status & SERVICE_STATUSES > 0))[late].any())
