"""Mail about cases and near deadlines. What is owed is read off the ledger; a row marks it sent."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import quote

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Q

from compliance.capacity.deadlines import deadlines
from compliance.ledger import database
from compliance.ledger.event import Event
from compliance.ledger.models import Entry
from compliance.review.cases import CLOSED_BY, DECIDERS, case_id_of, find_case
from compliance.review.models import Account, SentMail
from compliance.review.recording import DERATES
from compliance.review.wording import step_text
from compliance.rules import clock
from compliance.rules.clock import Month

logger = logging.getLogger(__name__)
NEWS = {
    *("finding_opened", "finding_cleared", "finding_reopened", "finding_upheld"),
    *("finding_dismissed", "recalculation_requested", "dispute_filed", *CLOSED_BY),
    *("filing_submitted", "filing_accepted", "filing_rejected", "filing_withdrawn"),
    *("derate_rejected", "documents_requested"),
}
_DERATES = [each.type for each in DERATES]
# News that could not go out for this long is no longer news.
CATCH_UP = timedelta(days=7)
NEAR = timedelta(days=2)


@dataclass(frozen=True)
class Letter:
    about: str
    subject: str
    text: str
    path: str


def is_news(event: Event) -> bool:
    """A derate is found documented by a correction."""
    return event.type in NEWS or (event.type in _DERATES and bool(event.replaces))


def _readers() -> list[Account]:
    return list(Account.objects.filter(is_active=True).exclude(email=""))


def send_news() -> None:
    """Tell a case's QSE, and those who decide its kind, what someone else did about it."""
    view, readers = database.current(), _readers()
    since = view.now - CATCH_UP
    sent = set(SentMail.objects.filter(sent_at__gte=since).values_list("about", "account"))
    # Imported history came with a file, and is not news.
    recent = Entry.objects.filter(
        Q(type__in=NEWS) | (Q(type__in=_DERATES) & ~Q(target="")),
        position__range=(database.position_at(since) + 1, view.position),
        via=None,
    )
    for entry in recent.order_by("position") if readers else ():
        recorded = entry.recorded
        untold = [
            each
            for each in readers
            if (recorded.id, each.pk) not in sent
            and each.created_at <= recorded.recorded_at
            and each.name != recorded.recorded_by
            and view.visible(recorded, each.limit)
        ]
        if untold and view.stands(recorded):
            case = find_case(view, None, case_id_of(view, recorded) or "")
            step = step_text(recorded)
            letter = Letter(
                recorded.id,
                f"{case.title}: {recorded.event.type.replace('_', ' ')}",
                f"{case.title}\n\n{recorded.recorded_by}: {step}",
                f"/cases/{quote(case.id, safe='')}/",
            )
            _send(letter, [a for a in untold if a.role in ("qse", *DECIDERS[case.kind])])


def send_reminders() -> None:
    """Tell whoever owes something that it is due within two days."""
    view, readers = database.current(), _readers()
    for month in {Month.of(view.now), Month.of(view.now + NEAR)} if readers else ():
        for due in deadlines(view, month):
            if due.state(view.now) == "due" and due.due_at <= view.now + NEAR:
                what = f"{due.kind.replace('_', ' ')} for {due.subject or due.qse}"
                letter = Letter(
                    f"{due.kind} {due.qse} {due.subject} {due.event} {clock.iso(due.due_at)}",
                    f"Due soon: {what}",
                    f"Due before {clock.shown(due.due_at)}: {what}. {due.note}".strip(),
                    "/deadlines/",
                )
                owes = due.qse if due.owed_by == "qse" else None
                _send(letter, [each for each in readers if each.limit == owes])


def _send(letter: Letter, readers: Iterable[Account]) -> None:
    """The mark commits only if the mail went, and a second worker waits on it and finds it."""
    hosts = [each for each in settings.PUBLIC_HOSTS if each[:1].isalnum()]
    link = f"\n\nhttps://{hosts[0]}{letter.path}" if hosts else ""
    subject = f"[Basepoint] {' '.join(letter.subject.split())}"
    for reader in readers:
        try:
            with transaction.atomic():
                if SentMail.objects.get_or_create(account=reader, about=letter.about)[1]:
                    EmailMessage(subject, letter.text + link, to=[reader.email]).send()
        except OSError as error:
            logger.warning("mail to %s waits for the next hour: %s", reader.name, error)
