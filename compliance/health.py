"""`/healthz`. It needs no log-in, so it names no QSE, unit or host."""

from django.db import Error, connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

from config.broker import live_workers


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    workers = live_workers()
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
        database = True
    except Error:
        database = False
    body = {
        "status": "down" if not database else "ok" if workers else "degraded",
        "database": database,
        "broker": workers is not None,
        "workers": workers or 0,
    }
    return JsonResponse(body, status=200 if database else 503)
