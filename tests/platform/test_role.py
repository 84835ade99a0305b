"""The database role in docs/deployment.md, made from the page's own SQL."""

import re
import secrets

import pytest
from django.db import ProgrammingError, connection, transaction

from config.cli import ROOT
from tests.small_month import record_small_month, verdict


@pytest.fixture
def restricted(db):
    """The role is made in the test's transaction, so it goes when that is rolled back."""
    (grants,) = re.findall(
        r"```sql\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.DOTALL
    )
    name = f"basepoint_service_{secrets.token_hex(4)}"
    with connection.cursor() as cursor:
        cursor.execute(grants.replace("basepoint_service", name))
        cursor.execute(f"SET LOCAL ROLE {name}")
        yield cursor


def test_the_service_role_does_its_work_and_cannot_touch_what_is_recorded(restricted, market):
    record_small_month(market)
    assert verdict("RIVAL_1") == "fail"
    for sql in (
        "UPDATE compliance_event SET qse = ''",
        "DELETE FROM compliance_event",
        "TRUNCATE compliance_event",
        "ALTER TABLE compliance_event DISABLE TRIGGER USER",
        "DROP TABLE compliance_event",
        "SET session_replication_role = replica",
    ):
        denied = pytest.raises(ProgrammingError, match=r"permission denied|must be owner")
        with denied, transaction.atomic():
            restricted.execute(sql)
