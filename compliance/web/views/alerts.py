"""Energy Emergency Alerts: units by intervals."""

import numpy as np
from django.http.response import HttpResponseBase

from compliance.errors import Unknown
from compliance.rules import clock
from compliance.rules import thresholds as t
from compliance.rules.clock import FOREVER, Month
from compliance.rules.intervals import FAIL
from compliance.rules.windows import Window
from compliance.runs import measures
from compliance.runs.columns import Row
from compliance.runs.report import Table
from compliance.runs.reports import EEA
from compliance.runs.scoring import score
from compliance.runs.units import find_unit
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
        heat=_heat(page, alert, list(units.leaf), allowed) if units.leaf else None,
    )


def _heat(page: Page, alert: Window, rows: list[Row], allowed: int) -> heat.HeatMap:
    start, strips = clock.floor(alert.start), []
    for row in rows:
        if unit := find_unit(page.view, page.month, row["unit"], page.qse):
            within = measures.eea_scores(page.view, unit, score(page.view, unit), alert, page.qse)
            failures = np.flatnonzero(within.state == FAIL).tolist()
            strip = heat.Strip(
                unit.name,
                within.state,
                start,
                cell_url=page.url("interval", unit.name),
                url=page.url("unit", unit.name),
                estimated=heat.estimates(within),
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
