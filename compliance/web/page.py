"""What every page starts from: who is looking, at which month, and as known when."""

from collections.abc import Callable, Hashable
from functools import cached_property, wraps
from typing import Any, TypeVar
from urllib.parse import urlencode

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.cache import add_never_cache_headers

from compliance.errors import Conflict, Forbidden, Refused, Unknown
from compliance.ledger import database
from compliance.ledger.event import Role
from compliance.ledger.lru import Lru
from compliance.ledger.view import LedgerView
from compliance.review.models import Account
from compliance.rules.clock import Month, Year
from compliance.runs import staleness
from compliance.runs.models import Owed, Run
from compliance.runs.report import Query, Report, Table
from compliance.web import navigation
from compliance.web.listing import Listing

# Every link carries these on, so that two tabs can show two dates side by side.
_CARRIED = ("month", "as_of")
# Reports with a row for every unit, which read no clock.
_TIMELESS = ("monthly", "eea", "postings")
_SHARED = Lru(32)
T = TypeVar("T")


class Page:
    def __init__(self, request: HttpRequest, account: Account):
        self.request = request
        self.account = account
        self.role = account.acts_as
        # None for those who see everything.
        self.qse: str | None = account.limit
        self.carried = {name: value for name in _CARRIED if (value := self.get(name))}
        # The months and measures shown whose results wait to be recomputed.
        self.stale: dict[Month, set[str]] = {}

    def get(self, name: str) -> str:
        """A query parameter, or the empty string."""
        return self.request.GET.get(name, "").replace("\0", "").strip()

    @cached_property
    def view(self) -> LedgerView:
        return database.as_of(self.as_of or None)

    @property
    def as_of(self) -> str:
        return self.carried.get("as_of", "")

    @cached_property
    def months(self) -> list[Month]:
        """Those that have data."""
        staleness.collect()
        return staleness.known_months()

    @cached_property
    def month(self) -> Month:
        """The one asked for, or else the latest with data that is over."""
        if "month" in self.carried:
            return Month.parse(self.carried["month"])
        over = [each for each in self.months if each.end <= self.view.now]
        return max(over or self.months or [Month.of(self.view.now)])

    def set_month(self, month: Month) -> None:
        """For a page whose subject settles the month."""
        self.month, self.carried["month"] = month, str(month)

    def url(self, route: str, /, *args: object, **params: object) -> str:
        """A link that keeps the month and the date. A parameter of None is left out."""
        given = {name: value for name, value in (self.carried | params).items() if value}
        return reverse(route, args=args) + (f"?{urlencode(given)}" if given else "")

    def here(self, **changes: object) -> str:
        """This page with some parameters changed."""
        merged = {name: self.get(name) for name in self.request.GET} | changes
        given = {name: value for name, value in merged.items() if value}
        path = self.request.get_full_path().partition("?")[0]
        return path + (f"?{urlencode(given)}" if given else "")

    def redirect(self, route: str, /, *args: object, **params: object) -> HttpResponse:
        return HttpResponseRedirect(self.url(route, *args, **params))

    def query(self, report: Report, unit: str | None = None, month: Month | None = None) -> Query:
        """The viewer's query of a report, for the page's month or its year."""
        if self.role not in report.roles:
            raise Forbidden(f"the {report.name} report is for: {', '.join(report.roles)}")
        month = month or self.month
        period = str(month.year if report.period is Year else month)
        return report.query(self.view, period, unit, self.qse, stale_ok=True)

    def run(self, report: Report, unit: str | None = None, month: Month | None = None) -> Table:
        """A report from the published results. If they are stale, the page says so."""
        query = self.query(report, unit, month)
        if isinstance(query.period, Month) and self.watch(*report.measures, month=query.period):
            note = f"The first results for {query.period} are being computed."
            return Table([], [note], report.columns)
        if report.name not in _TIMELESS:
            return report.run(query)
        table = self.shared((report.name, query.period, query.unit), lambda: report.run(query))
        return Table(list(table.rows), list(table.notes), table.columns)

    def shared(self, key: Hashable, build: Callable[[], T]) -> T:
        """Work that reads only the ledger, done once for all who see the same events."""
        last = self.view.at(self.view.position)
        # A salt is random, so it tells apart two ledgers of one length.
        return _SHARED.get((key, self.qse, self.view.standing, last and last.salt), build)

    def watch(self, *measures: str, month: Month | None = None) -> bool:
        """Mark the page while these measures are stale. Returns whether one has never run."""
        month = month or self.month
        if not measures or not self.view.standing:
            return False
        if not staleness.is_stale(month, measures, self.qse):
            return False
        self.stale.setdefault(month, set()).update(measures)
        run = Run.objects.filter(month=str(month)).values("measure")
        owed = Owed.objects.filter(month=str(month), measure__in=measures)
        return bool(self.view.index(month).series) and owed.exclude(measure__in=run).exists()

    def render(self, template: str, /, status: int = 200, **context: object) -> HttpResponseBase:
        """The page or, if that is what was asked for, one of its tables alone or as a file."""
        values = (v if isinstance(v, list) else [v] for v in context.values())
        for table in (each for held in values for each in held if isinstance(each, Listing)):
            if answer := table.answer():
                return answer
        return render(self.request, template, {"page": self, **context}, status=status)

    @property
    def navigation(self) -> dict[navigation.Section, list[navigation.Link]]:
        return navigation.sections(self)

    @property
    def simulated(self) -> bool:
        return self.view.index(self.month).simulated

    @property
    def given_up(self) -> bool:
        """Whether the workers have stopped trying to renew something that is shown."""
        return bool(self.stale) and any(
            each.measure in self.stale.get(Month.parse(each.month), ())
            for each in staleness.backlog().given_up
        )

    @property
    def stale_url(self) -> str:
        waiting = [f"{month} {name}" for month, names in self.stale.items() for name in names]
        return f"{reverse('freshness')}?{urlencode({'of': sorted(waiting)}, doseq=True)}"


def _status(error: Refused) -> int:
    codes = {Unknown: 404, Forbidden: 403, Conflict: 409}
    return next((code for kind, code in codes.items() if isinstance(error, kind)), 400)


def _refusal(page: Page, error: Refused) -> HttpResponseBase:
    # The month or the date may be what was refused, so the frame does without both.
    plain = Page(page.request, page.account)
    plain.carried = {}
    status = _status(error)
    title = {403: "Not for your role", 404: "Not found"}.get(status, "That cannot be done")
    return plain.render("web/refused.html", status=status, title=title, error=error)


View = Callable[..., HttpResponseBase]


def page(*roles: Role, methods: tuple[str, ...] = ("GET",)) -> Callable[[View], View]:
    """Make a view of a function that takes a `Page`. With no roles, it is for every account."""

    def decorate(function: View) -> View:
        @wraps(function)
        def view(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            account = request.user
            if not isinstance(account, Account):
                if "HX-Request" in request.headers:
                    # Otherwise the log-in page would be swapped into a part of this one.
                    return HttpResponse(headers={"HX-Refresh": "true"})
                return redirect_to_login(request.get_full_path())
            if request.method not in (*methods, *(["HEAD"] if "GET" in methods else [])):
                return HttpResponseNotAllowed(methods)
            asked = Page(request, account)
            try:
                if roles and asked.role not in roles:
                    raise Forbidden(f"this page is for: {', '.join(roles)}")
                if request.method == "POST" and asked.as_of:
                    raise Refused("nothing can be recorded while looking at an earlier date")
                if any("\0" in str(value) for value in arguments.values()):
                    raise Unknown("there is no such page")
                response = function(asked, **arguments)
            except Refused as error:
                response = _refusal(asked, error)
            add_never_cache_headers(response)
            return response

        return view

    return decorate
