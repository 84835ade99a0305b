"""Tells the workers, once an append has committed, that there is something to sweep."""

import logging
import time
from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.db import transaction
from django.dispatch import receiver

from compliance.ledger.append import appended
from compliance.ledger.recorded import Recorded

logger = logging.getLogger(__name__)


class Nudge:
    """The first append of a burst sends at once; the rest share one sweep shortly after."""

    SPACING_S = 0.5

    def __init__(self) -> None:
        self._last_due = -self.SPACING_S

    def send(self) -> None:
        from kombu.exceptions import OperationalError

        from config.celery import app

        now = time.monotonic()
        if now < self._last_due:
            return
        self._last_due = max(now, self._last_due + self.SPACING_S)
        try:
            app.send_task("basepoint.sweep", countdown=(self._last_due - now) or None)
        except OperationalError as error:
            logger.warning("the broker is away, so results wait for the next sweep: %s", error)


_nudge = Nudge()


@receiver(appended)
def _on_append(events: Sequence[Recorded[Any]], **kwargs: object) -> None:
    if settings.BROKER_URL and any(each.event.bears_on_results for each in events):
        transaction.on_commit(_nudge.send, robust=True)
