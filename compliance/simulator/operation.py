"""What one plant does on one day, scan by scan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from compliance.simulator import fleet
from compliance.simulator.dispatch import (
    DERATED_SHARE,
    STARTUP_S,
    TESTS,
    Dispatch,
    dispatch,
)
from compliance.simulator.faults import Stretch, error_mw, habits
from compliance.simulator.fleet import Fault, Plant
from compliance.simulator.grid import Grid
from compliance.simulator.script import Episode, Mishap
from compliance.simulator.signals import Flags, Floats

STATUSES = ("ON", "ONREG", "ONDSR", "ONRGL", "ONL", "ONTEST", "STARTUP", "OFF", "OUT")


@dataclass
class Operation:
    plant: Plant
    dispatch: Dispatch
    # Everything that happened to the plant, its labelled faults included.
    episodes: list[Episode]
    ramped_mw: Floats
    regulation_mw: Floats
    set_point_mw: Floats
    hsl_mw: Floats
    # What flowed, which the meter sees, and what the telemetry said.
    output_mw: Floats
    reading_mw: Floats
    status: NDArray[np.uint8]
    received: Flags


def operate(plant: Plant, grid: Grid) -> Operation:
    scripted = [episode for episode in grid.episodes if episode.resource == plant.name]
    told = dispatch(plant, grid, scripted)
    operation = _obey(plant, grid, told)
    # A habit gives way to the script, so that each story comes out as it is told.
    operation.episodes = scripted + [
        habit
        for habit in habits(plant, grid)
        if not any(habit.start < each.end and each.start < habit.end for each in scripted)
    ]
    for episode in operation.episodes:
        _suffer(operation, episode, grid)
    for stop in told.stops:
        off = _scans(grid, stop.start_s, stop.end_s)
        operation.output_mw[off] = 0
        operation.status[off] = STATUSES.index(stop.status)
        starting = _scans(grid, stop.end_s, stop.end_s + STARTUP_S)
        operation.status[starting] = STATUSES.index("STARTUP")
    if plant.technology.kind != "esr":
        np.maximum(operation.output_mw, 0, out=operation.output_mw)
    operation.reading_mw = operation.output_mw.round(2)
    for episode in operation.episodes:
        if episode.what in (Fault.FROZEN_TELEMETRY, Mishap.FAILOVER):
            frozen = operation.reading_mw[_scans(grid, *episode.span_s)]
            frozen[:] = frozen[:1]
    return operation


def _obey(plant: Plant, grid: Grid, told: Dispatch) -> Operation:
    """The day of a plant with no fault: its instructions, its governor and a little noise."""
    technology, scans_s = plant.technology, grid.scans_s
    irr = technology.kind == "irr"
    if irr:
        hsl_mw = np.interp(scans_s, grid.runs_s, told.hsl_mw).round(1)
    else:
        hsl_mw = grid.ramps.held(told.hsl_mw)
    ramped_mw = grid.ramps.towards(told.base_point_mw)
    regulation_mw = (plant.capacity_mw * technology.regulation_share * grid.regulation).round(2)
    # A load helps the grid by consuming less.
    sign = -1 if technology.kind == "clr" else 1
    set_point_mw = ramped_mw + sign * regulation_mw
    range_mw = 2 * hsl_mw if technology.kind == "esr" else hsl_mw
    output_mw = set_point_mw + sign * range_mw * grid.governor[technology.deadband_hz]
    if irr:
        curtailed = told.base_point_mw < told.hsl_mw
        held = grid.ramps.held(curtailed | np.roll(curtailed, 1))
        output_mw = np.where(held, np.minimum(output_mw, hsl_mw), hsl_mw)
    output_mw += 0.006 * hsl_mw * grid.noise(plant.name)
    status = np.full(len(scans_s), STATUSES.index(_status(plant, grid)), dtype=np.uint8)
    return Operation(
        plant=plant,
        dispatch=told,
        episodes=[],
        ramped_mw=ramped_mw,
        regulation_mw=regulation_mw,
        set_point_mw=set_point_mw,
        hsl_mw=hsl_mw,
        output_mw=output_mw,
        reading_mw=output_mw,
        status=status,
        received=np.ones(len(scans_s), dtype=bool),
    )


def _status(plant: Plant, grid: Grid) -> str:
    if plant.technology.kind == "clr":
        return "ONL" if grid.rtcb else "ONRGL"
    if grid.rtcb:
        return "ON"
    if plant.technology == fleet.COGEN:
        return "ONDSR"
    return "ONREG" if plant.technology.regulation_share else "ON"


def _suffer(operation: Operation, episode: Episode, grid: Grid) -> None:
    plant, scans = operation.plant, _scans(grid, *episode.span_s)
    output_mw = operation.output_mw[scans]
    if episode.what is Mishap.GAP:
        operation.received[scans] = False
    elif episode.what is Mishap.DERATE:
        output_mw -= np.maximum(operation.ramped_mw[scans] - DERATED_SHARE * plant.capacity_mw, 0)
    elif episode.what in TESTS:
        operation.status[scans] = STATUSES.index("ONTEST")
        output_mw *= 0.89 if episode.what is Mishap.BAD_TEST else 1.02
    elif isinstance(episode.what, Fault) and len(output_mw):
        stretch = Stretch(
            grid.scans_s[scans],
            output_mw,
            operation.set_point_mw[scans],
            operation.regulation_mw[scans],
            operation.hsl_mw[scans],
        )
        output_mw += error_mw(episode.what, episode.severity, plant, stretch)


def _scans(grid: Grid, start_s: float, end_s: float) -> slice:
    return slice(*np.searchsorted(grid.scans_s, [start_s, end_s]))
