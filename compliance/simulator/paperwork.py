"""The cast's registrations and seasonal filings, which no series shows."""

from collections.abc import Iterator
from datetime import date, datetime

from compliance.rules.capacity.calendar import Season
from compliance.rules.clock import DAY, HOUR, Month, day_start, iso
from compliance.simulator import fleet
from compliance.simulator.script import Record

# The ranch's mix passes as one wind resource by the 90 % test, and the other's does not.
TURBINES = (
    (fleet.RANCH, 92, 1.5),
    (fleet.RANCH, 6, 2.0),
    (fleet.LONE_WIND, 50, 2.0),
    (fleet.LONE_WIND, 40, 3.0),
)


def paperwork(first: Month, today: date) -> Iterator[Record]:
    """From `first` until yesterday. The refinery never files its HSL, so a deadline is missed."""
    began, now, load = first.start - 20 * DAY, day_start(today), fleet.SMELTER
    for plant, count, mw in TURBINES:
        model = {"wgr": plant.name, "model": f"SIM-{mw}", "count": count, "max_mw": mw}
        mvar = {"lagging_mvar": mw / 4, "leading_mvar": mw / 4}
        yield _record(
            "turbines_listed", began, f"{plant.name}-{mw}", qse=plant.qse, **model, **mvar
        )
    for test in ("interruption", "telemetry"):
        yield _record("load_tested", began, test, resource=load.name, test=test, passed=True)
    yield _record("service_qualified", began + DAY, "rrs", resource=load.name, service="rrs")

    for season in dict.fromkeys(map(Season.of, (first.start, now - HOUR))):
        ahead, begun = season.start - 10 * DAY, season.start + HOUR
        yield _record("clr_list_submitted", ahead, load.qse, qse=load.qse, resources=load.name)
        for plant in fleet.CAST:
            if plant not in (load, fleet.REFINERY):
                fields = {"resource": plant.name, "hsl_mw": plant.capacity_mw}
                yield _record("seasonal_hsl_submitted", begun, plant.name, **fields)

    # Neither ended nor documented, so that it waits on the monitor.
    derated = (first + 1).end - 3 * DAY
    yield _record("forced_derate", derated, "open", resource=fleet.REFINERY.name)


def _record(kind: str, at: datetime, about: str, /, **fields: object) -> Record:
    head = {"id": f"sim-{kind}-{about}-{at:%Y%m%d}", "type": kind, "at": iso(at)}
    return {**head, "note": "Simulated", **fields}
