"""The task force's four system measures, on one page."""

from collections import Counter
from collections.abc import Sequence

from django.http.response import HttpResponseBase

from compliance.rules import clock
from compliance.rules.clock import Month
from compliance.rules.zonal import parameters as p
from compliance.runs.columns import Row
from compliance.web import axes
from compliance.web.chart import Chart
from compliance.web.listing import Listing
from compliance.web.page import Page, page
from compliance.zonal.system import ROLLING_MONTHS
from compliance.zonal.web import tabs

_LABELS = {
    "mw_per_tenth_hz": "MW per 0.1 Hz",
    "cps1_12_months": "Twelve months",
    "months": "Months with data",
}


@page()
def system(page: Page) -> HttpResponseBase:
    held = [each for each in tabs.SYSTEM if tabs.available(page, each)]
    tables = {each.name: page.run(each) for each in held}
    cps1, responses, days = (
        tables[name].rows if name in tables else []
        for name in ("cps1", "frequency-response", "regulation-days")
    )
    verdicts = Counter(row["verdict"] for row in responses)
    breaches = [row["breaches"] for row in days if row["breaches"] is not None]
    turns = [row["reversals"] for row in days if row["reversals"] is not None]
    return tabs.render(
        page,
        "zonal_system",
        "system",
        latest=cps1[-1] if cps1 else None,
        failed=verdicts["fail"],
        scored=verdicts["fail"] + verdicts["pass"],
        breaches=sum(breaches) if breaches else None,
        reversals=sum(turns) / len(turns) if turns else None,
        cps1_chart=_cps1_chart(page, cps1) if cps1 else None,
        reversals_chart=_reversals_chart(page, days) if turns else None,
        tables=[
            Listing(page, each.name, tables[each.name], title=each.title, labels=_LABELS, size=12)
            for each in held
        ],
    )


def _cps1_chart(page: Page, rows: Sequence[Row]) -> Chart:
    year = [page.month + n for n in range(1 - ROLLING_MONTHS, 1)]
    axis = axes.categories([f"{month.first_day:%b}" for month in year])
    chart = Chart("CPS1 by month", axis, "CPS1", height=240)
    places = [year.index(Month.parse(row["month"])) for row in rows]
    scores = [row["cps1"] for row in rows]
    titles = [f"{row['month']}: {row['cps1']}" for row in rows]
    chart.points("The month", places, scores, "faint", titles=titles, shape="bar")
    chart.line("Twelve months", places, [row["cps1_12_months"] for row in rows])
    chart.level("Pass mark", page.view.rules(page.month.last_day)[p.SCPS1_REQUIRED])
    return chart


def _reversals_chart(page: Page, rows: Sequence[Row]) -> Chart:
    month, counts = page.month, {row["day"]: row["reversals"] for row in rows}
    axis = axes.times(month.start, month.end)
    chart = Chart("Reversals of deployed Regulation by day", axis, "A day", height=240, include=[0])
    noons = [clock.day_start(day) + 12 * clock.HOUR for day in month.days]
    values = [counts.get(day.isoformat()) for day in month.days]
    chart.line("Reversals", noons, values)
    chart.points(
        "", noons, values, titles=[f"{d}: {n}" for d, n in zip(month.days, values, strict=True)]
    )
    return chart
