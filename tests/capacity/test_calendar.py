from datetime import date

import holidays as published
import pytest

from compliance.errors import Refused
from compliance.rules.capacity.calendar import Season, business_days_after, holidays
from compliance.rules.clock import day_end, parse_time


@pytest.mark.parametrize(
    ("moment", "season"),
    [
        ("2024-02-29T23:59:59", "2023-winter"),
        ("2024-03-01T00:00", "2024-spring"),
        ("2024-05-31T23:59:59", "2024-spring"),
        ("2024-06-01T00:00", "2024-summer"),
        ("2024-08-31T23:59:59", "2024-summer"),
        ("2024-09-01T00:00", "2024-fall"),
        ("2024-11-30T23:59:59", "2024-fall"),
        ("2024-12-01T00:00", "2024-winter"),
    ],
)
def test_seasons_turn_at_central_midnight(moment, season):
    found = Season.of(parse_time(moment))
    assert str(found) == season
    assert found == Season.parse(season)
    assert found.start <= parse_time(moment) < found.end


@pytest.mark.parametrize("text", ["summer", "2024-autumn", "1066-fall", "2024-06"])
def test_a_wrong_season_is_refused_with_an_example(text):
    with pytest.raises(Refused, match="2026-summer"):
        Season.parse(text)


@pytest.mark.parametrize(
    ("moment", "count", "last_day"),
    [
        ("2024-10-07T00:00", 3, "2024-10-10"),  # a Monday, first second
        ("2024-10-07T23:59:59", 3, "2024-10-10"),  # and last
        ("2024-10-11T12:00", 2, "2024-10-15"),  # Columbus Day is a Business Day
        ("2024-10-12T12:00", 2, "2024-10-15"),  # from a Saturday
        ("2024-11-27T12:00", 2, "2024-12-03"),  # Thanksgiving and its Friday
        ("2024-12-23T12:00", 2, "2024-12-27"),
        ("2021-12-30T12:00", 1, "2022-01-03"),  # New Year's Day, observed the year before
        ("2023-12-29T12:00", 1, "2024-01-02"),
        ("2026-07-02T12:00", 1, "2026-07-06"),  # 4 July is a Saturday
        ("2021-07-02T12:00", 1, "2021-07-06"),  # and here a Sunday
    ],
)
def test_business_days_skip_weekends_and_holidays(moment, count, last_day):
    due = business_days_after(parse_time(moment), count, lambda year: (24, 25))
    assert due == day_end(date.fromisoformat(last_day))


def test_ercot_picks_the_christmas_days():
    due = business_days_after(parse_time("2024-12-23T12:00"), 2, lambda year: (25, 26))
    assert due == day_end(date(2024, 12, 27))
    due = business_days_after(parse_time("2024-12-23T12:00"), 1, lambda year: (25, 26))
    assert due == day_end(date(2024, 12, 24))


def test_the_holidays_agree_with_the_federal_calendar_for_thirty_years():
    names = ("New Year", "Martin Luther", "Memorial", "Independence Day", "Labor", "Thanksgiving")
    years = range(2010, 2040)
    federal = {
        day
        for day, name in published.US(years=years, language="en_US").items()
        if name.startswith(names) and day.weekday() < 5
    }
    ours = {day for year in years for day in holidays(year, ())}
    fridays = {day for day in ours if day.month == 11 and day.weekday() == 4}
    assert ours - fridays == federal
    assert len(fridays) == 30
