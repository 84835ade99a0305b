"""`/healthz` and `/metrics`. They need no account, so they name no QSE, unit or host."""

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from secrets import compare_digest

from django.conf import settings
from django.db import Error
from django.http import HttpRequest, HttpResponse, HttpResponseForbidden, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from compliance.ledger import database
from compliance.runs import staleness
from config.broker import live_workers


@dataclass(frozen=True)
class Health:
    """None is unknown, because the server that would say is down."""

    database: bool
    broker: bool
    workers: int | None
    waiting_jobs: int | None = None
    oldest_waiting_seconds: float | None = None
    failed_jobs: int | None = None

    @classmethod
    def now(cls) -> "Health":
        workers = live_workers()
        try:
            backlog = staleness.backlog()
        except Error:
            return cls(False, workers is not None, workers)
        age = (timezone.now() - backlog.oldest).total_seconds() if backlog.oldest else 0
        return cls(
            True,
            workers is not None,
            workers,
            backlog.waiting,
            round(age, 1),
            len(backlog.given_up),
        )

    @property
    def status(self) -> str:
        if not self.database:
            return "down"
        return "ok" if self.workers and not self.failed_jobs else "degraded"


@require_safe
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """Without workers, events are still recorded and reports still answer: that is a 200."""
    health = Health.now()
    body = {"status": health.status, **asdict(health)}
    return JsonResponse(body, status=200 if health.database else 503)


class _State(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        health = Health.now()
        for name, meaning, value in (
            ("database_up", "Whether the database answers.", health.database),
            ("broker_up", "Whether the broker answers.", health.broker),
            ("workers", "Workers heard from lately.", health.workers),
            ("waiting_jobs", "Work owed, by month, measure and QSE.", health.waiting_jobs),
            ("oldest_waiting_seconds", "The oldest job's age.", health.oldest_waiting_seconds),
            ("failed_jobs", "Jobs that failed too often to be tried again.", health.failed_jobs),
            (
                "ledger_events",
                "Events in the ledger.",
                database.head() if health.database else None,
            ),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"basepoint_{name}", meaning, value=value)


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    token, sent = settings.METRICS_TOKEN, request.headers.get("Authorization", "")
    local = not (token or settings.PUBLIC_HOSTS)
    if not (local or (token and compare_digest(sent.encode(), f"Bearer {token}".encode()))):
        return HttpResponseForbidden("Send BASEPOINT_METRICS_TOKEN as a Bearer token.\n")
    registry = CollectorRegistry()
    registry.register(_State())
    # Under `serve`, each web process counts its requests in a file of this folder.
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)
    else:
        registry.register(REGISTRY)
    return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)
