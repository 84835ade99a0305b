"""Small, awkward markets drawn from a seed. They aim at the rules' edges, not at realism."""

from datetime import timedelta
from random import Random

from tests.reference.terms import INTERVAL, MINUTE, SECOND, World, in_force

MICROSECOND = timedelta(microseconds=1)
INTERVALS = 20

FLEET = {
    "GEN_1": {"qse": "QA", "kind": "generator"},
    "GEN_2": {"qse": "QA", "kind": "generator", "droop": 0.0578, "deadband_hz": 0.034},
    "STORE": {"qse": "QB", "kind": "esr"},
    "WIND": {"qse": "QB", "kind": "irr"},
    "RANCH_1": {"qse": "QC", "kind": "irr", "group": "RANCH"},
    "RANCH_2": {"qse": "QC", "kind": "irr", "group": "RANCH", "droop": 0.04},
    "LOAD": {"qse": "QC", "kind": "clr"},
    "COGEN_1": {"qse": "QD", "kind": "generator"},
    "COGEN_2": {"qse": "QD", "kind": "generator"},
    "DISCLOSED": {"qse": "QE", "kind": "generator"},
}
ODD_STATUSES = ("ONTEST", "STARTUP", "OFF", "OUT", "SHUTDOWN", "ONREG", "ONOS", "ONRUC", None)


class Dice(Random):
    """Draws within the intervals around one awkward moment."""

    def __init__(self, seed, middle):
        super().__init__(seed)
        self.start = middle - INTERVALS // 2 * INTERVAL
        self.end = self.start + INTERVALS * INTERVAL

    def chance(self, share):
        return self.random() < share

    def nudge(self):
        """Nothing, a hair either way, or any part of a second."""
        return self.choice([0, 0, 0, 1, -1, self.randrange(1_000_000)]) * MICROSECOND

    def moment(self):
        step = self.choice([SECOND, 4 * SECOND, INTERVAL])
        return self.start + self.randrange((self.end - self.start) // step) * step + self.nudge()

    def window(self):
        at = self.moment()
        return {"at": at, "until": at + self.choice([1, 240, 300, 301, 600]) * SECOND}

    def times(self, usual_s, odd_s, odd_share):
        """Mostly the usual steps. The odd ones sit on both sides of a limit."""
        time, found = self.start - 40 * MINUTE + self.randrange(4) * SECOND, set()
        while time < self.end + 10 * MINUTE:
            found.add(time + self.nudge())
            time += self.choice(odd_s if self.chance(odd_share) else usual_s) * SECOND
        return sorted(found)

    def spells(self, usual, odd, count):
        """A function of time that is `usual` but for a few spells of something odd."""
        spells = [(self.window(), self.choice(odd)) for _ in range(count)]
        return lambda time: next((v for w, v in spells if w["at"] <= time < w["until"]), usual)

    def mw(self, low, high):
        return round(self.uniform(low, high), 2)


def base_points(dice, kind):
    rows, mw = [], dice.mw(60, 120)
    for time in dice.times([300, 300, 296, 311, 140], [0, 1, 2, 3, 900, 1796, 1800, 1804], 0.16):
        mw = round(max(-90 if kind == "esr" else 0, mw + dice.mw(-30, 22)), 2)
        row = {"time": time, "base_point_mw": mw, "emergency": dice.chance(0.012)}
        if kind == "irr":
            row["hsl_mw"] = round(mw + dice.choice([0, 1.99, 2, 2, 35]), 2)
            row["not_to_exceed"] = dice.chance(0.15)
            if dice.chance(0.04):
                del row["hsl_mw"]
        rows.append(row)
    return rows


def telemetry(dice, name, kind, points):
    usual = "ONDSR" if name.startswith("COGEN") else "ONRGL" if kind == "clr" else "ON"
    status = dice.spells(usual, (*ODD_STATUSES, "ONL") if kind == "clr" else ODD_STATUSES, 2)
    error_mw = dice.spells(0, (-25, -9, 9, 25), 12)
    lsl_mw = dice.spells(-100 if kind == "esr" else 0, (50, 140), 1)
    has_set_point, has_regulation = dice.chance(0.6), dice.chance(0.75)
    blank = dice.spells(None, ("hsl_mw", "regulation_mw", "set_point_mw"), 2)
    rows = []
    for time in dice.times(dice.choice([[4], [2, 4, 7, 10], [20]]), [60, 61, 64, 120, 124], 0.012):
        point = in_force(points, time)
        told_mw = point["base_point_mw"] if point else 80
        row = {"time": time, "mw": round(told_mw + error_mw(time) + dice.mw(-1, 1), 2)}
        row |= {"status": status(time), "hsl_mw": dice.mw(200, 300), "lsl_mw": lsl_mw(time)}
        if has_regulation:
            row["regulation_mw"] = dice.mw(-3, 5)
        if has_set_point:
            row["set_point_mw"] = round(told_mw + dice.mw(-1, 1), 2)
        if kind == "clr":
            row |= {"scheduled_mw": told_mw + 3, "rrs_deployed_mw": 2, "nonspin_deployed_mw": 1}
        if usual == "ONDSR":
            row["output_schedule_mw"] = dice.mw(70, 74)
        row.pop(blank(time), None)
        rows.append(row)
    return rows


def snapshots(dice):
    rows, mw = [], 200
    status = dice.spells("ON", ("ONTEST", "OFF", "STARTUP"), 2)
    for time in dice.times([300, 300, 288, 313, 120], [599, 600, 601, 900], 0.15):
        mw += dice.mw(-15, 15)
        row = {"time": time.replace(microsecond=0), "mw": round(mw + dice.mw(-25, 25), 2)}
        limits = {"hsl_mw": dice.mw(380, 400), "lsl_mw": 40}
        rows.append(row | limits | {"status": status(time), "base_point_mw": round(mw, 2)})
    return rows


def events(dice):
    def any_of(*names):
        return dice.choice(names or list(FLEET))

    found = [
        {"type": "forced_derate", "resource": any_of(), "documented": True} | dice.window(),
        {"type": "forced_derate", "resource": any_of()} | dice.window(),
        {"type": "startup_loading_failure", "resource": any_of(), "documented": True}
        | dice.window(),
        {"type": "abnormal_period", "reason": "Drawn"}
        | dice.window()
        | dice.choice([{}, {"qse": "QC"}, {"qse": "QD"}, {"resource": any_of()}]),
        {"type": "wan_outage", "qse": any_of("QA", "QB", "QC")} | dice.window(),
        {"type": any_of("reserve_deployed", "reserve_recalled"), "at": dice.moment()}
        | {"service": any_of("rrs", "nonspin")}
        | dice.choice([{}, {"qse": "QA"}, {"qse": "QC"}, {"resource": "LOAD"}]),
        {"type": "forced_outage", "resource": any_of("GEN_1", "GEN_2", "COGEN_1")}
        | {"at": dice.moment()}
        | dice.choice([{}, *({"frequency_deviation_hz": hz} for hz in (0.05, -0.05, -0.051))]),
        {"type": "eea_declared", "at": dice.start + dice.randrange(1500) * SECOND, "level": 1},
        {"type": "eea_declared", "at": dice.start + 30 * MINUTE, "level": 2},
        {"type": "eea_ended", "at": dice.end - dice.choice([0, 299, 300, 1200]) * SECOND},
    ]
    for name in dice.sample(["GEN_1", "GEN_2", "STORE", "WIND", "RANCH_2", "DISCLOSED"], 3):
        change = {"type": "status_changed", "resource": name, "status": any_of("ON", "ONTEST")}
        found.append(change | dice.window() | {"override": dice.chance(0.6)})
    found.append(
        {"type": "status_changed", "resource": "RANCH_1", "status": "ON", "at": dice.start}
    )
    return found


def draw(seed, middle, edition=None):
    """A world, and the intervals to compare."""
    dice = Dice(seed, middle)
    world = World(resources=FLEET, events=events(dice))
    if edition:
        world.events.append(
            {"type": "edition_set", "at": dice.start - 60 * MINUTE, "edition": edition}
        )
    for name, resource in FLEET.items():
        if name == "DISCLOSED":
            world.snapshots[name] = snapshots(dice)
            continue
        world.base_points[name] = base_points(dice, resource["kind"])
        world.telemetry[name] = telemetry(dice, name, resource["kind"], world.base_points[name])
    world.frequency = [
        {"time": time, "frequency_hz": round(dice.gauss(60, 0.025), 3)}
        for time in dice.times([4, 4, 5, 10], [60, 64, 120, 124, 128, 400], 0.01)
    ]
    world.dsr_load["QD"] = [
        {"time": time, "dsr_load_mw": dice.mw(135, 145), "purchase_mw": 6, "sale_mw": 2}
        | {"rrs_deployed_mw": 1.5, "nonspin_deployed_mw": 0.5}
        for time in dice.times([4, 10], [60, 64, 124, 200], 0.01)
    ]
    return world, [dice.start + n * INTERVAL for n in range(INTERVALS)]
