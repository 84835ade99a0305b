"""The only state that is not in the ledger: accounts, upload jobs and the marks of sent mail."""

import uuid
from typing import cast

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.db.models.functions import Lower

from compliance.errors import Forbidden
from compliance.ledger.event import Role

ROLES: dict[Role, str] = {"admin": "administrator", "monitor": "monitor", "qse": "QSE user"}


class Account(AbstractBaseUser):
    """Never deleted or renamed, since the ledger names it."""

    USERNAME_FIELD = "name"

    name = models.CharField(max_length=64, unique=True)
    role = models.CharField(max_length=8, choices=list(ROLES.items()))
    qse = models.CharField(max_length=100, blank=True)
    email = models.EmailField(blank=True)
    is_active = models.BooleanField(default=True)
    created_at = models.DateTimeField(auto_now_add=True)

    objects = BaseUserManager["Account"]()

    class Meta:
        constraints = (
            models.UniqueConstraint(Lower("name"), name="account_name_any_case"),
            models.CheckConstraint(
                condition=models.Q(role="qse") ^ models.Q(qse=""), name="account_qse_fits_role"
            ),
        )

    @property
    def acts_as(self) -> Role:
        return cast(Role, self.role)

    @property
    def limit(self) -> str | None:
        """The QSE to which its sight is limited; None for those who see everything."""
        return self.qse if self.role == "qse" else None

    def require(self, *roles: Role, to: str = "do this") -> None:
        if self.role not in roles:
            raise Forbidden(f"only {' or '.join(ROLES[each] + 's' for each in roles)} may {to}")


class Upload(models.Model):
    """A file on its way into the ledger."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        REFUSED = "refused"
        FAILED = "failed"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    account = models.ForeignKey(Account, models.PROTECT)
    name = models.TextField()
    options = models.JSONField()
    state = models.TextField(choices=State, default=State.QUEUED)
    progress = models.FloatField(default=0)
    summaries = models.JSONField(default=list)
    error = models.TextField(default="")
    attempts = models.IntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)
    sent_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"upload of {self.name}"

    @property
    def finished(self) -> bool:
        return self.state not in (self.State.QUEUED, self.State.RUNNING)


class SentMail(models.Model):
    account = models.ForeignKey(Account, models.PROTECT)
    # The event's id, or what names the deadline.
    about = models.TextField()
    sent_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["about", "account"], name="mailed_once"),)

    def __str__(self) -> str:
        return f"mail about {self.about}"
