"""The parameters of section 8.1.1.2, and of the readings that fill its gaps."""

from compliance.rules.clock import HOUR
from compliance.rules.parameters import Parameter

# The longest deadline and the longest hold that the parameters allow.
LONGEST_TEST = 6 * HOUR
_TEST = "8.1.1.2(2)"
_READING = f"a reading of {_TEST}"
_HOLIDAY = "section 2.1, Business Day; ERCOT picks the two days each year"


def _minutes(name: str, default: int, citation: str = _TEST, most: int = 300) -> Parameter[int]:
    return Parameter(name, default, "minutes", citation, minimum=1, maximum=most)


AT_LSL_MW = Parameter("test_at_lsl_mw", 1.0, "MW", _READING)
HALF_PCT = Parameter("test_half_pct", 50.0, "%", _TEST, maximum=100)
FIRST_MARK_PCT = Parameter("test_first_mark_pct", 90.0, "%", _TEST, maximum=100)
FIRST_MARK_MINUTES = _minutes("test_first_mark_min", 60)
FROM_LSL_MINUTES = _minutes("test_from_lsl_min", 80)
BELOW_HALF_MINUTES = _minutes("test_below_half_min", 60)
HALF_OR_MORE_MINUTES = _minutes("test_half_or_more_min", 30)
NUCLEAR_MINUTES = _minutes("test_nuclear_min", 240, _READING)
HOLD_MINUTES = _minutes("test_hold_min", 30, most=60)
HOLD_COVERED_PCT = Parameter("test_hold_covered_pct", 80.0, "%", _READING, maximum=100)
TOLERANCE_MW = Parameter("test_tolerance_mw", 0.0, "MW", _READING)
RELEASE_MINUTES = _minutes("test_release_min", 5, _READING)
TOGETHER_MINUTES = _minutes("test_together_min", 5, "a reading of 8.1.1.2(3)", most=30)
SIMULTANEOUS = Parameter("tests_at_once", 2, "tests", "8.1.1.2(3)", minimum=1)
RETESTS = Parameter("retests_per_month", 2, "retests", "8.1.1.2(4)")
DEMONSTRATION_MINUTES = _minutes("demonstration_min", 30, "8.1.1.2(4)")

RETEST_DAYS = Parameter("retest_days", 3, "Business Days", "8.1.1.2(4)", minimum=1, maximum=15)
FORM_DAYS = Parameter("test_form_days", 2, "Business Days", _TEST, minimum=1, maximum=15)
SEASONAL_HSL_DAYS = Parameter("seasonal_hsl_days", 15, "days", "8.1.1.2(1)", minimum=1, maximum=90)
SEASONAL_HSL_ABOVE_MW = Parameter("seasonal_hsl_above_mw", 10.0, "MW", "8.1.1.2(1)")
RELAY_YEARS = Parameter("relay_test_years", 2, "years", "8.1.1.2(11)", minimum=1, maximum=10)
CHRISTMAS = (
    Parameter("christmas_first_day", 24, "day of December", _HOLIDAY, minimum=1, maximum=31),
    Parameter("christmas_second_day", 25, "day of December", _HOLIDAY, minimum=1, maximum=31),
)
