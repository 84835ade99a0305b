"""The statements' charts. Floats place the marks; every figure shown is the exact one."""

from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

import numpy as np

from compliance.ledger.view import LedgerView
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.runs import traces
from compliance.runs.columns import Row
from compliance.web import axes, words
from compliance.web.chart import Chart, Style
from settlement.rules.curves import Curve, Point
from settlement.runs.emergency import Payment
from settlement.runs.parties import Party

K = TypeVar("K")


def bars(
    title: str,
    axis: axes.Axis,
    amounts: Mapping[K, Decimal | None],
    name: Callable[[K], str],
    url: Callable[[K], str],
) -> Chart | None:
    """Net amounts, one for each of the axis's categories."""
    chart = Chart(title, axis, "$", height=220)
    kinds: list[tuple[str, int, Style]] = [("Owed", 1, "warn"), ("Paid to the QSE", -1, "actual")]
    for label, sign, style in kinds:
        own = [(n, key, a) for n, (key, a) in enumerate(amounts.items()) if a and a * sign > 0]
        if own:
            chart.points(
                label,
                [n for n, _, _ in own],
                [amount for _, _, amount in own],
                style,
                titles=[f"{name(key)}: {words.dollars(amount)}" for _, key, amount in own],
                urls=[url(key) for _, key, _ in own],
                shape="bar",
            )
    return chart if chart.marks else None


def _between(curve: Curve, low: Fraction, high: Fraction) -> list[Point]:
    inside = [point for point in curve.points if low <= point[0] < high]
    return [(low, curve.height(low)), *inside, (high, curve.height(high))]


def _line(chart: Chart, label: str, points: list[Point], style: Style) -> None:
    chart.line(label, [float(mw) for mw, _ in points], [float(price) for _, price in points], style)


def offer(payment: Payment) -> Chart | None:
    """The curve, and the rectangle whose area, over a quarter of an hour, is the payment."""
    if payment.pricing is None or payment.before is None or not payment.steps:
        return None
    curve, bp = payment.pricing.curve, Fraction(payment.before.mw)
    offered, cap = payment.offer.curve, payment.offer.cap
    levels = [bp, *(Fraction(step.ebp_mw) for step in payment.steps)]
    levels += [offered.points[0][0], offered.last_mw] if offered else []
    low, high = min(levels), max(levels)
    axis = axes.numbers(float(low), float(high + (high - low) / 20), "MW", count=7)
    chart = Chart(
        f"Offer curve of {payment.resource.resource}", axis, "$/MWh", height=320, include=[0]
    )

    left, right = Fraction(axis.low), Fraction(axis.high)
    if offered:
        _line(chart, "Offer curve", _between(offered, left, offered.last_mw), "actual")
        if curve != offered or payment.pricing.ceiling:
            _line(chart, "Its extension", _between(curve, offered.last_mw, right), "second")
    if cap:
        _line(chart, "Cap", _between(cap, left, right), "faint" if offered else "actual")

    price = payment.node_price
    for leg in payment.legs:
        if leg.emre_mwh and leg.emrepr and leg.ebpwapr is not None:
            # Under rtcb, generation counts from no lower than 0 and charging from no higher.
            side = max if leg is payment.generation else min
            start = float(side(bp, Fraction(0)) if payment.charging else bp)
            label = f"Paid for: {words.quantity(float(abs(leg.emre_mwh)), 3)} MWh"
            label += f" at ${words.quantity(float(leg.emrepr))}"
            ends = [start, start + 4 * float(leg.emre_mwh)]
            chart.band(label, ends, [price] * 2, [leg.ebpwapr] * 2, "good")
    if price is not None:
        label = f"Price at the node, {words.dollars(price)}"
        chart.line(label, [axis.low, axis.high], [price] * 2, "target")
    chart.moment(f"BP {words.quantity(float(bp), 1)} MW", float(bp))
    heights = [payment.pricing.height(Fraction(step.ebp_mw)) for step in payment.steps]
    chart.points(
        "Base Points in force",
        [step.ebp_mw for step in payment.steps],
        [float(each) for each in heights],
        "warn",
        titles=[f"{float(s.ebp_mw):g} MW for {float(s.seconds):g} s" for s in payment.steps],
    )
    return chart


def deviation(view: LedgerView, party: Party, row: Row, start: datetime) -> Chart:
    """Output at each scan, beside the two means that the charge compares."""
    assert party.band
    end = start + SETTLEMENT_INTERVAL
    scans = [traces.trace(view, name, start, end) for name in party.resources]
    s_mw, mean_mw = row["instructed_mw"], 4 * row["actual_mwh"]
    low, high = party.band.edges_mw(s_mw)
    chart = Chart(f"Output of {row['unit']}", axes.times(start, end), "MW", height=280)
    chart.band("Tolerance", [start, end], [low] * 2, [high] * 2, "good")
    edge = high if row["direction"] == "over" else low
    chart.band("Charged for", [start, end], [edge] * 2, [mean_mw] * 2, "bad")
    chart.line("Output", scans[0]["time"], np.sum([each["mw"].to_numpy() for each in scans], 0))
    chart.line(f"Mean output, {words.quantity(mean_mw)} MW", [start, end], [mean_mw] * 2, "second")
    chart.line(f"Instructed, {words.quantity(s_mw)} MW", [start, end], [s_mw] * 2, "target")
    return chart
