import json

import pytest
from django.core.management import call_command

from compliance.errors import Refused


@pytest.fixture
def reconcile(market, capsys):
    market.register("GEN")
    market.steady("GEN", "2024-11-03T01:55-05:00", 15, [101.234, 110, 103])

    def run(name, table, *options):
        path = market.folder / "posted.csv"
        path.write_text(table)
        call_command("reconcile", name, "2024-11", str(path), "--format", "json", *options)
        out, err = capsys.readouterr()
        columns = ("column", "ours", "posted", "difference")
        return [tuple(row[name] for name in columns) for row in json.loads(out)], err

    return run


def test_five_minute_figures_are_compared_to_the_digits_posted(reconcile):
    table = """GREDP for November
Resource;Time;GREDP MW
gen;11/03/2024 01:55;1,23
gen;11/03/2024 01:00;9,50
gen;11/03/2024 01:05;3,00
gen;11/03/2024 01:10;0,00
"""
    mapped = ["--map", "unit=resource", "--map", "interval_start=Time"]
    rows, notes = reconcile("intervals", table, *mapped, "--map", "deviation_mw=GREDP MW")
    assert rows == [("deviation_mw", "10", "9.50", "0.50"), ("deviation_mw", "", "0.00", None)]
    assert "2 of 4 posted rows agree" in notes


def test_times_may_name_an_interval_by_its_end(reconcile):
    table = "unit,interval_start,actual_mw\nGEN,2024-11-03T01:05:00-06:00,110.2\n"
    assert reconcile("intervals", table, "--interval-ending")[0][0][3] == "-0.2"
    assert reconcile("intervals", table, "--interval-ending", "--tolerance", "0.2")[0] == []


def test_monthly_figures_and_units_that_we_lack_are_listed(reconcile):
    rows, _ = reconcile("monthly", "Unit,Pass_Pct,Verdict\nGEN,66.7%,Pass\nOTHER,90%,\n")
    assert rows == [("verdict", "fail", "PASS", None), ("pass_pct", "", "90", None)]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("unit,scored\nGEN,three\n", [], "row 2, column scored: 'three' is not a number"),
        ("unit,scored\nGEN,3\nGEN,4\n", [], "rows 2 and 3: two sets of figures for GEN"),
        ("unit,Score\nGEN,3\n", ["--map", "pass_pct=Scor"], "did you mean Score"),
        ("unit,Score\nGEN,3\n", [], "map at least one figure"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(reconcile, table, options, message):
    with pytest.raises(Refused, match=message):
        reconcile("monthly", table, *options)
