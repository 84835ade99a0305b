"""The ledger's one table. Triggers keep it append-only and free of holes."""

from typing import Any

from django.db import models

from compliance.ledger.recorded import Recorded, decode


class Entry(models.Model):
    """`body` is the truth; the other columns repeat parts of it so that they can be searched."""

    position = models.BigIntegerField(primary_key=True)
    body = models.BinaryField()
    leaf_hash = models.BinaryField()
    event_id = models.TextField()
    type = models.TextField()
    at = models.DateTimeField()
    starts = models.DateTimeField()
    ends = models.DateTimeField()
    recorded_at = models.DateTimeField()
    recorded_by = models.TextField()
    public = models.BooleanField()
    qse = models.TextField()
    subject = models.TextField()
    target = models.TextField()
    via = models.BigIntegerField(null=True)

    class Meta:
        db_table = "compliance_event"
        constraints = (models.UniqueConstraint(fields=["event_id"], name="event_id_unique"),)
        indexes = (
            models.Index(fields=["type", "position"], name="event_type"),
            models.Index(fields=["type", "ends", "starts"], name="event_span"),
            models.Index(fields=["subject", "position"], name="event_subject"),
            models.Index(fields=["qse", "position"], name="event_qse", condition=~models.Q(qse="")),
            models.Index(fields=["recorded_at", "position"], name="event_recorded"),
            models.Index(fields=["recorded_by", "position"], name="event_author"),
            models.Index(fields=["at"], name="event_at"),
            models.Index(fields=["position"], name="event_amends", condition=~models.Q(target="")),
            models.Index(fields=["via"], name="event_via", condition=models.Q(via__isnull=False)),
        )

    def __str__(self) -> str:
        return f"{self.type} at position {self.position}"

    @property
    def recorded(self) -> Recorded[Any]:
        return decode(bytes(self.body))


def columns(recorded: Recorded[Any]) -> dict[str, object]:
    """The searchable columns of an event."""
    return {
        "position": recorded.position,
        "event_id": recorded.id,
        "type": recorded.event.type,
        "at": recorded.event.at,
        "starts": recorded.start,
        "ends": recorded.end,
        "recorded_at": recorded.recorded_at,
        "recorded_by": recorded.recorded_by,
        "public": recorded.scope.public,
        "qse": recorded.scope.qse,
        "subject": recorded.scope.subject,
        "target": recorded.event.target or "",
        "via": recorded.via,
    }
