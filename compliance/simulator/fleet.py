"""Who is in the market: a cast of twelve with stories, and as many extras as are asked for."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from compliance.simulator.signals import generator

DROOP = 0.05
DEADBANDS_HZ = ELECTRONIC_HZ, MECHANICAL_HZ, LOAD_HZ = 0.017, 0.034, 0.036


class Fault(StrEnum):
    SLOW_RAMP = "slow_ramp"
    STEADY_OFFSET = "steady_offset"
    FROZEN_TELEMETRY = "frozen_telemetry"
    REGULATION_NOT_FOLLOWED = "regulation_not_followed"
    CURTAILMENT_IGNORED = "curtailment_ignored"
    NOISE = "noise"


@dataclass(frozen=True)
class Technology:
    name: str
    kind: str
    fuel: str | None
    typical_mw: float
    # The LSL and the Regulation responsibility, as shares of capacity.
    lsl_share: float
    regulation_share: float
    offer_price: float
    faults: tuple[Fault, ...]
    deadband_hz: float = ELECTRONIC_HZ


_ANY = (Fault.STEADY_OFFSET, Fault.FROZEN_TELEMETRY, Fault.NOISE)
_THERMAL = (Fault.SLOW_RAMP, *_ANY)
_REGULATING = (Fault.REGULATION_NOT_FOLLOWED, *_THERMAL)
_WEATHER = (Fault.CURTAILMENT_IGNORED, Fault.FROZEN_TELEMETRY)

STEAM = Technology("STEAM", "generator", "coal", 450, 0.3, 0, 24, _THERMAL, MECHANICAL_HZ)
GAS = Technology("GAS", "generator", "gas", 320, 0.25, 0.15, 31, _REGULATING)
PEAKER = Technology("PEAKER", "generator", "gas", 180, 0.25, 0, 75, _THERMAL)
COGEN = Technology("COGEN", "generator", "gas", 140, 0.4, 0, 28, _THERMAL)
WIND = Technology("WIND", "irr", "wind", 200, 0, 0, -12, _WEATHER)
SOLAR = Technology("SOLAR", "irr", "solar", 160, 0, 0, -5, _WEATHER)
BATTERY = Technology("BATTERY", "esr", "battery", 100, -1, 0.3, 55, _REGULATING)
LOAD = Technology("LOAD", "clr", None, 120, 0.2, 0.1, 0, _ANY, LOAD_HZ)

# Shares of the extras, by number.
MIX = {STEAM: 0.07, GAS: 0.2, PEAKER: 0.15, WIND: 0.25, SOLAR: 0.15, BATTERY: 0.18}


@dataclass(frozen=True)
class Plant:
    name: str
    qse: str
    technology: Technology
    capacity_mw: float
    group: str | None = None
    # A fault that comes back every day, and the share of the day that it lasts.
    habit: Fault | None = None
    habit_share: float = 0

    @property
    def site(self) -> str:
        """A group's members share their weather, curtailment, habits and Resource Node."""
        return self.group or self.name

    @property
    def settlement_point(self) -> str:
        return f"{self.site}_RN"


BRAZOS, GULF, LLANO, PECOS = "SIM_BRAZOS", "SIM_GULF", "SIM_LLANO", "SIM_PECOS"

SLOW_STEAM = Plant("SIM_STEAM_1", BRAZOS, STEAM, 420, None, Fault.SLOW_RAMP, 0.5)
BIG_STEAM = Plant("SIM_STEAM_2", BRAZOS, STEAM, 780, None, Fault.NOISE, 0.02)
MARGINAL_GAS = Plant("SIM_GAS_1", BRAZOS, GAS, 340, None, Fault.STEADY_OFFSET, 0.14)
SOUND_PEAKER = Plant("SIM_PEAKER_1", GULF, PEAKER, 180)
TIRED_PEAKER = Plant("SIM_PEAKER_2", GULF, PEAKER, 160, None, Fault.FROZEN_TELEMETRY, 0.06)
REFINERY = Plant("SIM_COGEN_1", GULF, COGEN, 140, None, Fault.STEADY_OFFSET, 0.04)
SMELTER = Plant("SIM_LOAD_1", GULF, LOAD, 120, None, Fault.NOISE, 0.03)
RANCH = Plant("SIM_RANCH_1", LLANO, WIND, 150, "SIM_RANCH", Fault.CURTAILMENT_IGNORED, 0.25)
LONE_WIND = Plant("SIM_WIND_1", LLANO, WIND, 220, None, Fault.CURTAILMENT_IGNORED, 0.02)
STORE = Plant("SIM_BATTERY_1", PECOS, BATTERY, 100, None, Fault.REGULATION_NOT_FOLLOWED, 0.08)

CAST = (
    RANCH,
    replace(RANCH, name="SIM_RANCH_2", capacity_mw=110),
    SLOW_STEAM,
    BIG_STEAM,
    MARGINAL_GAS,
    SOUND_PEAKER,
    TIRED_PEAKER,
    REFINERY,
    SMELTER,
    LONE_WIND,
    STORE,
    Plant("SIM_SOLAR_1", PECOS, SOLAR, 160),
)


def extras(count: int, seed: int) -> list[Plant]:
    """Plants over one QSE in twelve, the largest with about a seventh of them."""
    random = generator(f"{seed}/extras")
    qses = max(1, count // 12)
    weights = 1 / np.arange(1, qses + 1) ** 0.85
    plants: list[Plant] = []
    while len(plants) < count:
        number = len(plants) + 1
        technology = list(MIX)[random.choice(len(MIX), p=list(MIX.values()))]
        qse = number if number <= qses else 1 + random.choice(qses, p=weights / weights.sum())
        plant = Plant(
            f"SIM_{technology.name}_{number:04}",
            f"SIM_QSE_{qse:03}",
            technology,
            float(round(technology.typical_mw * random.uniform(0.5, 1.5))),
            habit=technology.faults[random.integers(len(technology.faults))],
            habit_share=min(0.5, random.exponential(0.04)),
        )
        if technology is WIND and number < count and random.random() < 0.2:
            plant = replace(plant, group=f"SIM_RANCH_{number:04}")
            plants.append(replace(plant, name=f"{plant.name}_B"))
        plants.append(plant)
    return plants
