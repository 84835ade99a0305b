"""Pages, API reads and appends over HTTP, from `basepoint serve` on a long ledger."""

import json
import re
import subprocess
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import cycle, islice
from statistics import median

import numpy as np
from django.conf import settings
from django.test import Client

from benchmarks import building
from benchmarks.building import MONTH
from benchmarks.harness import COMMAND, Disagreement, Row, say, seconds
from benchmarks.reacting import BY, NOON, busiest
from compliance.ledger import database, visibility
from compliance.ledger.append import append
from compliance.ledger.event import Role, parse
from compliance.review.accounts import add_account, issue_token
from compliance.review.models import Account
from compliance.rules import clock
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from compliance.simulator.fleet import Plant

PAGES = (
    *(f"/{page}?month={{month}}" for page in ("", "units/{unit}/", "causes/{unit}/", "eea/")),
    *(f"/{page}/?month={{month}}" for page in ("monthly-report", "capacity-tests", "deadlines")),
    *(f"/{page}/?month={{month}}" for page in ("findings", "requests", "disputes", "doubtful")),
    *(f"/{page}/?month={{month}}" for page in ("coverage", "resources", "parameters", "what-if")),
    *("/statements/?month={month}", "/statements/month/{qse}/?month={month}"),
    "/statements/day/{month}-01/{qse}/",
    *("/ledger/", "/ledger/{event}/", "/ledger/?subject={unit}", "/ledger/?subject={qse}"),
    *("/ledger/?by=nobody", "/ledger/?first={month}-01&last={month}-02"),
)
_REPORTS = (
    *("monthly", "eea", "postings", "attention", "findings", "capacity-tests", "deadlines"),
    *("resources", "regulation-limit", "deviation", "emergency", "statement", "statement-totals"),
)
API = (
    *(f"/api/v1/reports/{name}/{{month}}/" for name in _REPORTS),
    *("/api/v1/reports/intervals/{month}/?unit={unit}", "/api/v1/explain/{unit}/{month}-01T12:00/"),
    *("/api/v1/events/?order=newest", "/api/v1/events/?unit={unit}", "/api/v1/events/?after=1000"),
    *("/api/v1/cases/", "/api/v1/checkpoint/", "/api/v1/proofs/inclusion/{event}/"),
)
CHART = ("/intervals/{unit}/?at={month}-01T12:00",)
WARM_UPS, READS = 4, 20
CLIENTS, SINGLES, BATCH, BATCHES = 8, 400, 1000, 50


def measure(size: Namespace) -> Iterator[Row]:
    def help_() -> None:
        subprocess.run([COMMAND, "--help"], check=True, capture_output=True)

    taken = median(seconds(help_) for _ in range(5))
    yield Row("`basepoint --help` (median of 5)", f"{taken:.2f} s", "under 0.3 s", taken < 0.3)

    plants = building.market(size.resources).plants
    names = [plant.name for plant in plants]
    while (lacking := size.events - database.head()) > 0:
        append([parse(each) for each in _annotations(names, min(lacking, 10_000))], BY)
        if database.head() % 100_000 < 10_000:
            say(f"Serving: {database.head():,} events")
    say("Serving: bringing every measure up to date")
    bring_up_to_date([MONTH])
    largest = busiest(size)
    own = [plant for plant in plants if plant.qse == largest.qse]
    scale = f"{size.resources:,} resources and {database.head():,} events"
    with _served() as port:
        admin, qse = Site(port, "admin"), Site(port, "qse", largest.qse)
        for site, who, seen in ((admin, "an administrator", plants), (qse, "the largest QSE", own)):
            asked = [largest, *seen[:: max(1, len(seen) // READS)]]
            # A QSE is sent on from the list of statements to its own.
            pages = [p for p in PAGES if not (site.qse and p.startswith("/statements/?"))]
            for what, paths, most_ms in (
                (f"{len(pages)} pages", pages, 200),
                (f"{len(API)} API reads", API, 200),
                ("The four-second chart", CHART, 500),
            ):
                yield _reads(site, f"{what}, as {who}, at {scale}", paths, asked, most_ms)
        yield _annotation(admin, largest)
        yield from _appends(admin, names)


class Site:
    """An account's connection to the server that this run started."""

    def __init__(self, port: int, role: Role, qse: str | None = None) -> None:
        name = f"{BY}-{role}"
        account = Account.objects.filter(name=name).first() or add_account(BY, name, role, qse)
        browser = Client()
        browser.force_login(account, settings.AUTHENTICATION_BACKENDS[-1])
        self.port, self.qse = port, qse
        self.headers = {
            "Cookie": f"{settings.SESSION_COOKIE_NAME}={browser.session.session_key}",
            "Authorization": f"Token {issue_token(account, days=1)[1]}",
            "Content-Type": "application/json",
        }

    def send(self, path: str, bodies: Sequence[bytes | None] = (None,)) -> bytes:
        """Returns the last reply."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=600)) as connection:
            for body in bodies:
                connection.request("POST" if body else "GET", path, body, self.headers)
                reply = connection.getresponse()
                text = reply.read()
                if reply.status != (201 if body else 200):
                    raise Disagreement(f"{path} answered {reply.status}: {text[:300]!r}")
        return text


@contextmanager
def _served() -> Iterator[int]:
    log = settings.HOME / "serve.log"
    with log.open("w") as file:
        server = subprocess.Popen([COMMAND, "serve", "--port", "0"], stdout=file, stderr=file)
    try:
        while not (ready := re.search(r"is at http://127\.0\.0\.1:(\d+)", log.read_text())):
            if server.poll() is not None:
                raise Disagreement(f"the server did not start:\n{log.read_text()}")
            time.sleep(0.2)
        yield int(ready[1])
    finally:
        server.terminate()
        server.wait()


def _reads(site: Site, work: str, paths: Sequence[str], plants: Sequence[Plant], most: int) -> Row:
    """One client. Each path is warmed up, and then asked about a different unit each time."""
    taken_ms, seen = {}, visibility.entries(database.current(), site.qse)
    event = seen.filter(type="resource_registered").earliest("position").position
    for path in paths:
        urls = [
            path.format(month=MONTH, unit=plant.site, qse=plant.qse, event=event)
            for plant in islice(cycle(plants), READS + WARM_UPS)
        ]
        taken = [seconds(lambda url=url: site.send(url)) for url in reversed(urls)]
        taken_ms[path] = [1000 * each for each in taken[WARM_UPS:]]
        say(f"{path}: first {taken[0]:.2f} s, then a median of {median(taken_ms[path]):.0f} ms")
    p95_ms = np.percentile(list(taken_ms.values()), 95)
    slowest = max(taken_ms, key=lambda path: median(taken_ms[path]))
    return Row(
        work,
        f"95 % within {p95_ms:.0f} ms; the slowest is `{slowest.partition('?')[0]}`, "
        f"at a median of {median(taken_ms[slowest]):.0f} ms",
        f"under {most} ms",
        bool(p95_ms < most),
    )


def _annotation(site: Site, plant: Plant) -> Row:
    """The whole way: the API, the broker, the worker, and the published row."""
    verdict = Published.objects.filter(month=str(MONTH), kind="monthly", subject=plant.site)

    def published(content: dict[str, object]) -> str:
        before, deadline = verdict.get().digest, time.monotonic() + 120
        event = json.loads(
            site.send("/api/v1/events/", [json.dumps(content, default=str).encode()])
        )
        while verdict.get().digest == before:
            if time.monotonic() > deadline:
                raise Disagreement(f"{content['type']} did not change {plant.site}'s result")
            time.sleep(0.02)
        return event["id"]

    taken = []
    for _ in range(5):
        time.sleep(2)
        began, event = time.perf_counter(), published(NOON | {"resource": plant.name})
        taken.append(time.perf_counter() - began)
        published({"type": "event_voided", "at": MONTH.end, "event": event, "reason": BY})
    return Row(
        "Annotate a unit of the largest QSE over HTTP, until a worker has published (median of 5)",
        f"{median(taken):.2f} s; the worker's first took {taken[0]:.2f} s",
        "under 1 s",
        median(taken) < 1,
    )


def _appends(site: Site, names: Sequence[str]) -> Iterator[Row]:
    singles = [json.dumps(each).encode() for each in _annotations(names, CLIENTS * SINGLES)]
    batches = [json.dumps(_annotations(names, BATCH)).encode() for _ in range(BATCHES)]
    for work, bodies, clients, count, least in (
        (f"Single events from {CLIENTS} clients", singles, CLIENTS, len(singles), 300),
        (f"Batches of {BATCH:,} from 2 clients", batches, 2, BATCH * BATCHES, 10_000),
    ):
        with ThreadPoolExecutor(clients) as pool:
            shares, began = [bodies[n::clients] for n in range(clients)], time.perf_counter()
            list(pool.map(site.send, ["/api/v1/events/"] * clients, shares))
            rate = count / (time.perf_counter() - began)
        yield Row(f"Append: {work}", f"{rate:,.0f} a second", f"{least:,} a second", rate >= least)


def _annotations(names: Sequence[str], count: int) -> list[dict[str, str]]:
    """Spread over the five years before the month, so that they change none of its results."""
    first = database.head()
    found = []
    for n in range(first, first + count):
        at = MONTH.start - clock.DAY - (n * 7919 % 500_000 + 1) * clock.INTERVAL
        window = {"at": at.isoformat(), "until": (at + clock.INTERVAL).isoformat()}
        about = {"type": "abnormal_period", "resource": names[n % len(names)]}
        found.append(about | window | {"reason": "Simulated"})
    return found
