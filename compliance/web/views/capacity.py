"""Unannounced capacity tests."""

from django.http.response import HttpResponseBase

from compliance.capacity import chart as drawn
from compliance.capacity import reports
from compliance.capacity.measures import CAPACITY
from compliance.rules import clock
from compliance.rules.capacity.violations import MEANINGS
from compliance.rules.clock import Month
from compliance.runs.explanation import Question, explain
from compliance.web import axes, words
from compliance.web.chart import Chart
from compliance.web.listing import Listing
from compliance.web.page import Page, page


@page()
def capacity_tests(page: Page) -> HttpResponseBase:
    tests = Listing(
        page,
        "capacity-tests",
        page.run(reports.CAPACITY_TESTS),
        title="Tests",
        links=dict.fromkeys(
            ("resource", "vdi_at"), lambda row: page.url("capacity_test", row["vdi"].split(";")[0])
        ),
        empty="An administrator records the VDI that starts a test, and it then shows here.",
    )
    others = [
        Listing(page, report.name, page.run(report), title=report.title, empty=empty, size=10)
        for report, empty in (
            (reports.RETESTS, "No retest was requested in this month."),
            (reports.SEASONAL_HSL, "No HSL has been submitted or demonstrated in this Season."),
        )
    ]
    return page.render("web/capacity_tests.html", title="Capacity tests", tables=[tests, *others])


@page()
def capacity_test(page: Page, vdi: str) -> HttpResponseBase:
    found = drawn.chart(page.view, vdi, page.qse)
    test = found.test
    page.set_month(Month.of(test.vdi_at))
    page.watch(CAPACITY.name)
    question = Question(page.view, test.resources[0], page.month, test.vdi_at, page.qse)
    return page.render(
        "web/capacity_test.html",
        title=f"Capacity test of {test.tested_as}",
        test=test,
        judgement=test.judgement,
        began=clock.iso(test.vdi_at),
        violations=[(name, MEANINGS[name]) for name in test.violations],
        chart=_chart(found),
        sections=[each for each in explain(question) if "apacity test" in each.title],
    )


def _chart(found: drawn.Chart) -> Chart:
    test, judgement, scans = found.test, found.test.judgement, found.scans
    seconds = scans["time"].dt.epoch("s").to_numpy()
    chart = Chart(
        f"Output of {test.tested_as} in its test",
        axes.times(scans["time"][0], scans["time"][-1]),
        "MW",
        height=340,
    )
    chart.line("This QSE's share" if test.partial else "Output", seconds, scans["mw"].to_numpy())
    chart.moment("VDI", test.vdi_at, "target")
    for mark in judgement.marks:
        name = "Target" if mark.mw == judgement.target_mw else "First mark"
        chart.level(f"{name}: {words.quantity(mark.mw, 1)} MW", mark.mw)
        if mark.due_at:
            minutes = (mark.due_at - test.vdi_at) // clock.MINUTE
            chart.moment(f"{name} due, {minutes} min", mark.due_at, "bad")
            if not mark.met:
                chart.points("Deadline missed", [mark.due_at], [mark.mw], "bad")
        if mark.met:
            chart.points("Reached in time", [mark.reached_at], [mark.mw], "good")
    if hold := judgement.hold:
        chart.span("The hold", hold.start, hold.end, "actual")
        chart.line("Mean in the hold", [hold.start, hold.end], [hold.mean_mw] * 2, "second")
    return chart
