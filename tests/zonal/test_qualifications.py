"""The clocks of 6.10.3."""

import pytest

from compliance.errors import Refused
from tests.zonal.zone import scored_months


@pytest.fixture
def record(market):
    market.register("G1")

    def event(kind, at, service="regulation", **fields):
        return market.event(f"as_{kind}", at, qse="QA", service=service, **fields)

    return event


def standing(market, month, *columns):
    row = market.report("as-qualification", month)[0]
    return row["standing"], row["until"] and row["until"][:10], *(row[name] for name in columns)


def test_a_passed_test_qualifies_for_five_years_and_its_expiry_is_a_deadline(market, record):
    record("test_held", "2001-06-15T10:00", passed=False)
    assert standing(market, "2001-06") == ("unqualified", None)
    record("test_held", "2001-07-15T10:00", passed=True, loads_only=True)
    assert standing(market, "2006-06", "loads_only") == ("qualified", "2006-07-15", True)
    assert standing(market, "2006-07") == ("expired", "2006-07-15")
    due = [row for row in market.report("deadlines", "2006-07") if row["subject"] == "regulation"]
    assert [row["state"] for row in due] == ["missed"]


def test_five_passing_months_of_six_requalify_from_the_request(market, record):
    record("test_held", "2001-09-01", passed=True)
    scored_months(market, [0, 2, 0, 2, 1, 0])
    record("requalification_requested", "2006-07-05T09:00")
    assert standing(market, "2006-06", "passes", "meets_criteria")[2:] == (4, False)
    assert standing(market, "2006-09") == ("expired", "2006-09-01")
    market.event("unusual_event", "2006-02-10T10:00")
    assert standing(market, "2006-06", "passes", "meets_criteria")[2:] == (5, True)
    assert standing(market, "2006-09") == ("qualified", "2011-07-05")


@pytest.mark.parametrize(("service", "until"), [("rrs", "2011-03-01"), ("nonspin", "2007-01-01")])
def test_five_deployments_of_six_requalify_and_a_non_spin_retest_does_not_count(
    market, record, service, until
):
    record("test_held", "2002-01-01", service, passed=True)
    for day, passed in enumerate([False, True, False, True, True, True], start=1):
        record("deployment_measured", f"2006-02-{day:02}", service, passed=passed)
    record("deployment_measured", "2006-02-07", service, passed=True, retest=True)
    record("requalification_requested", "2006-03-01", service)
    assert standing(market, "2006-03") == ("qualified", until)


def test_a_request_waits_twelve_months_after_the_last_and_comes_before_expiry(market, record):
    record("test_held", "2002-01-01", passed=True)
    for at in ("2005-04-01", "2006-03-31T23:59", "2006-04-01", "2007-05-01"):
        record("requalification_requested", at)
    found = [
        standing(market, month, "violations")[2] for month in ("2006-03", "2006-04", "2007-05")
    ]
    assert found == ["request_too_soon", "", "request_after_expiry"]


def test_a_third_unannounced_test_in_a_calendar_year_is_flagged(market, record):
    for month in ("2005-12", "2006-01", "2006-02", "2006-03"):
        record("test_held", f"{month}-10", passed=True, unannounced=True)
    columns = ("unannounced_tests", "violations")
    assert standing(market, "2006-02", *columns)[2:] == (2, "")
    assert standing(market, "2006-03", *columns)[2:] == (3, "too_many_unannounced_tests")


def test_a_provisional_qualification_ends_after_90_days_whatever_it_says(market, record):
    record("provisionally_qualified", "2006-01-10T12:00", until="2006-06-01")
    expected = ("provisional", "2006-04-10", "provisional_too_long")
    assert standing(market, "2006-01", "violations") == expected
    assert standing(market, "2006-04")[0] == "expired"


def test_a_revoked_qualification_comes_back_only_by_a_test(market, record):
    record("test_held", "2005-01-01", passed=True)
    record("qualification_revoked", "2006-01-10")
    record("requalification_requested", "2006-02-10")
    record("test_held", "2006-03-10", passed=True)
    assert standing(market, "2006-02", "violations") == (
        "revoked",
        None,
        "request_after_revocation",
    )
    assert standing(market, "2006-03") == ("qualified", "2011-03-10")


def test_regulation_has_no_deployment_measurements(record):
    with pytest.raises(Refused, match="regulation is judged by SCE"):
        record("deployment_measured", "2006-01-01", passed=True)
