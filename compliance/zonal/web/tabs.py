"""The three zonal pages. One is offered only when the viewer's month has its inputs."""

from django.http.response import HttpResponseBase

from compliance.runs.report import Report
from compliance.web.page import Page
from compliance.zonal import reports, system_reports

SCORES = (
    *(reports.SCE_SCORES, reports.PLAN_SCORES),
    *(system_reports.QUALIFICATION, system_reports.BUL_STANDING, system_reports.BUL_DEPLOYMENTS),
)
SYSTEM = (
    *(system_reports.CPS1, system_reports.RESPONSES),
    *(system_reports.REGULATION_DAYS, system_reports.WIND_PERSISTENCE),
)
_TABS = {
    "zonal": ("QSEs", SCORES),
    "zonal_proposals": ("Three proposals", (reports.BACK_CAST,)),
    "zonal_system": ("The system", SYSTEM),
}


def available(page: Page, report: Report) -> bool:
    return not report.lacks(page.query(report))


def offered(page: Page) -> dict[str, str]:
    """Each route, with its label."""
    return {
        route: label
        for route, (label, held) in _TABS.items()
        if any(available(page, report) for report in held)
    }


def render(page: Page, route: str, template: str, **context: object) -> HttpResponseBase:
    """The page, with the inputs that each of its other reports is waiting for."""
    label, held = _TABS[route]
    waiting = {each.title: lacks for each in held if (lacks := each.lacks(page.query(each)))}
    tabs = offered(page) | {route: label}
    return page.render(
        f"zonal/{template}.html",
        status=200,
        title="Zonal measures",
        tabs=[(each, tabs[each]) for each in _TABS if each in tabs],
        route=route,
        waiting=waiting.items(),
        **context,
    )
