"""The clocks went back on 2024-11-03 and forward on 2024-03-10."""

import pytest

FIRST, SECOND = "2024-11-03T01:00:00-05:00", "2024-11-03T01:00:00-06:00"
NIGHT = ["2024-11-03T00:00:00-05:00", FIRST, SECOND, "2024-11-03T02:00:00-06:00"]


def hourly(rows, flag=""):
    header = "Delivery Date,Hour Ending,REGUP,REGDN" + (flag and f",{flag}")
    return header + "\n" + "".join(f"{row}\n" for row in rows)


def prices_by_time(result):
    assert result.faults == []
    return [(time, int(price)) for time, price, _ in result.rows("capacity_prices")]


@pytest.mark.parametrize("flag", ["DSTFlag", "Repeated Hour Flag", "RepeatedHourFlag"])
@pytest.mark.parametrize(("no", "yes"), [("N", "Y"), ("false", "TRUE")])
def test_a_flag_places_the_repeated_hour_whatever_the_order(read, flag, no, yes):
    rows = [f"02:00,3,0,{yes}", f"03:00,4,0,{no}", f"01:00,1,0,{no}", f"02:00,2,0,{no}"]
    result = read(hourly([f"11/03/2024,{row}" for row in rows], flag))
    assert prices_by_time(result) == list(zip(NIGHT, [1, 2, 3, 4], strict=True))


def test_hours_1_to_25_are_counted_from_midnight(read):
    placed = prices_by_time(read(hourly(f"11/03/2024,{hour},{hour},0" for hour in range(1, 26))))
    assert placed[:4] == list(zip(NIGHT, [1, 2, 3, 4], strict=True))
    assert placed[-1] == ("2024-11-03T23:00:00-06:00", 25)


@pytest.mark.parametrize("hours", [[1, 2, *range(4, 25)], range(1, 24)])
def test_the_short_day_has_23_hours_whether_read_from_the_clock_or_counted(read, hours):
    placed = prices_by_time(read(hourly(f"03/10/2024,{h},{n},0" for n, h in enumerate(hours, 1))))
    assert placed[1:3] == [("2024-03-10T01:00:00-06:00", 2), ("2024-03-10T03:00:00-05:00", 3)]
    assert placed[-1] == ("2024-03-10T23:00:00-05:00", 23)


@pytest.mark.parametrize("order", [list, reversed])
def test_with_no_flag_row_order_places_it_oldest_or_newest_first(read, order):
    rows = [f"11/03/2024,{hour},{n},0" for n, hour in enumerate([1, 2, 2, 3], 1)]
    assert prices_by_time(read(hourly(order(rows)))) == list(zip(NIGHT, [1, 2, 3, 4], strict=True))


def test_hour_ending_24_00_is_the_last_hour_of_its_own_date(read):
    result = read(hourly(["12/31/2024,24:00,1,0", "12/30/2024,1900-01-01 00:00:00,2,0"]))
    assert prices_by_time(result) == [
        ("2024-12-30T23:00:00-06:00", 2),
        ("2024-12-31T23:00:00-06:00", 1),
    ]


def test_each_resources_samples_are_placed_by_their_own_order(read):
    rows = [f"2024-11-03 01:{minute},{name},1\n" for name in "AB" for minute in [10, 50, 50, 20]]
    result = read("time,resource,mw\n" + "".join(rows))
    times = ["01:10:00-05:00", "01:50:00-05:00", "01:20:00-06:00"]
    assert [time[11:] for (time,) in result.rows("telemetry", "time")] == times * 2
    assert result.summary.duplicates == 2


def test_a_curves_points_stay_together_through_the_repeated_hour(read):
    rows = [
        f"2024-11-03 01:00,A,offer,{mw},{price}\n" for mw, price in [(0, 1), (9, 2), (0, 3), (9, 4)]
    ]
    result = read("hour_start,resource,curve,mw,price\n" + "".join(rows))
    assert result.rows("curves", "hour_start", "price") == [
        (FIRST, 1),
        (FIRST, 2),
        (SECOND, 3),
        (SECOND, 4),
    ]


def test_metered_energy_is_placed_by_its_interval_number(read):
    result = read(
        "Interval Time,Interval Number,Resource Code,Interval Value\n"
        "11/03/2024 01:14:59,9,A,2\n11/03/2024 01:14:59,5,A,1\n11/03/2024 23:59:59,100,A,3\n"
        "11/04/2024 00:00:00,100,B,4\n11/04/2024 00:14:59,7,A,5\n"
    )
    last = "2024-11-03T23:45:00-06:00"
    assert result.rows("meter") == [
        (FIRST, "A", 1),
        (SECOND, "A", 2),
        (last, "A", 3),
        (last, "B", 4),
    ]
    assert result.faults == [
        "row 6, column Interval Number: interval 7 does not start at 2024-11-04T00:00:00"
    ]


@pytest.mark.parametrize("minutes", [[10], [10, 20], [10, 50, 20, 5], [10, 10]])
def test_a_time_that_stays_ambiguous_is_refused(read, minutes):
    rows = "".join(f"2024-11-03 01:{minute:02},60\n" for minute in minutes)
    result = read("time,frequency_hz\n" + rows)
    assert result.summary.bad_row_count == len(minutes)
    assert result.faults[0].startswith("row 2, column time: 2024-11-03T01:10:00 happens twice")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (
            "time,frequency_hz\n2024-03-10 02:30,60\n",
            "row 2, column time: '2024-03-10 02:30' does not exist: the clocks go forward over it",
        ),
        (
            hourly(["03/10/2024,3,1,1"]),
            "row 2, column Hour Ending: hour ending 3 does not exist on 2024-03-10",
        ),
        (
            hourly(["11/04/2024,25,1,1"]),
            "row 2, column Hour Ending: hour ending 25 does not exist on 2024-11-04",
        ),
        (
            hourly(["11/03/2024,3,1,1,Y"], "DSTFlag"),
            "row 2, column DSTFlag: 2024-11-03T02:00:00 is flagged, but is not in a repeated hour",
        ),
    ],
)
def test_a_time_that_never_was_is_refused(read, text, fault):
    assert read(text).faults == [fault]
