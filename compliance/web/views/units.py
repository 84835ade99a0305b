"""A unit's month."""

import numpy as np
from django.http.response import HttpResponseBase

from compliance.errors import Unknown
from compliance.rules import clock, criteria, exclusions
from compliance.rules.clock import Month
from compliance.rules.intervals import EXCLUDED, FAIL, Scores
from compliance.rules.postings import GENERATION_ITEMS, LOAD_ITEMS
from compliance.rules.thresholds import HIGH_BAND, LOW_BAND
from compliance.runs import measures, staleness
from compliance.runs.causes import CAUSES
from compliance.runs.columns import Row
from compliance.runs.measures import GREDP
from compliance.runs.models import Published
from compliance.runs.scoring import interval_start, score
from compliance.runs.units import Unit, find_unit
from compliance.web import axes, heat, words
from compliance.web.chart import Chart
from compliance.web.listing import Listing
from compliance.web.page import Page, page

_TREND_MONTHS = 12


def unit_of(page: Page, name: str) -> Unit | None:
    """None if it is registered but has no score of its own in the page's month."""
    known = page.view.registry.require("unit", name, page.qse)
    return find_unit(page.view, page.month, known, page.qse)


@page()
def unit(page: Page, name: str) -> HttpResponseBase:
    found = unit_of(page, name)
    if found is None or page.watch(GREDP.name) or not GREDP.applies(page.view, page.month):
        return page.render("web/unscored.html", title=name.upper())
    scores, last = score(page.view, found), found.spans[-1]
    row, *alerts = (each.row for each in measures.results_of(page.view, found, page.qse))
    failures = np.flatnonzero(scores.state == FAIL)
    return page.render(
        "web/unit.html",
        title=found.name,
        within="home",
        row=row,
        span=last,
        criterion=criteria.criterion(last.kind, last.rules),
        unconfirmed=row["unconfirmed"].replace(";", ", "),
        heat=heat.month_map(found, scores, page.url("interval", found.name)),
        first_failure=len(failures) and clock.iso(interval_start(found.month, int(failures[0]))),
        exclusions=_exclusions(scores),
        alerts=alerts,
        postings=_postings(row),
        bands=(last.rules[LOW_BAND], last.rules[HIGH_BAND]),
        trend=_trend(page, found, row),
    )


@page()
def causes(page: Page, name: str) -> HttpResponseBase:
    """Apart from the unit's page, since each row reads a day's telemetry."""
    found = unit_of(page, name)
    if found is None:
        raise Unknown(f"{name} has no score in {page.month}")
    runs = Listing(
        page,
        "causes",
        page.run(CAUSES, found.name),
        title="Runs of failures, and their likely causes",
        shown=("run_start", "failed", "cause", "evidence"),
        links={"run_start": lambda row: page.url("interval", found.name, at=row["run_start"])},
        empty="No interval failed in this month.",
        size=8,
        lazy=True,
    )
    return page.render("web/tables.html", title=found.name, tables=[runs])


def _exclusions(scores: Scores) -> list[tuple[str, str, int]]:
    reasons = scores.reasons[scores.state == EXCLUDED]
    return [
        (name, reason.meaning, count)
        for name, reason in exclusions.REASONS.items()
        if (count := int(np.count_nonzero(reasons & exclusions.mask(name))))
    ]


def _postings(row: Row) -> list[tuple[str, str, list[float | None]]]:
    """The items of paragraph (5), as the shares in the low, middle and high band."""
    items = LOAD_ITEMS if row["kind"] == "clr" else GENERATION_ITEMS
    return [
        (f"{among}, in {shown}", ", ".join(letters), [row[f"{each}_by_{by}"] for each in letters])
        for among, letters in zip(("Released", "Regulating"), items, strict=True)
        for by, shown in (("pct", "%"), ("mw", "MW"))
    ]


def _earlier(page: Page, unit: Unit, months: list[Month]) -> dict[Month, Row]:
    """A month that the unit shared between QSEs is left out of a QSE's trend."""
    rows = {}
    if page.view.standing:
        published = Published.objects.filter(
            month__in=map(str, months), measure=GREDP.name, kind="monthly", subject=unit.name
        )
        for each in published:
            if page.qse is None or each.qses == [page.qse]:
                rows[Month.parse(each.month)] = each.row
        return rows
    for month in months:
        held = find_unit(page.view, month, unit.name, page.qse)
        if held and GREDP.applies(page.view, month):
            rows[month] = measures.results_of(page.view, held, page.qse)[0].row
    return rows


def _trend(page: Page, unit: Unit, row: Row) -> Chart:
    months = [each for each in staleness.known_months() if each <= unit.month + 3][-_TREND_MONTHS:]
    rows = _earlier(page, unit, [each for each in months if each != unit.month]) | {unit.month: row}
    months = sorted(each for each in rows if rows[each]["scored"]) or [unit.month]
    labels = [f"{each.first_day:%b}" for each in months]
    years = " to ".join(dict.fromkeys(str(each.year) for each in (months[0], months[-1])))
    chart = Chart("Share passed by month", axes.categories(labels, years), "% passed", height=160)
    places = range(len(months))
    chart.line("", places, [rows[each]["pass_pct"] for each in months], "faint")
    chart.level(f"Required: {row['required_pct']:g} %", row["required_pct"])
    for verdict in ("pass", "fail"):
        chosen = [n for n in places if rows[months[n]]["verdict"] == verdict]
        shares = [rows[months[n]]["pass_pct"] for n in chosen]
        chart.points(
            verdict.title(),
            chosen,
            shares,
            "good" if verdict == "pass" else "bad",
            titles=[
                f"{labels[n]}: {words.share(share)} %"
                for n, share in zip(chosen, shares, strict=True)
            ],
            urls=[page.url("unit", unit.name, month=months[n]) for n in chosen],
        )
    return chart
