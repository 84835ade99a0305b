"""What happens to the cast in a month, and the events in which ERCOT would record it."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from compliance.rules.clock import DAY, HOUR, MINUTE, Month, day_start, iso
from compliance.simulator import fleet
from compliance.simulator.fleet import Fault, Plant

Record = dict[str, object]


class Mishap(StrEnum):
    TRIP = "trip"
    EEA = "eea"
    EMERGENCY_BASE_POINTS = "emergency_base_points"
    RRS_DEPLOYMENT = "rrs_deployment"
    GOOD_TEST = "good_test"
    BAD_TEST = "bad_test"
    RETEST = "retest"
    DERATE = "derate"
    FAILOVER = "failover"
    GAP = "gap"


@dataclass(frozen=True)
class Episode:
    """Something that happens to one resource, or with none to the whole grid."""

    what: Mishap | Fault
    resource: str | None
    start: datetime
    end: datetime
    # From 0 to 1: how bad a fault is.
    severity: float = 1

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start.timestamp(), self.end.timestamp()


def script(month: Month) -> list[Episode]:
    """The month's episodes. Their days move from one month to the next; none crosses midnight."""

    def on(
        day: int, hour: float, minutes: int, what: Mishap | Fault, plant: Plant | None = None
    ) -> Episode:
        midnight = day_start(month.first_day + (day + month.number % 3 - 1) * DAY)
        start = midnight + timedelta(seconds=round(hour * 3600) + 7 * month.number)
        return Episode(what, plant.name if plant else None, start, start + minutes * MINUTE)

    episodes = [
        on(2, 14.68, 300, Mishap.TRIP, fleet.BIG_STEAM),
        on(4, 13.3, 50, Mishap.GOOD_TEST, fleet.SOUND_PEAKER),
        on(7, 9.1, 380, Mishap.DERATE, fleet.BIG_STEAM),
        on(10, 10.5, 40, Mishap.FAILOVER, fleet.MARGINAL_GAS),
        on(14, 17.15, 140, Mishap.EEA),
        on(14, 16.5, 190, Fault.SLOW_RAMP, fleet.SLOW_STEAM),
        on(14, 17.7, 35, Mishap.EMERGENCY_BASE_POINTS, fleet.SOUND_PEAKER),
        on(14, 18.4, 40, Mishap.RRS_DEPLOYMENT, fleet.SMELTER),
        on(18, 14.25, 115, Mishap.BAD_TEST, fleet.TIRED_PEAKER),
    ]
    if month.number % 2:
        return [*episodes, on(22, 2.5, 200, Mishap.GAP, fleet.LONE_WIND)]
    return [*episodes, on(20, 11.2, 50, Mishap.RETEST, fleet.TIRED_PEAKER)]


def records(episode: Episode) -> list[Record]:
    """The episode's events, in our own layout. Faults and gaps leave none."""
    start, end = episode.start, episode.end
    name = f"sim-{episode.what}-{start:%Y%m%d}"

    def record(kind: str, at: datetime, **fields: object) -> Record:
        whose = {"resource": episode.resource} if episode.resource else {}
        head = {"id": f"{name}-{kind}", "type": kind, "at": iso(at), "note": "Simulated"}
        return {**head, **whose, **fields}

    def test(**fields: object) -> list[Record]:
        vdi = record("vdi", start, purpose="capacity_test", **fields)
        form = record("test_form_submitted", end + 3 * HOUR, vdi=vdi["id"])
        del form["resource"]
        return [vdi, form]

    match episode.what:
        case Mishap.TRIP:
            return [record("forced_outage", start, until=iso(end))]
        case Mishap.EEA:
            return [
                record("watch_declared", start - HOUR),
                record("eea_declared", start, level=1),
                record("eea_declared", start + HOUR / 2, level=2, id=f"{name}-level-2"),
                record("eea_ended", end),
                record("watch_ended", end + HOUR),
            ]
        case Mishap.RRS_DEPLOYMENT:
            return [
                record("reserve_deployed", start, service="rrs"),
                record("reserve_recalled", end, service="rrs"),
            ]
        case Mishap.GOOD_TEST | Mishap.BAD_TEST:
            return test()
        case Mishap.RETEST:
            request = record("retest_requested", start - DAY)
            return [request, *test(retest_request=request["id"])]
        case Mishap.DERATE:
            return [record("forced_derate", start, until=iso(end), documented=True)]
        case Mishap.FAILOVER:
            return [record("abnormal_period", start, until=iso(end), reason="Telemetry failover")]
    return []
