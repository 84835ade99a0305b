"""What SCED tells one plant to do on one day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliance.simulator import fleet
from compliance.simulator.fleet import Plant
from compliance.simulator.grid import Grid
from compliance.simulator.script import Episode, Mishap
from compliance.simulator.signals import HOUR_S, MINUTE_S, Flags, Floats, drift, rise

STARTUP_S = 25 * MINUTE_S
DERATED_SHARE = 0.55
TESTS = (Mishap.GOOD_TEST, Mishap.BAD_TEST, Mishap.RETEST)


@dataclass(frozen=True)
class Stop:
    """Off the grid from `start_s`; starting up from `end_s`."""

    start_s: float
    end_s: float
    status: str


@dataclass(frozen=True)
class Dispatch:
    """One value for each of the grid's SCED runs."""

    base_point_mw: Floats
    hsl_mw: Floats
    emergency: Flags
    stops: Sequence[Stop] = ()


def _available_mw(plant: Plant, grid: Grid) -> Floats:
    """What the wind or the sun would give."""
    key, times_s = f"{grid.seed}/{plant.site}/weather", grid.runs_s
    gusts = drift(key, times_s, 11 * MINUTE_S)
    if plant.technology == fleet.SOLAR:
        sun = np.maximum(np.cos((grid.hour(times_s) - 13) * np.pi / 12) - 0.1, 0)
        share = sun * (0.9 + 0.15 * drift(key, times_s, 5 * HOUR_S) + 0.05 * gusts)
    else:
        share = 0.56 + 0.36 * drift(key, times_s, 7 * HOUR_S) + 0.06 * gusts
    return plant.capacity_mw * share


def dispatch(plant: Plant, grid: Grid, episodes: Sequence[Episode]) -> Dispatch:
    if plant.technology.kind == "irr":
        return _curtail(plant, grid)
    runs_s = grid.runs_s
    lsl_mw = plant.capacity_mw * plant.technology.lsl_share
    base_point_mw = lsl_mw + (plant.capacity_mw - lsl_mw) * _loading(plant, grid)
    hsl_mw = np.full_like(runs_s, plant.capacity_mw)
    emergency = np.zeros(len(runs_s), dtype=bool)
    for episode in episodes:
        start_s, end_s = episode.span_s
        during = (runs_s >= start_s) & (runs_s < end_s)
        if episode.what in (*TESTS, Mishap.EMERGENCY_BASE_POINTS):
            base_point_mw[during] = plant.capacity_mw
            emergency |= during & (episode.what not in TESTS)
        elif episode.what is Mishap.DERATE:
            # The control room takes a while to telemeter the new limit.
            hsl_mw[during & (runs_s > start_s + 20 * MINUTE_S)] *= DERATED_SHARE
        elif episode.what is Mishap.RRS_DEPLOYMENT:
            base_point_mw[during] = 1.5 * lsl_mw
    stops = _stops(plant, grid, episodes)
    for stop in stops:
        after = runs_s >= stop.start_s
        to_lsl = rise(runs_s, stop.end_s, STARTUP_S - 10 * MINUTE_S)
        beyond = rise(runs_s, stop.end_s + STARTUP_S - 10 * MINUTE_S, 40 * MINUTE_S)
        base_point_mw[after] = (lsl_mw * to_lsl + (base_point_mw - lsl_mw) * beyond)[after]
    return Dispatch(np.minimum(base_point_mw, hsl_mw).round(1), hsl_mw, emergency, stops)


def _loading(plant: Plant, grid: Grid) -> Floats:
    """Where the plant sits between LSL and HSL, leaving room for its Regulation."""
    key, runs_s, technology = f"{grid.seed}/{plant.name}/loading", grid.runs_s, plant.technology
    pull = 0.2 * grid.demand(runs_s) + 0.2 * grid.scarcity(runs_s)
    swing = 0.34 * drift(key, runs_s, 37 * MINUTE_S) + 0.06 * drift(key, runs_s, 9 * MINUTE_S)
    room = 0.02 + technology.regulation_share / (1 - technology.lsl_share)
    share = np.clip(0.5 + (-pull if technology.kind == "clr" else pull) + swing, 0, 1)
    return room + (1 - 2 * room) * share


def _curtail(plant: Plant, grid: Grid) -> Dispatch:
    key, runs_s = f"{grid.seed}/{plant.site}/congestion", grid.runs_s
    hsl_mw = _available_mw(plant, grid).round(1)
    congested = drift(key, runs_s, 100 * MINUTE_S) > 0.15
    allowed = np.where(congested, 0.62 + 0.2 * drift(key, runs_s, 25 * MINUTE_S), 1)
    return Dispatch((hsl_mw * allowed).round(1), hsl_mw, np.zeros(len(runs_s), dtype=bool))


def _stops(plant: Plant, grid: Grid, episodes: Sequence[Episode]) -> list[Stop]:
    stops = [Stop(*each.span_s, "OUT") for each in episodes if each.what is Mishap.TRIP]
    if plant.technology == fleet.PEAKER:
        morning_s = grid.start_s + 6 * HOUR_S
        night_s = grid.end_s - 2 * HOUR_S
        stops.append(Stop(grid.start_s - 2 * HOUR_S, morning_s, "OFF"))
        stops.append(Stop(night_s, grid.end_s + 6 * HOUR_S, "OFF"))
    return stops
