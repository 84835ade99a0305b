"""Offer curves and cap curves, in exact arithmetic."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from compliance.rules.money import six

Point = tuple[Fraction, Fraction]  # MW, $/MWh


@dataclass(frozen=True)
class Curve:
    """Linear between its points and flat beyond both ends. Two points at one MW are a step."""

    points: tuple[Point, ...]

    @classmethod
    def of(cls, points: Iterable[tuple[float | Decimal, float | Decimal]]) -> "Curve":
        return cls(tuple(sorted((Fraction(six(mw)), Fraction(six(price))) for mw, price in points)))

    @property
    def last_mw(self) -> Fraction:
        return self.points[-1][0]

    def height(self, mw: Fraction) -> Fraction:
        """At a step, the lower price: the last MW was offered at that one."""
        if mw <= self.points[0][0]:
            return self.points[0][1]
        for (left, low), (right, high) in pairwise(self.points):
            if left < mw <= right:
                return low + (high - low) * (mw - left) / (right - left)
        return self.points[-1][1]

    def mean_height(self, one_mw: Fraction, other_mw: Fraction) -> Fraction:
        """The area under the curve between two levels, over their distance."""
        if one_mw == other_mw:
            return self.height(one_mw)
        low, high = sorted((one_mw, other_mw))
        edges = [low, *(mw for mw, _ in self.points if low < mw < high), high]
        area = sum((b - a) * self.height((a + b) / 2) for a, b in pairwise(edges))
        return area / (high - low)

    def extended(self, cap: "Curve") -> "Curve":
        """6.6.9.1(2): past the last point, flat at the Mitigated Offer Cap for that point's MW."""
        return Curve((*self.points, (self.last_mw, cap.height(self.last_mw))))
