import pytest

from tests.market import series

START = "2024-07-10T14:00"


def output(resource, steps, start=START, minutes=70, **columns):
    """Telemetry with HSL 200 and LSL 50. `steps` gives the output from each minute on."""

    def mw(second):
        return float(steps[max(minute for minute in steps if minute * 60 <= second)])

    columns = {"status": "ONTEST", "hsl_mw": 200.0, "lsl_mw": 50.0} | columns
    return series(start, minutes, 20, resource=resource, mw=mw, **columns)


@pytest.fixture
def vdi(market):
    def order(resource, at=START, **fields):
        return market.event("vdi", at, resource=resource, purpose="capacity_test", **fields)

    return order


def picked(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]
