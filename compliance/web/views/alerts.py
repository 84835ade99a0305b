"""Energy Emergency Alerts: units by intervals."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np
from django.http.response import HttpResponseBase

from compliance.errors import Unknown
from compliance.rules import clock
from compliance.rules import thresholds as t
from compliance.rules.clock import FOREVER, Month
from compliance.rules.intervals import FAIL, Scores
from compliance.rules.windows import Window
from compliance.runs import measures
from compliance.runs.report import Table
from compliance.runs.reports import EEA
from compliance.runs.scoring import score
from compliance.runs.units import candidates
from compliance.web import axes, heat
from compliance.web.listing import Listing
from compliance.web.page import Page, page


@page()
def eea(page: Page) -> HttpResponseBase:
    """The one that began `at`, or else the month's first."""
    asked = clock.parse_time(page.get("at")) if page.get("at") else None
    if asked and page.get("month") in ("", str(Month.of(asked))):
        page.set_month(Month.of(asked))
    else:
        asked = None
    begun = measures.eeas_begun(page.view, page.month)
    alert = next((each for each in begun if asked in (None, each.start)), None)
    if alert is None and asked:
        raise Unknown(f"no EEA began at {clock.shown(asked)}")
    if alert is None:
        return page.render("web/eea.html", title="Energy Emergency Alerts")
    table = page.run(EEA)
    rows = [row for row in table.rows if row["eea_start"] == clock.iso(alert.start)]
    units = Listing(
        page,
        "eea",
        Table(rows, table.notes, table.columns),
        title="Units",
        shown=("unit", "qse", "verdict", "failed", "scored", "excluded", "no_data", "basis"),
        sort="-failed",
        size=25,
        drawn=True,
    )
    names = tuple(row["unit"] for row in units.leaf)
    allowed = page.view.rules(clock.operating_day(alert.start))[t.EEA_FAILURES]
    return page.render(
        "web/eea.html",
        title="Energy Emergency Alert",
        alert=alert,
        still_open=alert.end == FOREVER,
        others=[(clock.iso(each.start), each == alert) for each in begun],
        allowed=allowed,
        verdicts={
            verdict: sum(row["verdict"] == verdict for row in rows)
            for verdict in ("fail", "pass", "not_scored")
        },
        units=units,
        heat=_heat(page, alert, names, allowed) if names else None,
    )


def _scores(page: Page, alert: Window, names: Sequence[str]) -> dict[str, Scores]:
    view, held = page.view, candidates(page.view, page.month)
    units = (unit.seen_by(page.qse) for unit in held if unit.name in names)
    # Copied, since a slice would keep the whole month's arrays alive.
    return {
        unit.name: deepcopy(measures.eea_scores(view, unit, score(view, unit), alert, page.qse))
        for unit in units
    }


def _heat(page: Page, alert: Window, names: tuple[str, ...], allowed: int) -> heat.HeatMap:
    start, strips = clock.floor(alert.start), []
    scores = page.shared((alert, names), lambda: _scores(page, alert, names))
    for name in filter(scores.__contains__, names):
        failures = np.flatnonzero(scores[name].state == FAIL).tolist()
        strip = heat.Strip(
            name,
            scores[name].state,
            start,
            cell_url=page.url("interval", name),
            url=page.url("unit", name),
            estimated=heat.estimates(scores[name]),
            marked=failures[allowed] if len(failures) > allowed else None,
            aside=f"{len(failures)} failed" if failures else "",
        )
        strips.append(strip)
    columns = max([1, *(len(strip.states) for strip in strips)])
    axis = axes.times(start, start + columns * clock.INTERVAL)
    return heat.HeatMap(
        "The state of each unit in each interval of the EEA",
        strips,
        columns,
        [(axis.share(at), text) for at, text in axis.ticks if axis.share(at) < 95],
        marking="The failure that is one too many",
        mark=str(allowed + 1),
    )
