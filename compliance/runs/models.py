"""What is owed and what was published. All of it can be rebuilt from the ledger."""

from django.contrib.postgres.fields import ArrayField
from django.db import models

# In place of a QSE: every one of them. No name can hold a semicolon.
EVERY_QSE = ";"


class Cursor(models.Model):
    """How far the ledger has been read for work. An event past it is itself the work owed."""

    position = models.BigIntegerField(default=0)
    # The engine and measures that read it. When they change, every month is owed.
    engine = models.TextField(default="")

    def __str__(self) -> str:
        return f"read to position {self.position}"


class OperatingMonth(models.Model):
    """A month that has series."""

    month = models.TextField(primary_key=True)

    def __str__(self) -> str:
        return self.month


class Owed(models.Model):
    month = models.TextField()
    measure = models.TextField()
    qse = models.TextField()
    # It is paid by a run at this position or later.
    position = models.BigIntegerField()
    since = models.DateTimeField()
    sent_at = models.DateTimeField(null=True)
    # Series changed, so the terms may be worth sharing out among workers.
    heavy = models.BooleanField(default=False)
    failures = models.IntegerField(default=0)
    error = models.TextField(default="")

    class Meta:
        constraints = (models.UniqueConstraint(fields=["month", "measure", "qse"], name="owed"),)

    def __str__(self) -> str:
        return f"{self.measure} for {self.month}"


class Piece(models.Model):
    """One day's terms for some QSEs, out with a worker."""

    month = models.TextField()
    day = models.DateField()
    qses = ArrayField(models.TextField())
    sent_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"terms for {self.day}"


class Run(models.Model):
    """A measure has published the whole of a month."""

    month = models.TextField()
    measure = models.TextField()
    position = models.BigIntegerField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["month", "measure"], name="run"),)

    def __str__(self) -> str:
        return f"{self.measure} for {self.month} at position {self.position}"


class Published(models.Model):
    """The standing result."""

    month = models.TextField()
    measure = models.TextField()
    kind = models.TextField()
    subject = models.TextField(db_index=True)
    qses = ArrayField(models.TextField())
    public = models.BooleanField()
    row = models.JSONField()
    digest = models.TextField()
    # Of its `result_published` event.
    position = models.BigIntegerField()

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=["month", "measure", "kind", "subject"], name="published"
            ),
        )

    def __str__(self) -> str:
        return f"{self.kind} of {self.subject} for {self.month}"
