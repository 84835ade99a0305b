"""Any input is read or refused, and a refusal names the row, the column and the cause."""

import gzip
import io
import json
import random
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
import xlsxwriter

from compliance.errors import Refused
from compliance.ingest import limits
from tests.ingest.test_as_people_save import CLEAN, SAVED, workbook, zipped
from tests.ingest.test_ercot import API_PRICES, COP, DISCLOSURE

TELEMETRY = "time,resource,mw,status\n2026-04-13T13:05:00,A,1,ON\n"
AT = "2026-04-13T13:05:04"


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (f"{AT},A,1O0,ON", "row 3, column mw: '1O0' is not a number"),
        (f"{AT},A,inf,ON", "row 3, column mw: 'inf' is not a number"),
        (f'{AT},A,"12,34,5",ON', "row 3, column mw: '12,34,5' is not a number"),
        (f"{AT},,1,ON", "row 3, column resource: there is no value"),
        (",A,1,ON", "row 3, column time: there is no value"),
        ("2026-02-30T00:00:00,A,1,ON", "row 3, column time: '2026-02-30T00:00:00' is not a time"),
        ("2026-04-13T13:05:60,A,1,ON", "row 3, column time: '2026-04-13T13:05:60' is not a time"),
        ("1970-01-01T00:00:00Z,A,1,ON", "row 3, column time: '1970-01-01T00:00:00Z' is not a time"),
        (f"{AT},A,1,234.5,ON", "row 3: it has 5 cells and the header has 4"),
        (f"{AT},A,12", "row 3: it has 3 cells and the header has 4: the file looks cut off"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(read, row, fault):
    result = read(TELEMETRY + row + "\n")
    assert len(result.faults) == 1 and result.faults[0].startswith(fault)
    assert result.series["telemetry"].height == 1


@pytest.mark.parametrize("header", ["time,resource,mw,status", "time,resource,mw,unread"])
@pytest.mark.parametrize("order", [list, reversed])
def test_a_short_row_and_a_long_row_do_not_hide_each_other(read, header, order):
    rows = order([f"{AT},A,1\n", f"{AT},B,1,234.5,ON\n"])
    assert read(f"{header}\n{''.join(rows)}").summary.bad_row_numbers == "2-3"


def test_rows_are_numbered_as_the_user_sees_them(read):
    text = f'Title\n\ntime,frequency_hz,remark\n{AT},60,"two\nlines"\n\n2026-04-13T13:06:00,6,\n'
    assert read(text).faults == ["row 7, column frequency_hz: 6 is far from 60 Hz"]
    sheet = [[], ["time", "frequency_hz"], [AT, 60], ["2026-04-13T13:06:00", 0]]
    assert read(workbook(April=sheet)).faults == [
        "sheet April, row 4, column frequency_hz: 0 is far from 60 Hz"
    ]


def test_blank_is_never_zero(read):
    blanks = ["", " ", "NaN", "#N/A", "Bad", "I/O Timeout", "No Data"]
    rows = "".join(f"2026-04-13T13:06:0{n},A,{cell},ON,5\n" for n, cell in enumerate(blanks))
    result = read(f"time,resource,mw,status,hsl_mw\n{AT},A,0,,\n{rows}")
    assert result.rows("telemetry", "mw", "status", "hsl_mw") == [(0, None, None)]
    assert (result.summary.missing, result.faults) == (7, [])


def test_a_blank_base_point_is_refused_since_the_last_would_stay_in_force(read):
    result = read(f"time,resource,base_point_mw\n{AT},A,\n")
    assert result.faults == ["row 2, column base_point_mw: there is no value"]


def test_exact_duplicates_are_dropped_and_two_values_are_refused(read):
    result = read(TELEMETRY + f"{AT},A,2,ON\n2026-04-13T18:05:00Z,a,1.0,on\n{AT},A,3,ON\n")
    assert result.summary.duplicates == 1
    assert result.rows("telemetry", "mw") == [(1,)]
    assert result.faults == [
        f"row 3: two values for A at {AT}-05:00: mw is 2.0 here and 3.0 in row 5",
        f"row 5: two values for A at {AT}-05:00: mw is 3.0 here and 2.0 in row 3",
    ]


def test_a_period_must_start_on_its_boundary(read):
    assert read("interval_start,resource,metered_mwh\n2026-04-13T13:05,A,1\n").faults == [
        "row 2, column interval_start: 2026-04-13T13:05:00 is not the start of a quarter hour"
    ]


def test_a_curve_needs_its_points_and_cannot_be_both_an_offer_and_none(read):
    rows = ["A,offer,1,", "B,bid,1,1", "C,offer,1,1", "C,no_offer,,", "C,cap,1,9", "D,No Offer,,"]
    text = "".join(f"2026-04-13T13:00,{row}\n" for row in rows)
    result = read("hour_start,resource,curve,mw,price\n" + text)
    assert [fault.row for fault in result.summary.bad_rows] == [2, 3, 4, 5]
    assert result.rows("curves", "resource", "curve") == [("C", "cap"), ("D", "no_offer")]


def test_a_last_line_with_no_end_is_read_with_a_warning(read):
    result = read(f"time,frequency_hz\n{AT},60.0")
    assert result.summary.warnings == ["row 2 has no line end: check that the file was not cut off"]


def test_a_bad_line_of_events_is_named(read):
    lines = [
        {"type": "eea_ended", "at": AT, "id": "a"},
        {"type": "eea_ended", "at": "2026-04-14T00:00", "id": "a"},
        {"type": "eea_endd", "at": AT},
        {"type": "file_imported", "at": AT},
    ]
    result = read("".join(json.dumps(line) + "\n" for line in lines) + '{"type": "eea')
    assert result.events == []
    assert [(fault.row, fault.column) for fault in result.summary.bad_rows] == [
        (1, "id"),
        (2, "id"),
        (3, "type"),
        (4, "type"),
        (5, None),
    ]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (f"time,resource,megawatts,status\n{AT},A,1,ON\n", "like telemetry with no column mw"),
        (f"time,resource,mw,MW\n{AT},A,1,2\n", "two columns are headed 'mw'"),
        (TELEMETRY + f'{AT},A,2,"ON\n' + f"{AT},A,2,ON\n" * 3, "row 3: a quotation mark is opened"),
        (TELEMETRY + f'{AT},A,2,"ONR', "row 3: the file is cut off inside a quoted cell"),
        ("", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "it is not a table"),
        ("a,b,c\n1,2,3\n", "no layout or saved mapping has its columns"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(read, content, reason):
    with pytest.raises(Refused, match=reason):
        read(content)


@pytest.mark.parametrize("how", ["gzip", "zips inside zips", "xlsx", "parquet", "json", "utf-16"])
def test_a_cut_off_file_is_refused(read, how):
    with pytest.raises(Refused, match="cut off or damaged"):
        read(SAVED[how][:-9])


def test_zips_nested_too_deep_are_refused(read):
    content = CLEAN
    for _ in range(limits.NESTING):
        content = zipped(inner=content)
    assert read(content).summary.rows == 2
    with pytest.raises(Refused, match="nested more than 4 deep"):
        read(zipped(inner=content))


def test_an_archive_that_swells_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "UNZIPPED_ALLOWANCE", limits.MIB)
    swollen = (CLEAN + "\n" * 3 * limits.MIB).encode()
    data = io.BytesIO()
    with ZipFile(data, "w", ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", swollen)
    for content in (data.getvalue(), gzip.compress(swollen)):
        with pytest.raises(Refused, match="unpacks to more than 1 MiB"):
            read(content)


def test_a_sheet_with_a_stray_far_cell_is_refused_before_it_is_laid_out(read):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", "oops")
    with pytest.raises(Refused, match="its sheets span more than"):
        read(data.getvalue())


@pytest.mark.parametrize(
    ("limit", "content", "reason"),
    [
        ("ARCHIVE_MEMBERS", zipped(a="", b="", c=""), "more than 2 files"),
        ("BAD_ROWS", TELEMETRY + "x,A,1,ON\n" * 3, "more than 2 bad rows"),
        ("JSON_BYTES", SAVED["json"], "JSON is limited"),
        ("EVENTS_PER_FILE", "type,at\n" + f"eea_ended,{AT}\n" * 3, "more than 2 events"),
    ],
    ids=["members", "bad rows", "json", "events"],
)
def test_each_limit_is_held(read, monkeypatch, limit, content, reason):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(Refused, match=reason):
        read(content)


def test_an_endless_line_is_refused(read):
    with pytest.raises(Refused, match="a line is longer than 1 MiB"):
        read(TELEMETRY + "9" * (limits.LINE_BYTES + 1))


SEEDS = [
    *(SAVED[how] for how in ("clean", "utf-16", "gzip", "zips inside zips", "xlsx", "parquet")),
    *(SAVED["json lines"], SAVED["semicolons and decimal commas"], API_PRICES, COP, DISCLOSURE),
    "type,at,resource,until,documented\nforced_derate,11/3/2024 0:10,A,2024-11-04,Y\n",
    '{"type": "eea_declared", "at": "2024-11-03T00:10:16-05:00", "level": 1}\n',
    "resource,qse,kind,droop,effective_from\nA,QA,irr,0.05,2026-04-01\n",
    "tag,resource,column,scale\nA.MW,A,mw,0.001\n",
    "hour_start,resource,curve,mw,price\n2024-11-03 01:00,A,offer,1,2\n",
    "Interval Time,Interval Number,Resource Code,Interval Value\n11/03/2024 01:14:59,9,A,2\n",
    "RESOURCE_NODE,UNIT_SUBSTATION,UNIT_NAME\nN,S,U\n",
]
SCRAPS = [
    *(each.encode() for each in ',;\t"\n\r\0[]{}-:. 9'),
    *(b"", b"\xff", b"NaN", b"1e999", b"9999", b"null", b"\\ud800", b"^.*$", b"24:00", b"9" * 40),
]


def mutated(chance):
    seed = chance.choice(SEEDS)
    data = bytearray(seed.encode() if isinstance(seed, str) else seed)
    for _ in range(chance.choice([1, 1, 2, 4])):
        start = int(len(data) * chance.random() ** 0.5)
        scrap = chance.choice([*SCRAPS, chance.randbytes(1), chance.randbytes(1)])
        data[start : start + chance.choice([0, len(scrap), len(scrap), 9])] = scrap
    return bytes(data)


def test_any_damaged_file_is_read_or_refused_with_a_message(read):
    chance, refused = random.Random(2026), 0
    for _ in range(250):
        try:
            said = read(mutated(chance)).summary.lines()
        except Refused as error:
            said, refused = [str(error)], refused + 1
        assert all(line.encode() for line in said)
    assert 25 < refused < 225
