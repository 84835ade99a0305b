import pytest

from tests.service.desk import Desk, record_failures


@pytest.fixture
def desk(db):
    return Desk()


@pytest.fixture
def failing(desk, market):
    record_failures(market)
    return desk
