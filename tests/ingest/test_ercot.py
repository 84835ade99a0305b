"""ERCOT's own layouts, as published, from its Public API and through gridstatus."""

import json
from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest

from compliance.errors import Refused
from compliance.ledger import database
from tests.ingest.reader import read_file
from tests.ingest.test_as_people_save import workbook, zipped

HEADER = (
    "SCED Time Stamp,Repeated Hour Flag,QSE,Resource Name,Resource Type,HSL,HDL,LSL,"
    "Telemetered Resource Status,Base Point,Telemetered Net Output ,"
    + ",".join(f"Submitted TPO-MW{n},Submitted TPO-Price{n}" for n in (1, 2, 3))
    + "\n"
)
DISCLOSURE = HEADER + (
    "04/13/2026 13:00:21,N,QA,GUST_1,WIND,90,80,0,ON,70,69.5,0,-25,90,-20,0,0\n"
    "04/13/2026 13:05:18,N,QA,GUST_1,WIND,90,80,0,ON,75,,0,-9,90,-8,,\n"
    "04/13/2026 13:00:21,N,QB,DAM_1,HYDRO,28,28,10,ONNEW,20,-.57,,,,,,\n"
    "04/13/2026 13:00:21,N,QB,CELL_1,ESR,9,9,-9,ON,0,0,-9,-5,0,0,0,0\n"
)
COP = (
    "Delivery Date,QSE Name,Resource Name,Hour Ending,Status,High Sustained Limit,"
    "Low Sustained Limit,Reg Up,Reg Down,NSPIN\n"
    "04/13/2026,QA,GUST_1,01:00,ON,90,5,0,0,0\n"
    "04/13/2026,QA,GUST_1,02:00,OFFNS,90,5,0,0,0\n"
    "04/13/2026,QA,GUST_1,24:00,ON,90,5,0,0,12\n"
)
FIELDS = "deliveryDate deliveryHour deliveryInterval settlementPoint settlementPointType"
REPLY = {
    "_meta": {"totalRecords": 2},
    "fields": [{"name": name} for name in f"{FIELDS} settlementPointPrice DSTFlag".split()],
    "data": [
        ["2026-04-13", 14, 2, "LZ_WEST", "LZ", 20.1, False],
        ["2026-04-13", 14, 2, "LZ_WEST", "LZEW", 20.2, False],
    ],
}
API_PRICES = json.dumps(REPLY)
ZONE = [
    ("2026-04-13T13:15:00-05:00", "LZ_WEST", "", Decimal("20.1")),
    ("2026-04-13T13:15:00-05:00", "LZ_WEST", "LZEW", Decimal("20.2")),
]
DAY = date(2026, 4, 13)


def test_a_disclosure_gives_snapshots_and_keeps_the_base_point_of_a_run_with_no_output(read):
    result = read(DISCLOSURE)
    assert result.rows("snapshots", "resource", "mw", "base_point_mw", "hsl_mw", "hdl_mw") == [
        ("CELL_1", 0, 0, 9, 9),
        ("DAM_1", -0.57, 20, 28, 28),
        ("GUST_1", 69.5, 70, 90, 80),
        ("GUST_1", None, 75, 90, 80),
    ]
    assert result.summary.warnings == [
        "1 offer changed within an hour, whose first run gives its curve",
        "unknown statuses, which count as not released: ONNEW",
    ]


def test_the_hours_offer_is_the_first_runs_submitted_curve_less_its_unused_points(read):
    assert read(DISCLOSURE).rows("curves", "resource", "curve", "mw", "price") == [
        ("CELL_1", "offer", -9, -5),
        ("CELL_1", "offer", 0, 0),
        ("DAM_1", "no_offer", None, None),
        ("GUST_1", "offer", 0, -25),
        ("GUST_1", "offer", 90, -20),
    ]


def test_a_disclosure_registers_what_it_names_from_that_day(read):
    loads = (
        "SCED Time Stamp,Resource Name,Telemetered Resource Status,"
        "Real Power Consumption,Base Point\n"
        "04/13/2026 13:00:21,MINE_1,ONL,5,4\n04/13/2026 13:00:21,MILL_1,ONL,5,\n"
        "04/13/2026 13:00:21,PUMP_1,ONCLR,5,\n"
    )
    events = read(DISCLOSURE).events + read(loads).events
    assert [(e.resource, e.qse, e.kind, e.fuel) for e in events] == [
        ("CELL_1", "QB", "esr", "storage"),
        ("DAM_1", "QB", "generator", "hydro"),
        ("GUST_1", "QA", "irr", "wind"),
        ("MILL_1", None, "load", None),
        ("MINE_1", None, "clr", None),
        ("PUMP_1", None, "clr", None),
    ]
    assert {(event.effective_from, event.disclosed) for event in events} == {(DAY, True)}


def test_a_disclosure_before_every_run_was_published_says_why_it_gives_no_data(read):
    def warned(day):
        return "one SCED run in three" in str(read(DISCLOSURE.replace("04/13/2026", day)).summary)

    assert warned("12/04/2025") and not warned("12/05/2025")


def test_each_day_has_the_qse_of_its_own_disclosure_in_whatever_order_they_come(load):
    def day(number, qse):
        return HEADER + f"04/{number}/2026 13:00:21,N,{qse},GUST_1,WIND,9,9,0,ON,7,7,,,,,,\n"

    summaries = [load(day(*each))[0] for each in [(13, "QA"), (15, "QA"), (14, "QB"), (12, "QA")]]
    assert [each.events.get("resource_registered", 0) for each in summaries] == [1, 0, 2, 1]
    view = database.current()
    for number, qse in [(12, "QA"), (13, "QA"), (14, "QB"), (15, "QA")]:
        assert view.registry.qse_of("GUST_1", date(2026, 4, number)) == qse
        assert view.parts("snapshots", date(2026, 4, number))[0].event.qse == qse


def test_a_cop_is_a_plan_at_its_lsl_and_never_overrules_a_disclosure(read, load):
    columns = ("hour_start", "planned_mw", "hsl_mw", "planned_is_lsl", "covers_nonspin")
    assert read(COP).rows("resource_plan", *columns) == [
        ("2026-04-13T00:00:00-05:00", 5, 90, True, False),
        ("2026-04-13T01:00:00-05:00", 5, 90, True, True),
        ("2026-04-13T23:00:00-05:00", 5, 90, True, True),
    ]
    load(COP)
    assert database.current().registry.qse_of("GUST_1", DAY) == "QA"
    load(DISCLOSURE)
    load(COP + "\n")
    assert database.current().registry.get("GUST_1", DAY).kind == "irr"


def test_a_zones_two_prices_stay_apart_and_our_correction_replaces_the_ordinary_one(read, load):
    assert read(API_PRICES).rows("prices") == ZONE
    load(API_PRICES)
    (summary,) = load("interval_start,settlement_point,price\n2026-04-13T13:15,LZ_WEST,30\n")
    assert summary.series[0].replaced == 1
    prices = database.current().series("prices", DAY, DAY).select("point_type", "price")
    assert prices.rows() == [("", 30), ("LZEW", Decimal("20.2"))]


def test_gridstatus_prices_are_read_and_day_ahead_ones_refused(read):
    text = (
        ",Time,Interval Start,Interval End,Location,Location Type,Market,SPP\n"
        "0,{0},{0},{1},LZ_WEST,Load Zone,REAL_TIME_15_MIN,20.1\n"
        "1,{0},{0},{1},LZ_WEST_EW,Load Zone Energy Weighted,REAL_TIME_15_MIN,20.2\n"
    ).format("2026-04-13 13:15:00-05:00", "2026-04-13 13:30:00-05:00")
    assert read(text).rows("prices") == ZONE
    with pytest.raises(Refused, match="only real-time prices"):
        read(text.replace("REAL_TIME_15_MIN", "DAY_AHEAD_HOURLY").replace(":15:", ":00:"))


def test_a_gridstatus_disclosure_has_its_curve_in_one_cell(read):
    result = read(
        "SCED Timestamp,QSE,Resource Name,Resource Type,Telemetered Resource Status,HSL,LSL,"
        "Base Point,Telemetered Net Output,SCED TPO Offer Curve\n"
        '2026-04-13 13:00:21-05:00,QA,A,WIND,ON,9,0,7,7,"[[0.0, -25.0], [90.0, -20.5]]"\n'
        "2026-04-13 13:00:21-05:00,QA,B,WIND,ON,9,0,7,7,\n"
    )
    assert result.rows("curves", "curve", "mw", "price") == [
        ("offer", 0, -25),
        ("offer", 90, Decimal("-20.5")),
        ("no_offer", None, None),
    ]


def test_capacity_prices_are_read_from_a_row_for_each_service(read):
    rows = [("REGUP", 3), ("RRS", 9), ("REGDN", 2)]
    text = "".join(f"04/13/2026,01:00,{service},{price},N\n" for service, price in rows)
    result = read("DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n" + text)
    assert result.rows("capacity_prices") == [("2026-04-13T00:00:00-05:00", 3, 2)]


def test_the_yearly_workbook_is_read_from_every_months_sheet(read):
    header = ["Delivery Date", "Delivery Hour", "Delivery Interval", "Repeated Hour Flag"]
    header += ["Settlement Point Name", "Settlement Point Type", "Settlement Point Price"]
    book = workbook(
        Jan=[header, ["01/31/2024", 24, 4, "N", "HB_WEST", "HU", 16.4]],
        Feb=[header, [datetime(2024, 2, 1), 1, 1, "N", "HB_WEST", "HU", -0.07]],
        Mar=[header],
        Apr=[],
    )
    assert read(book).rows("prices", "interval_start", "price") == [
        ("2024-01-31T23:45:00-06:00", Decimal("16.4")),
        ("2024-02-01T00:00:00-06:00", Decimal("-0.07")),
    ]


def test_a_price_correction_gives_the_corrected_price(read):
    header = (
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SPPOriginal,SPPCorrected"
    )
    assert read(header + "\n04/13/2026,14,2,LZ_WEST,99,20.1\n").rows("prices") == ZONE[:1]


def test_ercots_other_tables_in_the_same_zip_are_skipped(load):
    others = {
        "dsr": "QSE Name,Time Stamp,Repeated Hour Flag,Total Telemetered DSR Loads",
        "offers": "Delivery Date,Hour Ending,QSE,DME,Resource Name,Multi-Hour Block Flag",
        "totals": "DeliveryDate,HourEnding,REGDN,REGUP,RRSPFR,RRSFFR,RRSUFR,NSPIN,DSTFlag",
    }
    summaries = load(zipped(generation=DISCLOSURE, **others))
    assert [each.outcome for each in summaries] == ["recorded"] + ["skipped"] * 3


def test_a_reply_that_is_empty_or_short_says_so(load):
    empty, short = load(
        json.dumps(REPLY | {"_meta": {"totalRecords": 0}, "data": []}),
        json.dumps(REPLY | {"_meta": {"totalRecords": 5000}}),
    )
    assert (empty.outcome, empty.reason) == ("empty", "it has no rows")
    assert short.outcome == "recorded"
    assert short.warnings[0].startswith("the reply holds 2 rows of the 5,000 that it announces")


@pytest.mark.outside_data
@pytest.mark.parametrize(
    ("pattern", "series", "rows", "first"),
    [
        ("prices/cdr.*", "prices", 908, ("2024-03-29T00:45:00-05:00", "7RNCHSLR_ALL", "", "5.81")),
        (
            "prices/August*",
            "prices",
            4 * 31 * 96,
            ("2024-08-01T00:00:00-05:00", "HB_HOUSTON", "", "16.4"),
        ),
        ("prices/raw*", "prices", 29_952, None),
        ("prices/DAM*", "capacity_prices", 366 * 24, ("2024-01-01T00:00:00-06:00", "1.49", "1.51")),
        ("meter/60d*", "meter", 741 * 96, ("2018-02-16T00:00:00-06:00", "ABEC2_3UNIT", "0")),
        ("meter/CPSES*", "meter", 14 * 96, None),
        ("layouts/sced-generation-2014*", "snapshots", 3, None),
        ("layouts/sced-load-2026*", "snapshots", 3, None),
        ("layouts/sced-storage-2026*", "curves", 9 + 4 + 8, None),
        ("layouts/sced-storage-spring*", "snapshots", 20, None),
        ("layouts/cop-2014*", "resource_plan", 3, None),
        ("layouts/cop-public*", "resource_plan", 1, None),
    ],
)
def test_ercots_files_are_read_as_published(shared, pattern, series, rows, first):
    result = read_file(next((shared / "data").glob(pattern)))
    assert (result.series[series].height, result.faults) == (rows, [])
    if first:
        row = result.rows(series)[0]
        assert row == tuple(type(cell)(text) for cell, text in zip(row, first, strict=True))


@pytest.mark.outside_data
def test_the_capacity_prices_have_every_hour_of_the_year_once(shared):
    result = read_file(shared / "data/prices/DAM_CapPrices2024.csv")
    steps = result.series["capacity_prices"].select(pl.col("hour_start").diff().dt.total_hours())
    assert steps.to_series().drop_nulls().unique().to_list() == [1]
    assert ("2024-11-03T01:00:00-06:00", Decimal("0.84"), Decimal("0.49")) in result.rows(
        "capacity_prices"
    )


@pytest.mark.outside_data
def test_the_mapping_zip_gives_each_resource_its_node_and_its_other_tables_are_skipped(
    shared, load
):
    data = shared / "data"
    summaries = load(data / "layouts/sced-generation-2026.csv", data / "mapping")
    assert sorted(each.outcome for each in summaries) == ["recorded"] * 2 + ["skipped"] * 4
    resource = database.current().registry.get("7RNCHSLR_UNIT2", date(2026, 7, 8))
    assert (resource.settlement_point, resource.kind) == ("7RNCHSLR_ALL", "irr")
