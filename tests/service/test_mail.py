from datetime import UTC, datetime, timedelta

from django.core.mail import EmailMessage

from compliance.review.tasks import notify, remind
from tests.service.desk import DISPUTE, REQUEST


def delivered(outbox, task=notify):
    """Who was told what. The task is run twice, as a broker may have it."""
    task()
    task()
    sent = sorted((each.to[0].partition("@")[0], each.subject) for each in outbox)
    outbox.clear()
    return [(name, subject.removeprefix("[Basepoint] ")) for name, subject in sent]


def test_a_finding_a_request_and_a_decision_are_each_mailed_once_to_those_concerned(
    failing, mailoutbox
):
    alpha, rival = (f"{n} failed an EEA in 2024-06: finding opened" for n in ("ALPHA_1", "RIVAL_1"))
    told = [("alpha", alpha), ("monitor", alpha), ("monitor", rival), ("rival", rival)]
    assert delivered(mailoutbox) == told
    request = failing.qse.send(REQUEST)["id"]
    failing.qse.send(DISPUTE)
    assert delivered(mailoutbox) == [
        ("admin", "Dispute for ALPHA_1: dispute filed"),
        ("monitor", "Recalculation for ALPHA_1: recalculation requested"),
    ]
    failing.monitor.decide(request, granted=False, reason="No log\nBcc: rival@example.com")
    notify()
    assert mailoutbox[0].body.endswith("Denied. No log\nBcc: rival@example.com")
    assert mailoutbox[0].recipients() == ["alpha@example.com"]
    assert len(delivered(mailoutbox)) == 1


def test_a_near_deadline_is_mailed_once_and_a_far_one_not_yet(failing, mailoutbox):
    path = f"cases/{failing.qse.finding()['id']}/document-requests/"
    for kind, hours in (("cop", 47), ("generation_log", 49)):
        due = datetime.now(UTC) + timedelta(hours=hours)
        failing.monitor.post(path, {"kinds": [kind], "due_at": due.isoformat()})
    delivered(mailoutbox)
    reminders = [each for each in delivered(mailoutbox, remind) if "documents" in each[1]]
    assert reminders == [("alpha", "Due soon: cop documents for ALPHA_1")]


def test_mail_that_could_not_be_sent_goes_with_the_next_hours(failing, mailoutbox, monkeypatch):
    def refuse(message):
        raise ConnectionRefusedError

    with monkeypatch.context() as patch:
        patch.setattr(EmailMessage, "send", refuse)
        assert delivered(mailoutbox) == []
    assert len([each for each in delivered(mailoutbox, remind) if "finding" in each[1]]) == 4
