"""Charts as SVG, drawn on the server: they print, need no inline script, and fit any width.

Places are percentages of the plot, so that a narrow screen squeezes the lines but not the text.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal

import numpy as np
from django.template.loader import render_to_string

from compliance.rules.scans import Floats
from compliance.web import axes
from compliance.web.axes import Axis

Value = float | Decimal | datetime | None
Style = Literal["actual", "target", "second", "faint", "good", "bad", "warn"]
_UPRIGHT = ("span", "moment")
_LAYERS = ("span", "band", "bar", "moment", "level", "line", "point")


def _floats(values: Iterable[Value]) -> Floats:
    held = [each.timestamp() if isinstance(each, datetime) else each for each in values]
    return np.array(held, dtype=np.float64)


@dataclass(frozen=True)
class Mark:
    shape: str
    label: str
    style: Style
    x: Floats
    y: Floats
    # The other edge of a band.
    base: Floats | None = None
    # For points and bars: what each is, and where it leads.
    titles: Iterable[str] = ()
    urls: Iterable[str] = ()


class Chart:
    """Add marks, then write `{{ chart }}` in a template. None breaks a line: it is not zero."""

    def __init__(
        self,
        title: str,
        x: Axis,
        unit: str,
        *,
        y: Axis | None = None,
        height: int = 300,
        include: Iterable[float] = (),
    ):
        """`title` is for screen readers. Without `y`, the scale fits the marks and `include`."""
        self.title, self.x, self.unit, self.height = title, x, unit, height
        self._y, self._include = y, list(include)
        self.marks: list[Mark] = []

    def line(
        self, label: str, x: Iterable[Value], y: Iterable[Value], style: Style = "actual"
    ) -> None:
        self.marks.append(Mark("line", label, style, _floats(x), _floats(y)))

    def band(
        self,
        label: str,
        x: Iterable[Value],
        low: Iterable[Value],
        high: Iterable[Value],
        style: Style = "good",
    ) -> None:
        """The area between two lines."""
        self.marks.append(Mark("band", label, style, _floats(x), _floats(high), _floats(low)))

    def points(
        self,
        label: str,
        x: Iterable[Value],
        y: Iterable[Value],
        style: Style = "actual",
        *,
        titles: Iterable[str] = (),
        urls: Iterable[str] = (),
        shape: Literal["point", "bar"] = "point",
    ) -> None:
        """Bars rise from zero, and are as wide as suits `axes.categories`."""
        self.marks.append(Mark(shape, label, style, _floats(x), _floats(y), None, titles, urls))
        self._include += [0] if shape == "bar" else []

    def span(self, label: str, start: Value, end: Value, style: Style = "faint") -> None:
        """A stretch of the horizontal axis."""
        self.marks.append(Mark("span", label, style, _floats([start, end]), _floats([])))

    def level(self, label: str, y: Value, style: Style = "target") -> None:
        self.marks.append(Mark("level", label, style, _floats([]), _floats([y])))

    def moment(self, label: str, x: Value, style: Style = "faint") -> None:
        self.marks.append(Mark("moment", label, style, _floats([x]), _floats([])))

    def _fitted(self) -> Axis:
        held = [each for m in self.marks for each in (m.y, m.base) if each is not None]
        values = np.concatenate([*held, self._include])
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        # Room above and below, but none past zero.
        room = (high - low) * 0.04
        low, high = low - room if low else 0.0, high + room if high else 0.0
        return axes.numbers(float(low), float(high), count=max(2, self.height // 60))

    def _drawn(self, mark: Mark, y_axis: Axis) -> dict[str, object]:
        def down(values: Floats) -> Floats:
            return np.round(100 - (values - y_axis.low) / (y_axis.high - y_axis.low) * 100, 2)

        x = np.round((mark.x - self.x.low) / (self.x.high - self.x.low) * 100, 3)
        y = down(mark.y)
        drawn: dict[str, object] = {"shape": mark.shape, "label": mark.label, "style": mark.style}
        if mark.shape in ("line", "band"):
            base = None if mark.base is None else down(mark.base)
            return drawn | {"path": "".join(_path(x, y, base))}
        if mark.shape in ("point", "bar"):
            zero, width = float(down(np.zeros(1))[0]), 70 / (self.x.high - self.x.low)
            titles, urls = iter(mark.titles), iter(mark.urls)
            items = [
                {"x": a, "y": b, "title": next(titles, ""), "url": next(urls, "")}
                | {"left": a - width / 2, "top": min(b, zero), "height": abs(b - zero)}
                for a, b in zip(x.tolist(), y.tolist(), strict=True)
            ]
            known = [item for item, each in zip(items, y, strict=True) if np.isfinite(each)]
            return drawn | {"items": known, "width": width}
        if mark.shape == "level":
            return drawn | {"y": float(y[0])}
        x = np.clip(x, 0, 100)
        return drawn | {"x": float(x[0]), "width": float(x[-1] - x[0]), "late": x[0] > 60}

    def _readout(self) -> str:
        """The lines' values, for the pointer to show."""

        def listed(values: Floats) -> list[float | None]:
            return [None if np.isnan(each) else each for each in np.round(values, 3).tolist()]

        lines = [(m.label, listed(m.x), listed(m.y)) for m in self.marks if m.shape == "line"]
        scale = {"low": self.x.low, "high": self.x.high, "timed": self.x.timed, "of": self.x.label}
        return json.dumps(scale | {"unit": self.unit, "lines": lines}, separators=(",", ":"))

    def __str__(self) -> str:
        y_axis = self._y or self._fitted()
        shown = [m for m in self.marks if m.shape in _UPRIGHT or np.isfinite(m.y).any()]
        # The measured line lies over those that it is compared with.
        layered = sorted(shown, key=lambda m: (_LAYERS.index(m.shape), m.style == "actual"))
        marks = [self._drawn(mark, y_axis) for mark in layered]
        keyed = (m for m in shown if m.label and m.shape not in ("level", "moment"))
        context = {
            "chart": self,
            "marks": marks,
            "legend": {mark.label: mark for mark in keyed}.values(),
            "x_ticks": [(round(self.x.share(at), 2), text) for at, text in self.x.ticks],
            "y_ticks": [(round(100 - y_axis.share(at), 2), text) for at, text in y_axis.ticks],
            "readout": self._readout(),
        }
        return render_to_string("web/parts/chart.html", context)


def _path(x: Floats, y: Floats, base: Floats | None) -> Iterator[str]:
    """A piece for each run of known values."""
    known = np.isfinite(y) if base is None else np.isfinite(y) & np.isfinite(base)
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        corners = list(zip(x[first:last].tolist(), y[first:last].tolist(), strict=True))
        if base is not None:
            corners += zip(
                x[first:last][::-1].tolist(), base[first:last][::-1].tolist(), strict=True
            )
        yield "M" + " ".join(f"{a:g},{b:g}" for a, b in corners) + ("h0" if base is None else "Z")
