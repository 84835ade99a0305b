"""Balancing Up Load. Every instruction is for 20 MW, or 5 MWh a quarter hour."""

import pytest

from tests.zonal.zone import by, quarters, together


@pytest.fixture(autouse=True)
def registered(market):
    market.register("BUL", kind="load")


def metered(day, mwh, **columns):
    return quarters(f"2006-{day}T16:00", 60, resource="BUL", bul_load_mwh=mwh, **columns)


def deploy(market, day, start="16:00", end="17:00", **fields):
    at, until = (f"2006-{day}T{time}" for time in (start, end))
    return market.event("bul_deployed", at, resource="BUL", until=until, mw=20, **fields)


def june(*skipped):
    """Each day's load is 100 MWh plus its date, from 20 May, when it is 100 less the days left."""
    days = {f"05-{n}": 69.0 + n for n in range(20, 32)} | {
        f"06-{n:02}": 100.0 + n for n in range(1, 21)
    }
    return together(*(metered(day, mwh) for day, mwh in days.items() if day not in skipped))


def test_a_weekday_takes_the_last_ten_weekdays_without_an_instruction_then(market):
    # 13, 12, 9, 8, 6, 5, 2 and 1 June, 31 and 30 May: (856 + 100 + 99) / 10 = 105.5.
    market.table(together(june("06-14"), metered("06-14", 100.5)))
    deploy(market, "06-07")
    deploy(market, "06-08", "09:00", "10:00")
    deploy(market, "06-14")
    row = market.report("bul", "2006-06")[-1]
    assert (row["delivered_pct"], row["outcome"], row["payment_withheld"]) == (100, "pass", False)


def test_a_weekend_takes_the_last_six_weekend_days_and_holidays(market):
    # 10, 4 and 3 June, Memorial Day, 28 and 27 May: (317 + 98 + 97 + 96) / 6 = 101.3333.
    market.table(together(june("06-11"), metered("06-11", 97.0)))
    deploy(market, "06-11")
    [row] = market.report("bul", "2006-06")
    assert (row["delivered_pct"], row["outcome"]) == (pytest.approx(86.66666), "fail")
    assert (row["payment_withheld"], row["failures"]) == (True, 1)


def test_a_like_day_with_no_reading_leaves_the_base_load_unknown(market):
    market.table(june("06-09"))
    deploy(market, "06-14")
    [row] = market.report("bul", "2006-06")
    assert (row["outcome"], row["missing"], row["failures"]) == ("no_data", "base_load", 0)


def test_only_the_days_first_hour_counts_and_one_good_interval_satisfies_it(market):
    market.table(metered("06-14", [100, 100, 100, 96.0], base_load_mwh=100.0, bul_signal_mw=16.0))
    deploy(market, "06-14", end="18:00")
    deploy(market, "06-14", "20:00", "21:00")
    [row] = market.report("bul", "2006-06")
    assert (row["signal_mwh"], row["delivered_pct"], row["outcome"]) == (16, 25, "pass")
    assert row["failures"] == 1


def history(market, shed_mwh, retests=()):
    days = shed_mwh | dict(retests)
    market.table(
        together(*(metered(d, 100.0 - mwh, base_load_mwh=100.0) for d, mwh in days.items()))
    )
    for day in days:
        deploy(market, day, retest=day not in shed_mwh)


def test_three_days_below_90_percent_in_a_year_disqualify_for_90_days(market):
    history(market, {"01-10": 4.49, "02-10": 4.5, "03-10": 0, "04-10": 4, "05-10": 5})
    columns = ("standing", "failures", "may_requalify_at")
    assert by(market.report("bul-standing", "2006-03"), "qse", *columns) == {
        "QA": ("qualified", 2, None)
    }
    assert by(market.report("bul-standing", "2006-04"), "qse", *columns) == {
        "QA": ("disqualified", 3, "2006-07-09T00:00:00-05:00")
    }
    assert market.report("bul", "2006-05")[0]["violations"] == "deployed_while_disqualified"


def test_failures_of_last_year_do_not_count(market):
    history(market, {"11-10": 0, "12-10": 0})
    assert market.report("bul-standing", "2007-01")[0]["failures"] == 0


@pytest.mark.parametrize(
    ("retests", "expected"),
    [
        ({"07-08": 5, "07-09": 5}, [("retest_too_early", "disqualified"), ("", "qualified")]),
        (
            {"07-10": 4.9, "07-11": 0, "07-12": 0, "07-13": 5},
            [("", "disqualified")] * 3 + [("too_many_retests", "disqualified")],
        ),
    ],
)
def test_a_retest_requalifies_only_after_the_wait_and_within_three_a_year(
    market, retests, expected
):
    history(market, {"01-10": 0, "03-10": 0, "04-10": 0}, retests)
    rows = market.report("bul", "2006-07")
    assert [(row["violations"], row["standing"]) for row in rows] == expected


def test_a_corrected_meter_reading_lifts_a_later_months_disqualification(market):
    history(market, {"01-10": 0, "03-10": 0, "04-10": 0})
    assert market.report("bul-standing", "2006-04")[0]["standing"] == "disqualified"
    market.table(metered("01-10", 95.0, base_load_mwh=100.0))
    assert market.report("bul-standing", "2006-04")[0]["standing"] == "qualified"
