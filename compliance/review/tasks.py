"""The workers' part in review. Each task may be delivered twice."""

from compliance.review import mail, uploads
from compliance.review.models import Upload
from config.celery import app


@app.task(name="basepoint.import_upload")
def import_upload(upload_id: str) -> None:
    uploads.run(upload_id)


@app.task(name="basepoint.notify")
def notify() -> None:
    mail.send_news()


@app.task(name="basepoint.remind")
def remind() -> None:
    """Warn of near deadlines, and catch up on the mail and uploads that an outage held back."""
    uploads.resend(Upload.objects.all())
    mail.send_news()
    mail.send_reminders()
