"""The Celery app. It only carries news: work owed is a row, and the sweep sends it again."""

import faulthandler
import os
import sys
from datetime import UTC, datetime

from celery import Celery, signals
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

TASK_LIMIT_SECONDS = 30 * 60
SCHEDULE_SECONDS = {"basepoint.sweep": 5, "basepoint.close_months": 3600, "basepoint.remind": 3600}

app = Celery("basepoint")
app.conf.update(
    broker_url=settings.BROKER_ADDRESS,
    broker_transport_options={
        "global_keyprefix": settings.BROKER_PREFIX,
        "visibility_timeout": 2 * TASK_LIMIT_SECONDS,
        "socket_connect_timeout": 2,
        "socket_timeout": 10,
        # A sender gives up at once on a broker that is down. Its work is already on record.
        "max_retries": 0,
    },
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    task_publish_retry=False,
    task_acks_late=True,
    task_ignore_result=True,
    # Polars deadlocks in a forked child, and uses every core by itself: one process a worker.
    worker_pool="solo",
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=True,
    beat_schedule={
        task: {
            "task": task,
            "schedule": seconds,
            "options": {"expires": seconds},
            # Due at once, so that a server which is restarted often still closes its months.
            "last_run_at": datetime.fromtimestamp(0, UTC),
        }
        for task, seconds in SCHEDULE_SECONDS.items()
    },
)
app.autodiscover_tasks(["compliance.runs", "compliance.review"])


@signals.setup_logging.connect
def _keep_djangos_logging(**_: object) -> None:
    """Celery leaves logging alone when this signal has a receiver."""


@signals.worker_init.connect
def _limit_tasks(**_: object) -> None:
    """The solo pool has no time limit. A worker that overruns prints its stack and exits."""

    def start(**_: object) -> None:
        faulthandler.dump_traceback_later(TASK_LIMIT_SECONDS, exit=True, file=sys.__stderr__ or 2)

    signals.task_prerun.connect(start, weak=False)
    signals.task_postrun.connect(lambda **_: faulthandler.cancel_dump_traceback_later(), weak=False)
