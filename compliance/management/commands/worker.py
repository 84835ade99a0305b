"""Run one worker, which computes what new events made stale.

Start as many as you like, on any machines that share the database, broker and storage.
`serve` starts its own.
"""

import os
import socket
import warnings
from typing import Any

from celery import signals
from django.conf import settings

from compliance.errors import Refused
from compliance.management.base import BasepointCommand
from config.broker import start_heartbeat
from config.celery import app
from config.lifeline import follow_parent


class Command(BasepointCommand):
    def handle(self, *args: str, **options: Any) -> None:
        if settings.BROKER_URL is None:
            raise Refused(
                "there is no broker: set REDIS_URL, or run `basepoint serve` on this home"
            )
        name = f"{os.getpid()}@{socket.gethostname()}"
        signals.worker_ready.connect(lambda **_: start_heartbeat(name), weak=False)
        follow_parent()
        # Messages are JSON, so Celery's warning about root and pickle does not apply.
        warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
        alone = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True}
        app.Worker(hostname=name, quiet=True, redirect_stdouts=False, **alone).start()
