import pytest

from tests.web.browsing import chromium, visit  # noqa: F401
from tests.web.scene import Scene


@pytest.fixture
def scene(market):
    return Scene(market)
