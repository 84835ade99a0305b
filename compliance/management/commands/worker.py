"""Run one worker, which computes what new events made stale.

Start as many as you like, on any machines that share the database, broker and storage.
`serve` starts its own.
"""

import os
import socket
import warnings
from typing import Any

from compliance.management.base import BasepointCommand, require_broker


class Command(BasepointCommand):
    def handle(self, *args: str, **options: Any) -> None:
        require_broker()
        from config.celery import app

        name = f"{os.getpid()}@{socket.gethostname()}"
        # Messages are JSON, so Celery's warning about root and pickle does not apply.
        warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
        alone = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True}
        app.Worker(hostname=name, quiet=True, redirect_stdouts=False, **alone).start()
