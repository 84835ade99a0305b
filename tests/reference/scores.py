"""Each unit's state in an interval, and its verdicts, in the order of the rules' own table."""

from dataclasses import dataclass, field
from statistics import fmean

from tests.reference import exclusions
from tests.reference.terms import INTERVAL, fresh_sample, in_force, scans, terms

RELEASED = {"ON", "ONREG", "ONOS", "ONOSREG", "ONRUC", "ONOPTOUT", "ONEMR", "ONDSR", "ONDSRREG"}
RELEASED_LOAD = {"ONRGL", "ONRRCLR", "ONCLR"}
DSR = ("ONDSR", "ONDSRREG")
X_PCT, Y_MW, Z_PCT, V_PCT, W_MW = 8, 8, 10, 3, 3


@dataclass(frozen=True)
class Unit:
    name: str
    qse: str
    kind: str
    members: tuple


@dataclass
class Score:
    state: str
    reasons: set = field(default_factory=set)
    basis: str | None = None
    # By report column. None where the rules leave the quantities empty or undefined.
    quantities: dict | None = None


def units(world):
    found = {}
    for name, resource in world.resources.items():
        unit = resource.get("group") or name
        members = (*found[unit].members, name) if unit in found else (name,)
        found[unit] = Unit(unit, resource["qse"], resource["kind"], members)
    for qse in world.dsr_load:
        members = tuple(name for name, each in world.resources.items() if each["qse"] == qse)
        found[f"DSR:{qse}"] = Unit(f"DSR:{qse}", qse, "portfolio", members)
    return list(found.values())


def is_released(member, kind, edition):
    allowed = RELEASED
    if kind == "clr":
        allowed = RELEASED_LOAD | ({"ONL"} if edition == "rtcb" else set())
    return all(status in allowed for status in member.statuses)


def instruction(member, kind, edition):
    """The member's part of the denominator, and whether it lacks a Base Point that it needs."""
    if edition == "rtcb" and member.has("set_point_mw"):
        return member.mean("set_point_mw"), False
    if kind == "clr" and edition != "rtcb":
        deployed = ("nonspin_deployed_mw", "rrs_deployed_mw", "regulation_mw")
        mw = member.mean("scheduled_mw") - sum(member.mean(column) for column in deployed)
        return mw, not member.has("scheduled_mw")
    abp, ari = fmean(mw or 0.0 for mw in member.ramp), member.mean("regulation_mw")
    return abp - ari if kind == "clr" else abp + ari, None in member.ramp


def is_estimate(member, edition, idle=False):
    """Only an input that the formula uses can be lacking (a reading).

    The set point includes regulation, and a group's idle member adds no AEPFR.
    """
    lacks = member.lacks - ({"hsl"} if idle else set())
    if edition == "rtcb" and member.has("set_point_mw"):
        return bool(lacks - {"regulation"})
    return bool(lacks) or (edition == "rtcb" and not idle)


def quantities(actual_mw, instructed_mw, aepfr_mw, delivered_mw):
    deviation_mw = round(abs(delivered_mw - instructed_mw), 6)
    if round(instructed_mw, 6) == 0:
        deviation_pct = 0 if deviation_mw == 0 else None
    else:
        deviation_pct = round(abs(delivered_mw / instructed_mw - 1) * 100, 6)
    return {
        "actual_mw": actual_mw,
        "instructed_mw": instructed_mw,
        "aepfr_mw": aepfr_mw,
        "deviation_mw": deviation_mw,
        "deviation_pct": deviation_pct,
    }


def deciding_base_points(world, name, start):
    """Those received in the interval or, if none was, the one in force."""
    points = world.dispatch(name)
    received = [point for point in points if start <= point["time"] < start + INTERVAL]
    standing = in_force(points, start)
    return received or ([standing] if standing else [])


def is_curtailing(point, edition):
    if edition == "rtcb" and point.get("not_to_exceed"):
        return True
    return (
        point.get("hsl_mw") is not None and round(point["hsl_mw"] - point["base_point_mw"], 6) >= 2
    )


def passes(kind, edition, found):
    pct = found["deviation_pct"] if found["deviation_pct"] is not None else float("inf")
    if kind == "irr":
        expected_mw = found["instructed_mw"] + found["aepfr_mw"]
        return pct < Z_PCT or round(found["actual_mw"], 6) < round(expected_mw, 6)
    if kind == "esr" and edition == "rtcb":
        return pct < V_PCT or found["deviation_mw"] < W_MW
    return pct < X_PCT or found["deviation_mw"] < Y_MW


def score(world, unit, start):
    if unit.kind == "portfolio":
        return score_portfolio(world, unit, start)
    kind, edition = unit.kind, world.edition(start)
    members = [terms(world, name, start) for name in unit.members]
    if not all(member.enough for member in members):
        return Score("no_data")
    released = [member for member in members if is_released(member, kind, edition)]
    told = {member.name: instruction(member, kind, edition) for member in members}
    actual_mw = sum(member.mean("mw") for member in members)
    instructed_mw = sum(mw for mw, _ in told.values())
    aepfr_mw = sum(fmean(m.epfr) for m in (released if len(members) > 1 else members))
    delivered_mw = actual_mw + aepfr_mw if kind == "clr" else actual_mw - aepfr_mw
    found = quantities(actual_mw, instructed_mw, aepfr_mw, delivered_mw)
    lacks_base_point = any(told[member.name][1] for member in released or members)
    estimated = any(
        is_estimate(m, edition, len(members) > 1 and m not in released) for m in members
    )
    basis = "estimated" if estimated else "measured"

    reasons = exclusions.reasons(world, unit, start)
    if any(member.ever("ONTEST") for member in members):
        reasons.add("ontest")
    if edition != "nodal-base" and any(member.ever("STARTUP") for member in members):
        reasons.add("startup")
    limited = kind in ("generator", "irr") or (kind == "esr" and edition != "rtcb")
    if limited and edition != "nodal-base" and not lacks_base_point:
        level_mw = instructed_mw
        if edition != "rtcb":
            level_mw -= sum(member.mean("regulation_mw") for member in members)
        lsl_mw = sum(member.mean("lsl_mw") for member in members)
        if all(m.has("lsl_mw") for m in members) and round(level_mw, 6) < round(lsl_mw, 6):
            reasons.add("below_lsl")

    if reasons & {"ontest", "startup"}:
        return Score("excluded", reasons, basis, None if lacks_base_point else found)
    if not released:
        return Score("offline")
    if edition != "rtcb" and any(member.ever(*DSR) for member in members):
        return Score("in_portfolio")
    if lacks_base_point or (kind == "irr" and any(None in member.ramp for member in released)):
        return Score("no_data")
    points = [point for m in members for point in deciding_base_points(world, m.name, start)]
    curtailed = any(is_curtailing(point, edition) for point in points)
    # A missing HSL matters only when no other Base Point shows the curtailment (a reading).
    if kind == "irr" and not curtailed and any(point.get("hsl_mw") is None for point in points):
        return Score("no_data")
    if reasons:
        return Score("excluded", reasons, basis, found)
    if kind == "irr" and not curtailed:
        return Score("not_curtailed", set(), basis, found)
    return Score("pass" if passes(kind, edition, found) else "fail", set(), basis, found)


def score_portfolio(world, unit, start):
    """Paragraph (3). None where the rules are silent: a member unseen, on test or excused."""
    edition = world.edition(start)
    everyone = [terms(world, name, start) for name in unit.members]
    if edition == "rtcb" or any(not m.enough or m.ever("ONTEST", "STARTUP") for m in everyone):
        return None
    for event in world.of_type("forced_derate", "startup_loading_failure", "abnormal_period"):
        during = exclusions.overlaps(start, event["at"], event["until"])
        if during and event.get("resource") in unit.members:
            return None
    members = [m for m in everyone if m.ever(*DSR) and is_released(m, "generator", edition)]
    if not members:
        return None
    loads = [s for scan in scans(start) if (s := fresh_sample(world.dsr_load[unit.qse], scan))]
    if len(loads) < 60 or any(None in m.ramp or not m.has("output_schedule_mw") for m in members):
        return Score("no_data")

    def load(column):
        return fmean(sample.get(column) or 0.0 for sample in loads)

    atg = sum(member.mean("mw") for member in members)
    dbpos = sum(fmean(member.ramp) - member.mean("output_schedule_mw") for member in members)
    aepfr = sum(fmean(member.epfr) for member in members)
    ari = sum(member.mean("regulation_mw") for member in members)
    trades = load("purchase_mw") - load("sale_mw")
    deployed = load("rrs_deployed_mw") + load("nonspin_deployed_mw")
    found = quantities(
        atg, load("dsr_load_mw") + ari, aepfr, atg - dbpos + trades - deployed - aepfr
    )
    basis = "estimated" if any(member.lacks for member in members) else "measured"
    if reasons := exclusions.reasons(world, unit, start):
        return Score("excluded", reasons, basis, found)
    return Score("pass" if passes("generator", edition, found) else "fail", set(), basis, found)


def eeas(world):
    """Each EEA's start and end. A change of level does not start a new one."""
    began = None
    for event in world.of_type("eea_declared", "eea_ended"):
        if event["type"] == "eea_declared":
            began = began or event["at"]
        elif began:
            yield began, event["at"]
            began = None


def eea_verdict(states):
    if states.count("fail") > 3:
        return "fail"
    return "pass" if {"pass", "fail"} & set(states) else "not_scored"
