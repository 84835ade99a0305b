"""What the broker knows: whether it is up, and which workers are alive."""

import logging
import threading
import time
from functools import cache

from django.conf import settings
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

HEARTBEAT_SECONDS = 2
SILENCE_SECONDS = 15
log = logging.getLogger("basepoint.worker")


@cache
def _client(url: str) -> Redis:
    return Redis.from_url(
        url.replace("redis+socket://", "unix://"),
        socket_timeout=2,
        socket_connect_timeout=2,
        retry=Retry(NoBackoff(), 1),
    )


def live_workers() -> int | None:
    """None when there is no broker to ask."""
    if settings.BROKER_URL is None:
        return None
    try:
        client = _client(settings.BROKER_URL)
        return client.zcount(_key(), _now(client) - SILENCE_SECONDS, "+inf")
    except RedisError:
        return None


def start_heartbeat(worker: str) -> None:
    """From a thread, so that a worker in a long task is still counted."""

    def beat() -> None:
        client = _client(settings.BROKER_ADDRESS)
        while True:
            try:
                now = _now(client)
                client.zadd(_key(), {worker: now})
                client.zremrangebyscore(_key(), "-inf", now - SILENCE_SECONDS)
                client.expire(_key(), SILENCE_SECONDS)
            except RedisError as error:
                log.debug("No heartbeat: %s", error)
            time.sleep(HEARTBEAT_SECONDS)

    threading.Thread(target=beat, daemon=True).start()


def _key() -> str:
    return f"{settings.BROKER_PREFIX}workers"


def _now(client: Redis) -> int:
    """The broker's clock, since the workers' machines may disagree."""
    return client.time()[0]
