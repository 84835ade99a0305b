"""What follows by itself: findings from published results, and mail from what people do."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from django.conf import settings
from django.db import transaction
from django.dispatch import receiver

from compliance.ledger.append import appended
from compliance.ledger.recorded import Recorded
from compliance.review import findings, mail, uploads
from compliance.rules.clock import Month
from compliance.runs.publishing import Change, results_published


@receiver(results_published)
def _on_results(month: Month, changes: Sequence[Change], **kwargs: object) -> None:
    findings.follow(month, changes)


@receiver(appended)
def _on_append(events: Sequence[Recorded[Any]], **kwargs: object) -> None:
    uploads.refuse_decisions(events)
    # Only workers send mail: the console backend would write into a command's output.
    if settings.BROKER_URL and any(mail.is_news(each.event) for each in events):
        transaction.on_commit(partial(uploads.send_task, "basepoint.notify"), robust=True)
