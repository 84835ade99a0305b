"""However a table was saved, it gives the rows of the clean file."""

import gzip
import io
import json
from datetime import UTC, datetime
from decimal import Decimal
from zipfile import ZipFile, ZipInfo

import polars as pl
import pytest
import xlsxwriter

from compliance.errors import Refused
from compliance.ingest import delimited, parquet, spool
from compliance.ingest.tables import read_text_table
from tests.ingest.reader import read_file

CLEAN = (
    "time,resource,mw,status\n"
    "2026-04-13T13:05:04-05:00,CAÑON_1,1234.5,ON\n"
    "2026-04-13T13:05:08-05:00,CAÑON_1,-0.57,ONREG\n"
)
ROWS = [
    ("2026-04-13T13:05:04-05:00", "CAÑON_1", 1234.5, "ON"),
    ("2026-04-13T13:05:08-05:00", "CAÑON_1", -0.57, "ONREG"),
]
HEADER, FIRST, SECOND = CLEAN.splitlines()
FRAME = pl.read_csv(CLEAN.encode(), try_parse_dates=True)


def zipped(**members):
    data = io.BytesIO()
    with ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(ZipInfo(name), content)
    return data.getvalue()


def as_parquet(frame):
    data = io.BytesIO()
    frame.write_parquet(data)
    return data.getvalue()


def workbook(**sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "m/d/yy h:mm"}) as book:
        # The same bytes on every run, since the fuzzer starts from them.
        book.set_properties({"created": datetime(2026, 1, 1)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return data.getvalue()


SAVED = {
    "clean": CLEAN,
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "two encodings joined": f"{HEADER}\n{FIRST}\n".encode() + f"{SECOND}\n".encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "semicolons and thousands points": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("1234", "1.234"),
    "semicolons and decimal points": "sep=;\n" + CLEAN.replace(",", ";"),
    "excel's unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "other letter case": CLEAN.swapcase(),
    "padding": CLEAN.replace(",", " ,  "),
    "all quoted": FRAME.write_csv(quote_style="always"),
    "title rows": f'Telemetry, April\n"Exported at 9:00"\n\n{CLEAN}',
    "blank rows": f"{HEADER}\n\n{FIRST}\n,,,\n{SECOND}\n\n\n",
    "a row of units": f"{HEADER}\n,,MW,\n{FIRST}\n{SECOND}\n",
    "two files joined": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}\n",
    "trailing commas": f"{HEADER}\n{FIRST},\n{SECOND},\n",
    "extra and reordered columns": FRAME.select(
        "status", pl.lit('two\nlines, "quoted"').alias("remark"), "mw", "time", "resource"
    ).write_csv(),
    "rows out of order": f"{HEADER}\n{SECOND}\n{FIRST}\n",
    "thousands and brackets": CLEAN.replace("1234.5", '"1,234.50"').replace("-0.57", "(0.57)"),
    "no leading zero": CLEAN.replace("-0.57", "-.57"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zips inside zips": zipped(**{"day.zip": zipped(**{"a.csv": CLEAN, "__MACOSX/._a": "x"})}),
    "json": FRAME.write_json(),
    "json lines": FRAME.write_ndjson(),
    "a public api reply": json.dumps(
        {"fields": [{"name": name} for name in HEADER.split(",")], "data": ROWS}
    ),
    "parquet": as_parquet(FRAME),
    "parquet of other types": as_parquet(
        FRAME.with_columns(
            pl.col("time").dt.convert_time_zone("America/Chicago").dt.cast_time_unit("ns"),
            pl.col("mw").cast(pl.Float32),
            pl.col("resource", "status").cast(pl.Categorical),
        )
    ),
    "parquet of wall times": as_parquet(
        FRAME.with_columns(
            pl.col("time").dt.convert_time_zone("America/Chicago").dt.replace_time_zone(None)
        )
    ),
    "xlsx": workbook(
        Notes=[["About this export"]],
        Data=[
            ["Telemetry"],
            [],
            ["Time", "Resource", "MW", "Status"],
            [datetime(2026, 4, 13, 13, 5, 4), "CAÑON_1", 1234.5, "ON"],
            [datetime(2026, 4, 13, 13, 5, 8), "CAÑON_1", "-0.57", "ONREG"],
        ],
    ),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(read, how):
    result = read(SAVED[how])
    assert (result.rows("telemetry"), result.faults) == (ROWS, [])


def test_times_are_read_as_people_write_them(read):
    forms = [
        "2026-04-13T13:05:04",
        "2026-04-13 13:05:04.000",
        "2026-04-13T18:05:04Z",
        "2026-04-13 18:05:04+00:00",
        "2026-04-13T13:05:04-0500",
        "20260413T130504",
        "04/13/2026 13:05:04",
        "04/13/2026 01:05:04 PM",
        "4/13/26 1:05:04 pm",
        "13-Apr-26 13:05:04",
        "Apr 13 2026 1:05:04 PM CDT",
        "13.04.2026 13:05:04",
        "46125.5451851852",
        "46125.54519",
        "1776103504",
    ]
    result = read("time,resource,mw\n" + "".join(f"{t},R{n},1\n" for n, t in enumerate(forms)))
    assert result.rows("telemetry", "time") == [("2026-04-13T13:05:04-05:00",)] * len(forms)


def test_twelve_in_the_morning_and_24_00_are_both_midnight(read):
    result = read("time,resource,mw\n4/14/2026 12:00 AM,A,1\n2026-04-13 24:00,B,1\n46126,C,1\n")
    assert result.rows("telemetry", "time") == [("2026-04-14T00:00:00-05:00",)] * 3


def test_a_header_that_says_utc_is_believed(read):
    result = read("time_utc,frequency_hz\n2026-04-13 18:05:04,60\n")
    assert result.series["frequency"]["time"][0] == datetime(2026, 4, 13, 18, 5, 4, tzinfo=UTC)


def test_prices_are_exact_decimals_whatever_their_dress(read):
    cells = ['"$1,234.56"', "($20.10)", "-$0.07", "$ (3)", "1.0000005", "-1.0000005", "2.5E+1"]
    rows = "".join(f"2026-04-13T13:00,P{n},{cell}\n" for n, cell in enumerate(cells))
    prices = read("interval_start,settlement_point,price\n" + rows).series["prices"]["price"]
    expected = ["1234.56", "-20.10", "-0.07", "-3", "1.000001", "-1.000001", "25"]
    assert prices.to_list() == [Decimal(each) for each in expected]


def test_a_comma_that_could_be_read_both_ways_follows_the_separator_or_is_asked_about(read):
    def load(separator, cell, **options):
        text = f"interval_start|qse|load_mwh\n2026-04-13T13:00|QA|{cell}\n"
        return read(text.replace("|", separator), **options).series["load"]["load_mwh"][0]

    assert load(",", '"1,234"') == 1234
    assert load(";", "1,234") == 1.234
    with pytest.raises(Refused, match="may mark thousands or decimals"):
        load("\t", "1,234")
    assert load("\t", "1,234", decimal="point") == 1234
    assert load("\t", "1,234", decimal="comma") == 1.234


def test_dates_that_could_be_read_both_ways_are_read_month_first_with_a_warning(read):
    result = read("time,frequency_hz\n04/05/2026 13:00,60\n")
    assert result.rows("frequency", "time") == [("2026-04-05T13:00:00-05:00",)]
    assert "read month first" in result.summary.warnings[0]
    with pytest.raises(Refused, match="has the day first"):
        read("time,frequency_hz\n04/05/2026 13:00,60\n13/05/2026 13:00,60\n")


def test_a_misspelt_optional_column_is_pointed_out(read):
    result = read("time,resource,mw,status,hsl_nw\n2026-04-13T13:05:04,A,1,ON,300\n")
    assert "columns that were not read: 'hsl_nw' (did you mean hsl_mw?)" in result.summary.warnings


def test_events_and_resources_read_the_same_from_a_spreadsheet(read):
    event = {"type": "forced_derate", "at": "2026-04-13T13:05:00-05:00", "resource": "A"}
    event |= {"until": "2026-04-13T14:00:00-05:00", "documented": True}
    outage = {"type": "forced_outage", "at": event["at"], "resource": "A"}
    outage |= {"frequency_deviation_hz": -0.09}
    typed = (
        "Type;At;Until;Resource;Documented;Frequency Deviation (Hz);Operator\n"
        "Forced_Derate;4/13/2026 1:05 PM;46125,5833333333; a ;Y;;night shift\n"
        "forced_outage;4/13/2026 13:05;;A;;(0,09);\n"
    )
    assert read(typed).events == read(json.dumps([event, outage])).events
    (resource,) = read("Resource;QSE;Kind;Droop;Capacity MW\na;qa;IRR;0,05;1.200,5\n").events
    assert (resource.resource, resource.kind) == ("A", "irr")
    assert (resource.droop, resource.capacity_mw) == (0.05, 1200.5)


@pytest.mark.parametrize("save", [pl.DataFrame.write_csv, as_parquet])
def test_rows_are_the_same_however_small_the_batches_and_the_memory(read, monkeypatch, save):
    # Two Operating Days and both passes of the repeated hour, settled only by row order.
    start, end = datetime(2024, 11, 3, 4, tzinfo=UTC), datetime(2024, 11, 3, 9, tzinfo=UTC)
    times = pl.datetime_range(start, end, "10m", eager=True).to_frame("time")
    names = pl.DataFrame({"resource": [f"R{n:02}" for n in reversed(range(40))]})
    frame = times.join(names, how="cross").with_columns(mw=pl.int_range(pl.len()) / 4)
    wall = pl.col("time").dt.convert_time_zone("America/Chicago").dt.replace_time_zone(None)
    monkeypatch.setattr(delimited, "BATCH_BYTES", 7001)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 199)
    monkeypatch.setattr(spool, "MEMORY_CELLS", 1000)
    result = read(save(frame.with_columns(wall, remark=pl.lit('é, "a"\nb'))))
    assert result.series["telemetry"].equals(frame.sort("resource", "time"))


def test_any_table_can_be_read_as_text_with_its_row_numbers(write):
    path = write("ERCOT's figures\nUnit;Score\n A ;99,5\n;\nB;\n".encode("utf-16"))
    assert read_text_table(path, ["unit"]).to_dicts() == [
        {"Unit": "A", "Score": "99,5", "row": 3},
        {"Unit": "B", "Score": None, "row": 5},
    ]


@pytest.mark.outside_data
@pytest.mark.parametrize("name", ["sced-generation-2026", "sced-load-2014", "cop-2026"])
def test_ercots_own_files_read_the_same_after_a_trip_through_excel(shared, read, name):
    path = shared / "data" / "layouts" / f"{name}.csv"
    frame = pl.read_csv(path)
    resaved = read(workbook(Sheet1=[frame.columns, *frame.rows()]))
    for series, rows in read_file(path).series.items():
        rounded = pl.col(pl.Float64).round(6)
        assert resaved.series[series].with_columns(rounded).equals(rows.with_columns(rounded))
