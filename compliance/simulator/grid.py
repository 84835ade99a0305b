"""What every plant shares on one day: SCED runs, demand, frequency and the Regulation signal."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from zlib import crc32

import numpy as np

from compliance.rules.clock import day_end, day_start
from compliance.rules.parameters import RTCB_FROM
from compliance.simulator.fleet import DEADBANDS_HZ, DROOP
from compliance.simulator.script import Episode, Mishap
from compliance.simulator.signals import (
    HOUR_S,
    MINUTE_S,
    RAMP_S,
    SCAN_S,
    Floats,
    Ramps,
    drift,
    generator,
    rise,
    scatter,
)

QUARTER_S = 15 * MINUTE_S
TRIP_DIP_HZ = 0.12


@dataclass(frozen=True)
class Grid:
    seed: int
    day: date
    episodes: Sequence[Episode]

    @property
    def rtcb(self) -> bool:
        return self.day >= RTCB_FROM

    @cached_property
    def start_s(self) -> float:
        return day_start(self.day).timestamp()

    @cached_property
    def end_s(self) -> float:
        return day_end(self.day).timestamp()

    def every(self, step_s: int) -> Floats:
        return np.arange(self.start_s, self.end_s, step_s)

    @cached_property
    def scans_s(self) -> Floats:
        return self.every(SCAN_S)

    @cached_property
    def runs_s(self) -> Floats:
        """SCED runs some seconds into each interval, and now and then a second time.

        The last hour of yesterday is included, so that ramps cross midnight unbroken.
        """
        steps = np.arange(int(self.start_s - HOUR_S) // RAMP_S, int(self.end_s) // RAMP_S)
        regular = steps * RAMP_S + np.rint(14 + 6 * scatter(f"{self.seed}/delay", steps))
        # On the stroke of midnight, so that a market's first interval has its Base Point.
        regular[steps * RAMP_S == self.start_s] = self.start_s
        again = regular[scatter(f"{self.seed}/again", steps) > 0.94] + 130
        return np.sort(np.concatenate([regular, again]))

    @cached_property
    def ramps(self) -> Ramps:
        return Ramps(self.scans_s, self.runs_s)

    def noise(self, name: str) -> Floats:
        """A plant's jitter, of about 1. All plants cut theirs from one long stretch."""
        first = crc32(name.encode()) % len(self.scans_s)
        return self._noise[first : first + len(self.scans_s)]

    @cached_property
    def _noise(self) -> Floats:
        key, times_s = f"{self.seed}/{self.day}/noise", np.arange(2.0 * len(self.scans_s)) * SCAN_S
        return drift(key, times_s, 150) + generator(key).uniform(-0.15, 0.15, len(times_s))

    def hour(self, times_s: Floats) -> Floats:
        """Roughly the hour of the day: a day of 23 or 25 hours is stretched to 24."""
        return (times_s - self.start_s) / (self.end_s - self.start_s) * 24

    def demand(self, times_s: Floats) -> Floats:
        """From about -1 before dawn to 1 in the late afternoon."""
        daily = np.cos((self.hour(times_s) - 17) * np.pi / 12)
        return 0.8 * daily + 0.2 * drift(f"{self.seed}/weather", times_s, 30 * HOUR_S)

    def scarcity(self, times_s: Floats) -> Floats:
        """1 during an EEA, rising before it and falling after."""
        level = np.zeros_like(times_s)
        for start_s, end_s in self._spans(Mishap.EEA):
            level += rise(times_s, start_s - QUARTER_S, QUARTER_S) - rise(times_s, end_s, HOUR_S)
        return level

    @cached_property
    def shock(self) -> Floats:
        """At each scan: 1 just after a trip, fading as the grid recovers."""
        level = np.zeros_like(self.scans_s)
        for start_s, _ in self._spans(Mishap.TRIP):
            recovery = np.exp(-np.maximum(self.scans_s - start_s, 0) / (3 * MINUTE_S))
            level += rise(self.scans_s, start_s, 2 * SCAN_S) * recovery
        return level

    @cached_property
    def frequency_hz(self) -> Floats:
        key, scans_s = f"{self.seed}/frequency", self.scans_s
        hz = 60 + 0.017 * drift(key, scans_s, 200) + 0.008 * drift(key, scans_s, 24)
        return (hz - TRIP_DIP_HZ * self.shock - 0.015 * self.scarcity(scans_s)).round(4)

    @cached_property
    def governor(self) -> dict[float, Floats]:
        """By dead-band, the share of its range with which a governor answers frequency."""
        error_hz = self.frequency_hz - 60
        return {
            band: (np.clip(error_hz, -band, band) - error_hz) / (DROOP * 60 - band)
            for band in DEADBANDS_HZ
        }

    @cached_property
    def regulation(self) -> Floats:
        """The share of its responsibility that each provider is asked for; up is positive."""
        key = f"{self.seed}/regulation"
        share = 0.8 * drift(key, self.scans_s, 840) + 0.2 * drift(key, self.scans_s, 100)
        return np.minimum(share + 2 * self.shock, 1)

    @cached_property
    def price(self) -> Floats:
        """The system's price in each quarter hour."""
        quarters_s = self.every(QUARTER_S)
        wobble = 6 * drift(f"{self.seed}/price", quarters_s, HOUR_S)
        return 18 * np.exp(self.demand(quarters_s)) + 8 + wobble + 320 * self.scarcity(quarters_s)

    def _spans(self, what: Mishap) -> list[tuple[float, float]]:
        return [episode.span_s for episode in self.episodes if episode.what is what]
