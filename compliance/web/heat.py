"""Heat maps: strips of cells. Each state has its own shape, so none depends on colour."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from django.template.loader import render_to_string
from numpy.typing import NDArray

from compliance.rules import clock
from compliance.rules.intervals import NO_DATA, STATES, Scores
from compliance.rules.scans import Bools
from compliance.runs.units import Unit
from compliance.web import words

# The top and the height of each bar that draws a state, in a strip 20 high.
Shapes = Mapping[str, Sequence[tuple[int, int]]]
STATE_SHAPES: Shapes = {
    "no_data": (),
    "offline": ((9, 2),),
    "in_portfolio": ((4, 3), (13, 3)),
    "excluded": ((2, 7),),
    "not_curtailed": ((11, 7),),
    "pass": ((2, 16),),
    "fail": ((0, 20),),
}
_ESTIMATED = ((18, 2),)
# With no more columns than this, the cells are drawn apart.
_COUNTABLE = 100
DAY_COLUMNS = clock.DAY // clock.INTERVAL


@dataclass(frozen=True)
class Strip:
    label: str
    # Each cell's place among the map's shapes.
    states: NDArray[np.uint8]
    # The time of its first cell, and that cell's column.
    start: datetime
    column: int = 0
    # Where its cells lead, given their time as `at`, and where its label leads.
    cell_url: str = ""
    url: str = ""
    estimated: Bools | None = None
    # A cell to point out.
    marked: int | None = None
    aside: str = ""


@dataclass(frozen=True)
class HeatMap:
    title: str
    strips: Sequence[Strip]
    columns: int
    # Percentages of the width, with their labels.
    ticks: Sequence[tuple[float, str]]
    shapes: Shapes = field(default_factory=lambda: STATE_SHAPES)
    step: timedelta = clock.INTERVAL
    # What the marked cells are, and how to write one.
    marking: str = ""
    mark: str = ""

    def _drawn(self, strip: Strip) -> dict[str, object]:
        paths = {
            name: _bars(strip.states == code, strip.column, bars)
            for code, (name, bars) in enumerate(self.shapes.items())
        }
        if strip.estimated is not None:
            paths["estimated"] = _bars(strip.estimated, strip.column, _ESTIMATED)
        if self.columns <= _COUNTABLE:
            paths["gaps"] = "".join(f"M{n},0v20" for n in range(1, self.columns))
        marked = None if strip.marked is None else strip.column + strip.marked + 0.5
        return {
            "strip": strip,
            "paths": {name: path for name, path in paths.items() if path},
            "cells": (strip.states + ord("0")).tobytes().decode(),
            "start": int(strip.start.timestamp()),
            "marked": marked and f"{marked / self.columns * 100:.3f}",
        }

    def __str__(self) -> str:
        states = np.concatenate([np.zeros(0, np.uint8), *(each.states for each in self.strips)])
        counts = np.bincount(states, minlength=len(self.shapes)).tolist()
        legend = [
            (name, bars, count)
            for (name, bars), count in zip(self.shapes.items(), counts, strict=True)
        ][::-1]
        estimated = sum(int(s.estimated.sum()) for s in self.strips if s.estimated is not None)
        context = {
            "heat": self,
            "rows": [self._drawn(strip) for strip in self.strips],
            "names": ";".join(map(words.label, self.shapes)),
            "step": int(self.step.total_seconds()),
            "legend": [each for each in (*legend, ("estimated", _ESTIMATED, estimated)) if each[2]],
        }
        return render_to_string("web/parts/heat.html", context)


def _bars(cells: Bools, column: int, bars: Sequence[tuple[int, int]]) -> str:
    edges = (np.flatnonzero(np.diff(cells, prepend=False, append=False)) + column).tolist()
    return "".join(
        f"M{left},{top}H{right}v{height}H{left}z"
        for left, right in zip(edges[::2], edges[1::2], strict=True)
        for top, height in bars
    )


def estimates(scores: Scores) -> Bools:
    return np.asarray(scores.estimated & (scores.state != NO_DATA))


def month_map(unit: Unit, scores: Scores, cell_url: str) -> HeatMap:
    """Columns are times on the clock, so a day on which the clocks change takes two strips."""
    assert tuple(STATE_SHAPES) == STATES
    strips, month = [], unit.month
    for day in filter(unit.span_on, month.days):
        edges = [clock.day_start(day), clock.day_end(day)]
        if changes := edges[1] - edges[0] != clock.DAY:
            edges.insert(1, edges[0] + 2 * clock.HOUR)
        for start, end in pairwise(edges):
            local = start.astimezone(clock.CENTRAL)
            first, last = ((each - month.start) // clock.INTERVAL for each in (start, end))
            label = f"{local:%a} {day.day}" + (f" {local:%Z}" if changes else "")
            piece = scores[first:last]
            column = local.hour * (clock.HOUR // clock.INTERVAL)
            strips.append(Strip(label, piece.state, start, column, cell_url, "", estimates(piece)))
    ticks = [(hour / 24 * 100, f"{hour:02}:00") for hour in range(0, 24, 3)]
    return HeatMap(f"The state of each interval of {unit.name}", strips, DAY_COLUMNS, ticks)
