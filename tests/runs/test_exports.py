import json
import zipfile
from datetime import UTC, datetime
from decimal import Decimal
from io import BytesIO

from compliance.management.output import laid_out
from compliance.runs import exports
from compliance.runs.columns import Column, plain
from compliance.runs.report import Chunked, Table

VALUES = {
    Column("note"): '=HYPERLINK("x")',
    Column("at", "time"): datetime(2024, 11, 3, 7, tzinfo=UTC),
    Column("small_mw", "number"): 0.0000014,
    Column("pass_pct", "number"): 84.999,
    Column("amount", "money"): Decimal("-750.00"),
    Column("complete", "bool"): False,
    Column("reasons", "list"): {"ontest", "below_lsl"},
    Column("unknown_mw", "number"): float("nan"),
}
TABLE = Table([{column.name: plain(value) for column, value in VALUES.items()}], [], list(VALUES))


def test_csv_has_the_fixed_forms_and_no_formula():
    assert "".join(exports.as_csv(TABLE)).splitlines()[1] == (
        '"\'=HYPERLINK(""x"")",2024-11-03T01:00:00-06:00,0.000001,84.999,-750.00,false,'
        "below_lsl;ontest,"
    )


def test_json_keeps_dollars_as_text_and_unknown_as_null():
    (row,) = json.loads("".join(exports.as_json(TABLE)))
    assert (row["amount"], row["unknown_mw"], row["complete"]) == ("-750.00", None, False)


def test_excel_holds_text_as_text():
    sheet = zipfile.ZipFile(BytesIO(exports.as_xlsx(TABLE, "a/b"))).read("xl/worksheets/sheet1.xml")
    assert b"=HYPERLINK" in sheet and b"<f>" not in sheet and b"<v>-750" in sheet


def test_a_terminal_never_rounds_a_score_up_to_the_line():
    last = list(laid_out(TABLE, "Title"))[-1]
    assert " 84.99 " in last and "2024-11-03 01:00 CST" in last


def test_a_page_of_chunked_rows_makes_only_the_chunks_that_it_needs():
    made = []
    rows = Chunked(
        (3, lambda s, n=n: made.append(n) or [n * 3 + i for i in range(3)][s]) for n in range(4)
    )
    assert (len(rows), rows[4:7], made) == (12, [4, 5, 6], [1, 2])
