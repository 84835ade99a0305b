"""Times each request, for the metrics and the log."""

import logging
import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from prometheus_client import Histogram

Handler = Callable[[HttpRequest], HttpResponse]
METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
SECONDS = Histogram(
    "basepoint_request_seconds",
    "Time to the start of the response.",
    ["route", "method", "status"],
    buckets=(0.01, 0.05, 0.1, 0.2, 0.5, 1, 5, 30),
)
log = logging.getLogger("basepoint.request")


def timed(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = get_response(request)
        seconds = time.perf_counter() - started
        # The route's pattern and a known method: a client must not be able to invent labels.
        labels = {
            "route": f"/{request.resolver_match.route}" if request.resolver_match else "",
            "method": request.method if request.method in METHODS else "other",
            "status": response.status_code,
        }
        SECONDS.labels(**labels).observe(seconds)
        extra = {**labels, "seconds": round(seconds, 4)}
        log.info("%s %r %s", labels["method"], request.path, response.status_code, extra=extra)
        return response

    return middleware
