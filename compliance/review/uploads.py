"""Uploads as jobs. The row is the work owed; Celery only carries the news."""

import logging
import shutil
import time
import uuid
from collections.abc import Sequence
from contextvars import ContextVar, copy_context
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import storages
from django.db import connection
from django.db.models import Q, QuerySet
from django.utils import timezone
from pydantic import TypeAdapter

from compliance.errors import Forbidden, Refused, Unknown
from compliance.ingest import limits
from compliance.ingest.options import Options
from compliance.ledger import database
from compliance.ledger.recorded import Recorded
from compliance.review.attachments import file_name
from compliance.review.cases import case_id_of
from compliance.review.models import Account, Upload
from compliance.review.recording import refuse_voiding_decided

logger = logging.getLogger(__name__)
RESEND_AFTER = timedelta(seconds=30)
MAX_ATTEMPTS = 3
_UNFINISHED = (Upload.State.QUEUED, Upload.State.RUNNING)
_uploading = ContextVar("uploading", default=False)


def refuse_decisions(events: Sequence[Recorded[Any]]) -> None:
    """An administrator may upload the history of decisions, but not make a monitor's by file."""
    if not _uploading.get():
        return
    view = database.current()
    for each in events:
        steps = [each]
        if each.event.target:
            steps.append(view.require_event(each.event.target))
            refuse_voiding_decided(view, steps[-1])
        for step in (one for one in steps if one.event.roles == ("monitor",)):
            opened = view.require_event(case_id_of(view, step) or "")
            if step.via is None or opened.via is None:
                raise Forbidden(f"{step.event.type}: only monitors decide what was not imported")


def send_task(name: str, *arguments: str) -> None:
    from kombu.exceptions import OperationalError

    from config.celery import app

    try:
        app.send_task(name, arguments)
    except OperationalError as error:
        logger.warning("the broker is away, so %s will be sent again: %s", name, error)


def uploads(account: Account) -> QuerySet[Upload]:
    account.require("admin", to="import")
    return Upload.objects.select_related("account").order_by("-created_at")


def start_upload(account: Account, upload: File, options: Options | None = None) -> Upload:
    """With no broker there is no worker, so the import is done before this returns."""
    account.require("admin", to="import")
    if upload.size > limits.UPLOAD_BYTES:
        raise Refused(f"file: an upload holds at most {limits.size(limits.UPLOAD_BYTES)}")
    chosen = TypeAdapter(Options).dump_python(options or Options(), mode="json")
    job = Upload(account=account, name=file_name(upload.name), options=chosen)
    # In the storage that workers share, since they may have no disk in common with the web app.
    storages["cache"].save(f"uploads/{job.pk}", upload)
    job.save()
    return find_upload(account, job.pk)


def find_upload(account: Account, upload_id: uuid.UUID | str) -> Upload:
    found = uploads(account)
    try:
        found = found.filter(pk=uuid.UUID(str(upload_id)))
    except ValueError:
        found = found.none()
    resend(found)
    if job := found.first():
        return job
    raise Unknown(f"there is no upload {str(upload_id)!r}")


def resend(jobs: QuerySet[Upload]) -> None:
    """Send those that are not finished, in case the news or the worker was lost."""
    unsent = Q(sent_at=None) | Q(sent_at__lt=timezone.now() - RESEND_AFTER)
    for pk in list(jobs.filter(unsent, state__in=_UNFINISHED).values_list("pk", flat=True)):
        Upload.objects.filter(pk=pk).update(sent_at=timezone.now())
        if settings.BROKER_URL:
            send_task("basepoint.import_upload", str(pk))
        else:
            run(str(pk))


def run(upload_id: str) -> None:
    """The lock dies with a killed worker. A second delivery meanwhile does nothing."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(2, hashtext(%s))", [upload_id])
        if not cursor.fetchone()[0]:
            return
    try:
        if job := Upload.objects.filter(pk=upload_id, state__in=_UNFINISHED).first():
            _finish(job)
    finally:
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock(2, hashtext(%s))", [upload_id])


def _finish(job: Upload) -> None:
    job.attempts += 1
    job.state = Upload.State.RUNNING
    job.save()
    try:
        if job.attempts > MAX_ATTEMPTS:
            raise Refused(f"the worker stopped in mid-import {MAX_ATTEMPTS} times")
        copy_context().run(_import, job)
    except Exception as error:
        logger.exception("%s failed", job)
        cause = str(error) if isinstance(error, Refused) else "the server's log has the cause"
        job.state, job.error = Upload.State.FAILED, f"{cause}; upload the file again"
    job.save()
    storages["cache"].delete(f"uploads/{job.pk}")


def _import(job: Upload) -> None:
    from compliance.ingest.importer import import_paths

    _uploading.set(True)
    told = time.monotonic()

    def advance(name: str, done: float) -> None:
        nonlocal told
        if time.monotonic() > told + 0.5:
            told = time.monotonic()
            Upload.objects.filter(pk=job.pk).update(progress=done)

    options = TypeAdapter(Options).validate_python(job.options)
    with TemporaryDirectory(prefix="basepoint-") as folder:
        path = Path(folder, job.name)
        with storages["cache"].open(f"uploads/{job.pk}") as kept, path.open("wb") as copy:
            shutil.copyfileobj(kept, copy)
        summaries = import_paths([path], by=job.account.name, options=options, progress=advance)
    refusals = [f"{each.name}: {each.reason}" for each in summaries if each.outcome == "refused"]
    job.summaries = [each.model_dump(mode="json") for each in summaries]
    job.state = Upload.State.REFUSED if refusals else Upload.State.DONE
    job.progress, job.error = 1, "\n".join(refusals[:20]).replace("\0", "")
