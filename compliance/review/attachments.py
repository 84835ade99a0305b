"""Documents on a case: stored by hash, and served only as downloads."""

import io
import re
from typing import Any

from django.core.files import File
from django.http import FileResponse

from compliance.errors import Refused, Unknown
from compliance.ledger import database, files
from compliance.ledger.append import append
from compliance.ledger.event import build
from compliance.ledger.recorded import Recorded
from compliance.review.cases import find_case
from compliance.review.events import DocumentAttached
from compliance.review.models import Account

ATTACHMENT_BYTES = 50 << 20


def file_name(given: str | None) -> str:
    """A sender's name for a file, without folders or characters that could disguise it."""
    name = re.split(r"[/\\]", given or "")[-1]
    name = "".join(each for each in name if each.isprintable()).strip(". ")
    # File systems count bytes, and the end says what kind of file it is.
    return name.encode()[-200:].decode(errors="ignore") or "file"


def attach(account: Account, case_id: str, upload: File, kind: str = "other") -> Recorded[Any]:
    view = database.current()
    case = find_case(view, account.limit, case_id)
    name, data = file_name(upload.name), upload.read(ATTACHMENT_BYTES + 1)
    if not 0 < len(data) <= ATTACHMENT_BYTES:
        fault = f"is over {ATTACHMENT_BYTES >> 20} MiB" if data else "is empty"
        error = Refused(f"file: {name} {fault}")
        error.field = "file"
        raise error
    fields = {"case": case.id, "name": name, "size": len(data), "kind": kind or "other"}
    event = build(DocumentAttached, fields | {"at": view.now, "sha256": files.put(data)})
    return append([event], account.name, live=True).events[0]


def download(account: Account, document_id: str) -> FileResponse:
    """By the event's id and never by hash, so that only whoever sees the event gets the file."""
    view = database.current()
    found = view.find([document_id]).get(document_id)
    if not (found and isinstance(found.event, DocumentAttached)) or not view.visible(
        found, account.limit
    ):
        raise Unknown(f"no document has the id {document_id!r}")
    return FileResponse(
        io.BytesIO(files.get(found.event.sha256)),
        as_attachment=True,
        filename=found.event.name,
        content_type="application/octet-stream",
        headers={
            "X-Content-Type-Options": "nosniff",
            "Content-Security-Policy": "sandbox",
            "Cache-Control": "private, no-store",
        },
    )
