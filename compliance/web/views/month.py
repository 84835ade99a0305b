"""The month: each role's home, its printed report, and whether its results are fresh."""

import math
from collections.abc import Sequence
from dataclasses import replace

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase

from compliance.capacity.reports import CAPACITY_TESTS
from compliance.review.reports import FINDINGS
from compliance.rules.clock import Month
from compliance.runs import staleness
from compliance.runs.columns import Row
from compliance.runs.measure import MEASURES
from compliance.runs.publishing import bring_up_to_date
from compliance.runs.report import Table
from compliance.runs.reports import EEA, MONTHLY
from compliance.web import cells, reviews, waiting, words
from compliance.web.listing import Listing
from compliance.web.page import Page, page

# A pass by no more than this many points is close to the line.
CLOSE_PCT = 3
_LOWEST = 12
_LISTED = 5
_SHOWN = ("unit", "qse", "verdict", "pass_pct", "required_pct", "failures_left")
_SHOWN_TOO = ("scored", "excluded", "no_data", "basis", "complete")


def _margin(row: Row) -> float:
    return math.inf if row["pass_pct"] is None else row["pass_pct"] - row["required_pct"]


def _is_close(row: Row) -> bool:
    return bool(row["verdict"] == "pass" and _margin(row) <= CLOSE_PCT)


def _counts(rows: Sequence[Row]) -> dict[str, int]:
    return {
        "units": len(rows),
        "failed": sum(row["verdict"] == "fail" for row in rows),
        "close": sum(map(_is_close, rows)),
        "passed": sum(row["verdict"] == "pass" for row in rows),
        "not_scored": sum(row["verdict"] == "not_scored" for row in rows),
        "estimated": sum(row["basis"] == "estimated" for row in rows),
        "incomplete": sum(not row["complete"] for row in rows),
    }


def _scores(rows: Sequence[Row]) -> dict[str, object]:
    """The lowest scores on one scale, each with its own line. `rows` come lowest first."""
    lowest = [row for row in rows if row["scored"]][:_LOWEST]
    least = min((min(row["pass_pct"], row["required_pct"]) for row in lowest), default=80)
    step = 5 if least > 72 else 10 if least > 42 else 20
    low = max(0, math.floor((least - 1) / step) * step)

    def place(pct: float) -> str:
        return f"{(pct - low) / (100 - low) * 100:.2f}"

    return {
        "ticks": [(place(each), each) for each in range(low, 101, step)],
        "rows": [
            row
            | {"at": place(row["pass_pct"]), "line": place(row["required_pct"])}
            | {"tone": "bad" if row["verdict"] == "fail" else "warn" if _is_close(row) else "good"}
            for row in lowest
        ],
    }


def _named(page: Page, name: str, now_failing: bool) -> dict[str, object]:
    report, unit, *at = name.split(";")
    what = {MONTHLY.name: "The month", EEA.name: "The EEA of "}.get(report, "The capacity test of ")
    urls = {
        MONTHLY.name: page.url("unit", unit),
        EEA.name: page.url("eea", at=next(iter(at), None)),
    }
    return {
        "unit": unit,
        "what": what + "".join(map(words.when, at)),
        "url": urls.get(report, page.url("capacity_tests")),
        "failing": now_failing,
    }


@page()
def home(page: Page) -> HttpResponseBase:
    tables = {report.name: page.run(report) for report in reviews.JUDGED}
    rows = sorted(tables[MONTHLY.name].rows, key=_margin)
    failing = reviews.failing(lambda report: tables[report.name].rows)
    review = reviews.last(page.view, page.month, page.qse)
    changed = sorted(failing.keys() ^ set(review.event.failing)) if review else []
    tasks = list(waiting.tasks(page))
    units = Listing(
        page,
        "monthly",
        replace(tables[MONTHLY.name], rows=rows),
        title="Units",
        shown=(*_SHOWN, *_SHOWN_TOO),
        size=25,
    )
    return page.render(
        "web/home.html",
        title=f"{page.month.first_day:%B %Y}",
        counts=_counts(rows),
        close_pct=CLOSE_PCT,
        under_way=page.view.now < page.month.end,
        others={
            name: sum(each.startswith(f"{report.name};") for each in failing)
            for name, report in (("eea", EEA), ("tests", CAPACITY_TESTS))
        },
        held={"eea": len(tables[EEA.name].rows), "tests": len(tables[CAPACITY_TESTS.name].rows)},
        scores=_scores(rows),
        # A short chart leaves room beneath it.
        few=0 < sum(bool(row["scored"]) for row in rows) <= _LOWEST // 2,
        tasks=tasks[:_LISTED],
        task_count=len(tasks),
        review=review,
        changed=[_named(page, name, name in failing) for name in changed[:_LISTED]],
        changed_count=len(changed),
        seen=reviews.digest(failing),
        units=units,
    )


@page("monitor", "qse", methods=("POST",))
def mark_reviewed(page: Page) -> HttpResponseBase:
    reviews.mark(page.account, page.month, page.request.POST.get("seen", ""))
    messages.success(page.request, "The month is marked as reviewed.")
    return page.redirect("home")


def _whole(table: Table, shown: Sequence[str]) -> dict[str, object]:
    """Every row, with no controls."""
    columns = [column for name in shown for column in table.columns if column.name == name]
    return {"columns": columns, "body": cells.body(table.rows, columns, {}), "notes": table.notes}


@page()
def printed(page: Page) -> HttpResponseBase:
    monthly, alerts, tests = map(page.run, reviews.JUDGED)
    rows = sorted(monthly.rows, key=_margin)
    judged = ("verdict", "pass_pct", "required_pct", "scored", "no_data", "basis", "complete")
    failed = Table([row for row in rows if row["verdict"] == "fail"], [], monthly.columns)
    alerts.rows = [row for row in alerts.rows if row["verdict"] == "fail"]
    tested = ("resource", "vdi_at", "outcome", "target_mw", "demonstrated_mw", "violations")
    return page.render(
        "web/printed.html",
        title=f"Compliance report for {page.month.first_day:%B %Y}",
        counts=_counts(rows),
        close_pct=CLOSE_PCT,
        scores=_scores(rows),
        notes=monthly.notes,
        editions=dict.fromkeys(page.view.rules(day).edition for day in page.month.days),
        parts={
            "Units that failed the month": _whole(failed, ("unit", "qse", *judged)),
            "Units that failed in an EEA": _whole(
                alerts, ("unit", "eea_start", "failed", "scored", "basis", "complete")
            ),
            "Capacity tests": _whole(tests, tested),
            "Findings": _whole(page.run(FINDINGS), ("unit", "kind", "state", "summary")),
            "Every unit": _whole(
                Table(monthly.rows, [], monthly.columns), ("unit", "qse", *judged)
            ),
        },
    )


@page()
def freshness(page: Page) -> HttpResponseBase:
    """Polled by the mark on stale results. With no broker there is no worker, so it works."""
    stale = False
    for each in page.request.GET.getlist("of")[:20]:
        named, _, measure = each.partition(" ")
        month = Month.parse(named)
        if measure in MEASURES and staleness.is_stale(month, (measure,), page.qse):
            if settings.BROKER_URL:
                stale = True
            else:
                bring_up_to_date([month], [measure])
    if stale:
        return HttpResponse(status=204)
    note = '<p class="notice" role="status">New results are in. Reload the page to see them.</p>'
    return HttpResponse(note, headers={"HX-Trigger-After-Swap": '{"fresh": {"target": "body"}}'})
