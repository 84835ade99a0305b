"""How much a caller may send, and how often, to the API and the pages alike."""

import time
from collections import Counter
from collections.abc import Callable

from django.core.exceptions import RequestDataTooBig
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from compliance.ingest.limits import UPLOAD_BYTES
from compliance.review.attachments import ATTACHMENT_BYTES

Handler = Callable[[HttpRequest], HttpResponse]
# For each account, in each process of the web app.
CALLS_A_MINUTE = 30_000
# With room for the rest of its form.
ATTACHMENT_FORM_BYTES = ATTACHMENT_BYTES + (1 << 16)
# The API words its own refusals, and the health check must answer with no database.
_NOT_PAGES = ("/api/", "/healthz", "/metrics")
_TEXT = "text/plain; charset=utf-8"


class Rate:
    """A count for each minute. DRF's own rewrites a list of every call, on every call."""

    minute = 0
    calls: Counter[object] = Counter()

    @classmethod
    def allows(cls, request: HttpRequest) -> bool:
        if cls.minute != (minute := int(time.time() // 60)):
            cls.minute, cls.calls = minute, Counter()
        caller = request.user.pk or request.META.get("REMOTE_ADDR")
        cls.calls[caller] += 1
        return cls.calls[caller] <= CALLS_A_MINUTE

    @staticmethod
    def wait_seconds() -> int:
        return 60 - int(time.time()) % 60


def limit_body(request: HttpRequest, most_bytes: int) -> None:
    """Refuse by the announced length, before any of it is read."""
    length = request.META.get("CONTENT_LENGTH") or "0"
    if length.isdecimal() and int(length) > most_bytes:
        raise RequestDataTooBig(f"the body may hold at most {most_bytes >> 20:,} MiB")


def for_pages(get_response: Handler) -> Handler:
    """Middleware, since the CSRF check writes a form's files to disk before any view runs."""

    def handle(request: HttpRequest) -> HttpResponse:
        if request.path_info.startswith(_NOT_PAGES):
            return get_response(request)
        if not Rate.allows(request):
            wait = Rate.wait_seconds()
            said = f"Over {CALLS_A_MINUTE:,} requests in a minute. Try again in {wait} s."
            return HttpResponse(said, _TEXT, 429, headers={"Retry-After": wait})
        admin = getattr(request.user, "role", None) == "admin"
        importing = admin and request.path == reverse("import")
        try:
            limit_body(request, UPLOAD_BYTES if importing else ATTACHMENT_FORM_BYTES)
        except RequestDataTooBig as error:
            return HttpResponse(f"Too large: {error}. Nothing was recorded.", _TEXT, 413)
        return get_response(request)

    return handle
