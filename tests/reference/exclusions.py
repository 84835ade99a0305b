"""The windows that exclude an interval, one reason after another."""

from datetime import timedelta

from tests.reference.terms import EPOCH, INTERVAL, MINUTE, terms

HOUR = timedelta(hours=1)


def overlaps(start, begins, ends):
    """Whether a half-open window, which may have no end yet, meets the interval at `start`."""
    return begins < start + INTERVAL and (ends is None or start < ends)


def frequency_deviation(world, outage):
    if "frequency_deviation_hz" in outage:
        return abs(outage["frequency_deviation_hz"])
    minute = [f for f in world.frequency if outage["at"] <= f["time"] < outage["at"] + MINUTE]
    return max((abs(f["frequency_hz"] - 60) for f in minute), default=0)


def emergency_windows(world, qse):
    for name, resource in world.resources.items():
        points = world.dispatch(name) if resource["qse"] == qse else []
        for point, following in zip(points, [*points[1:], None], strict=False):
            if point.get("emergency"):
                expiry = point["time"] + 30 * MINUTE
                yield point["time"], min(expiry, following["time"]) if following else expiry


def dsr_outage_end(at, edition):
    if edition == "nodal-base":
        return at + 5 * MINUTE
    hour = at - (at - EPOCH) % HOUR
    return hour + (3 if at - hour >= 50 * MINUTE else 2) * HOUR


def was_dsr(world, outage):
    """Whether the resource was in its QSE's portfolio as it tripped, or in the interval before."""
    start = outage["at"] - (outage["at"] - EPOCH) % INTERVAL
    around = (terms(world, outage["resource"], each) for each in (start - INTERVAL, start))
    return any(each.ever("ONDSR", "ONDSRREG") for each in around)


def reasons(world, unit, start):
    """The reasons that events and Emergency Base Points give. Those of status are elsewhere."""
    found, edition = set(), world.edition(start)
    if any(overlaps(start, *window) for window in emergency_windows(world, unit.qse)):
        found.add("emergency_base_point")
    for event in world.events:
        kind, at = event["type"], event["at"]
        during = overlaps(start, at, event.get("until"))
        named = event.get("resource") in unit.members
        ours = named if "resource" in event else event.get("qse", unit.qse) == unit.qse
        if kind == "forced_outage":
            large = round(frequency_deviation(world, event), 6) > 0.05
            if large and overlaps(start, at, at + 20 * MINUTE):
                found.add("frequency_event")
            member = unit.kind == "portfolio" and event["resource"] in unit.members
            if (
                member
                and was_dsr(world, event)
                and overlaps(start, at, dsr_outage_end(at, edition))
            ):
                found.add("dsr_outage")
        elif kind in ("forced_derate", "startup_loading_failure"):
            if named and during and event.get("documented"):
                found.add(kind)
        elif kind == "abnormal_period" or (kind == "wan_outage" and edition == "rtcb"):
            if ours and during:
                found.add(kind)
        elif kind in ("reserve_deployed", "reserve_recalled") and unit.kind == "clr" and ours:
            wait = (30 if event["service"] == "nonspin" else 10) * MINUTE
            if start <= at < start + INTERVAL or at <= start <= at + wait:
                found.add("reserve_deployment")
    return found
