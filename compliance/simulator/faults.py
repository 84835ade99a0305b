"""The ways in which a plant strays from its instructions. Each episode carries its label."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from compliance.simulator.fleet import Fault, Plant
from compliance.simulator.grid import Grid
from compliance.simulator.script import Episode
from compliance.simulator.signals import MINUTE_S, SCAN_S, Floats, drift, generator, rise

EPISODES_A_DAY = 3
# A sluggish plant is stepped this many scans at a time.
STRIDE = 5


@dataclass(frozen=True)
class Stretch:
    """The scans of one episode, as they would have been without the fault."""

    times_s: Floats
    output_mw: Floats
    instructed_mw: Floats
    regulation_mw: Floats
    hsl_mw: Floats


def habits(plant: Plant, grid: Grid) -> list[Episode]:
    """The day's episodes of the plant's habit: some days are worse than others."""
    if plant.habit is None:
        return []
    random = generator(f"{grid.seed}/{plant.site}/{grid.day}/habit")
    phase = generator(f"{grid.seed}/{plant.site}/phase").uniform(0, 2 * np.pi)
    mood = 1 + 0.8 * np.sin(grid.day.toordinal() * 2 * np.pi / 7.5 + phase)
    slot_s = (grid.end_s - grid.start_s) / EPISODES_A_DAY
    lengths_s = random.dirichlet([3] * EPISODES_A_DAY) * EPISODES_A_DAY * slot_s
    episodes = []
    for slot, length_s in enumerate(np.minimum(lengths_s * plant.habit_share * mood, slot_s)):
        start_s = grid.start_s + slot * slot_s + random.uniform(0, slot_s - length_s)
        start, end = (datetime.fromtimestamp(int(s), UTC) for s in (start_s, start_s + length_s))
        episodes.append(Episode(plant.habit, plant.name, start, end, random.random()))
    return episodes


def error_mw(fault: Fault, severity: float, plant: Plant, stretch: Stretch) -> Floats:
    """What the fault adds to the plant's output. It comes and goes over a minute."""
    times_s = stretch.times_s
    key = f"{plant.site}/{times_s[0]}"
    fade = rise(times_s, times_s[0], MINUTE_S) * (
        1 - rise(times_s, times_s[-1] - MINUTE_S, MINUTE_S)
    )
    match fault:
        case Fault.SLOW_RAMP:
            return fade * (_sluggish(stretch.instructed_mw, severity, key) - stretch.instructed_mw)
        case Fault.STEADY_OFFSET:
            size_mw = plant.capacity_mw * (0.08 + 0.05 * severity)
            return fade * size_mw * float(generator(key).choice([-1, 1]))
        case Fault.REGULATION_NOT_FOLLOWED:
            return fade * -(0.7 + 0.3 * severity) * stretch.regulation_mw
        case Fault.CURTAILMENT_IGNORED:
            return fade * min(1, 0.7 + severity) * (stretch.hsl_mw - stretch.output_mw)
        case Fault.NOISE:
            wander = drift(key, times_s, 4 * MINUTE_S) + 0.4 * drift(key, times_s, 50)
            return fade * plant.capacity_mw * (0.08 + 0.08 * severity) * wander
        case Fault.FROZEN_TELEMETRY:
            # The plant runs true; only its reading is stuck.
            return np.zeros_like(times_s)


def _sluggish(instructed_mw: Floats, severity: float, key: str) -> Floats:
    """Either held to a low ramp rate, or closing only part of the gap at each step."""
    targets = instructed_mw[::STRIDE]
    if generator(key).random() < 0.5:
        gain, limit_mw = 1.0, (0.6 - 0.35 * severity) * float(np.ptp(targets)) / len(targets) * 2
    else:
        gain, limit_mw = STRIDE * SCAN_S / ((12 + 18 * severity) * MINUTE_S), np.inf
    path = [float(targets[0])]
    for target in targets[1:].tolist():
        path.append(path[-1] + max(-limit_mw, min(limit_mw, gain * (target - path[-1]))))
    return np.interp(np.arange(len(instructed_mw)), np.arange(len(path)) * STRIDE, path)
