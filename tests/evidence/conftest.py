import io
from contextlib import nullcontext

import pytest
from django.core.management import call_command
from django.db import connection

from compliance.errors import Refused
from tests.small_month import record_small_month


@pytest.fixture
def june(market, empty_storage):
    record_small_month(market)
    return market


@pytest.fixture
def command():
    """Runs a command in this process. Returns its output, which must show a fault if `fails`."""

    def run(*arguments, fails=False):
        out = io.StringIO()
        with pytest.raises(Refused) if fails else nullcontext() as raised:
            call_command(*map(str, arguments), stdout=out, stderr=io.StringIO())
        return out.getvalue() + (str(raised.value) if fails else "")

    return run


@pytest.fixture
def owner(db):
    """SQL as the database's owner, with the ledger's triggers off."""
    with connection.cursor() as cursor:
        connection.check_constraints()
        cursor.execute("ALTER TABLE compliance_event DISABLE TRIGGER USER")
        yield lambda sql, *values: cursor.execute(sql, values)
