"""Pages, API reads and appends over HTTP, from `basepoint serve` on a long ledger."""

import json
import re
import subprocess
import time
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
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
from benchmarks.reacting import BY, busiest
from compliance.ledger import database
from compliance.ledger.append import append
from compliance.ledger.event import parse
from compliance.review.accounts import add_account, issue_token
from compliance.review.models import Account
from compliance.rules import clock
from compliance.runs.publishing import bring_up_to_date

PAGES = (
    "/?month={month}",
    "/units/{unit}/?month={month}",
    "/eea/?month={month}",
    "/findings/?month={month}",
    "/statements/?month={month}",
    "/ledger/",
)
API = (
    "/api/v1/reports/monthly/{month}/",
    "/api/v1/reports/intervals/{month}/?unit={unit}",
    "/api/v1/events/?order=newest",
    "/api/v1/events/?unit={unit}",
    "/api/v1/cases/",
)
CHART = ("/intervals/{unit}/?at={month}-01T12:00",)
WARM_UPS, READS = 4, 20
CLIENTS, SINGLES, BATCH, BATCHES = 8, 100, 1000, 10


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
    units = [busiest(size).name, *(plant.site for plant in plants[:: max(1, len(plants) // READS)])]
    scale = f"{size.resources:,} resources and {database.head():,} events"
    with _served() as site:
        for what, paths, most_ms in (
            ("Pages", PAGES, 200),
            ("API", API, 200),
            ("Chart", CHART, 500),
        ):
            yield _reads(site, f"{what}, at {scale}", paths, units, most_ms)
        yield from _appends(site, names)


class Site:
    """An administrator's connection to the server that this run started."""

    def __init__(self, port: int, headers: Mapping[str, str]) -> None:
        self.port, self.headers = port, headers

    def send(self, path: str, bodies: Sequence[bytes | None] = (None,)) -> None:
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=600)) as connection:
            for body in bodies:
                connection.request("POST" if body else "GET", path, body, self.headers)
                reply = connection.getresponse()
                text = reply.read()
                if reply.status != (201 if body else 200):
                    raise Disagreement(f"{path} answered {reply.status}: {text[:300]!r}")


@contextmanager
def _served() -> Iterator[Site]:
    account = Account.objects.filter(name=BY).first() or add_account(BY, BY, "admin")
    browser = Client()
    browser.force_login(account, settings.AUTHENTICATION_BACKENDS[-1])
    headers = {
        "Cookie": f"{settings.SESSION_COOKIE_NAME}={browser.session.session_key}",
        "Authorization": f"Token {issue_token(account, days=1)[1]}",
        "Content-Type": "application/json",
    }
    log = settings.HOME / "serve.log"
    with log.open("w") as file:
        server = subprocess.Popen([COMMAND, "serve", "--port", "0"], stdout=file, stderr=file)
    try:
        while not (ready := re.search(r"is at http://127\.0\.0\.1:(\d+)", log.read_text())):
            if server.poll() is not None:
                raise Disagreement(f"the server did not start:\n{log.read_text()}")
            time.sleep(0.2)
        yield Site(int(ready[1]), headers)
    finally:
        server.terminate()
        server.wait()


def _reads(site: Site, work: str, paths: Sequence[str], units: Sequence[str], most_ms: int) -> Row:
    """One client. Each path is warmed up, and then asked about a different unit each time."""
    taken_ms = {}
    for path in paths:
        urls = [path.format(month=MONTH, unit=u) for u in islice(cycle(units), READS + WARM_UPS)]
        taken = [seconds(lambda url=url: site.send(url)) for url in reversed(urls)]
        taken_ms[path] = [1000 * each for each in taken[WARM_UPS:]]
        say(f"{path}: first {taken[0]:.2f} s, then a median of {median(taken_ms[path]):.0f} ms")
    p95_ms = np.percentile(list(taken_ms.values()), 95)
    slowest = max(paths, key=lambda path: median(taken_ms[path]))
    return Row(
        work,
        f"95 % within {p95_ms:.0f} ms; the slowest is `{slowest.partition('?')[0]}`, "
        f"at a median of {median(taken_ms[slowest]):.0f} ms",
        f"under {most_ms} ms",
        bool(p95_ms < most_ms),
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
