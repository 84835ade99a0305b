from datetime import date

import pytest

from compliance.ledger import database

DAY = date(2026, 4, 13)
MAPPING = (
    "tag,resource,column,scale\n"
    "U1.GEN.KW,STEAM_1,mw,0.001\nU1.STAT,STEAM_1,status,\n"
    "U11.MW,STEAM_2,mw,\nGRID.HZ,,frequency_hz,\n"
)
EXPORT = (
    "Plant historian\n"
    "Timestamp,u1.gen.kw,U1.STAT,U11.MW,GRID.HZ,U1_1.MW\n"
    ",kW,,MW,Hz,MW\n"
    "13-Apr-26 13:00:00,264350,ON,80,60.01,9\n"
    "13-Apr-26 13:00:04,Bad,ON,81,I/O Timeout,9\n"
    "13-Apr-26 13:00:08,264000,No Data,No Data,59.99,9\n"
)


def stored(series, *columns):
    return database.current().series(series, DAY, DAY).select(columns).rows()


def test_an_export_is_read_through_a_saved_mapping_and_its_bad_cells_are_missing(load, write):
    load(write(MAPPING, "plant.csv"))
    (summary,) = load(EXPORT)
    assert stored("telemetry", "resource", "mw", "status") == [
        ("STEAM_1", 264.35, "ON"),
        ("STEAM_1", 264.0, None),
        ("STEAM_2", 80, None),
        ("STEAM_2", 81, None),
    ]
    assert stored("frequency", "frequency_hz") == [(60.01,), (59.99,)]
    assert summary.missing == 4
    assert summary.layouts == ["historian export, through the mapping plant"]
    assert "columns that were not read: 'U1_1.MW'" in summary.warnings


def test_a_mapping_and_its_export_may_come_in_one_command_in_any_order(load):
    assert [each.outcome for each in load(EXPORT, MAPPING, dry_run=True)] == ["checked"] * 2


def test_an_export_is_read_again_only_once_its_mapping_has_changed(load, write):
    load(write(MAPPING, "plant.csv"), EXPORT)
    assert load(EXPORT)[0].outcome == "unchanged"
    load(write(MAPPING.replace("U11.MW,STEAM_2,mw,", "U11.MW,STEAM_2,mw,-1"), "plant.csv"))
    assert load(EXPORT)[0].outcome == "recorded"
    assert stored("telemetry", "mw")[-1] == (-81,)


def test_two_mappings_with_the_same_tags_need_a_choice(load, write):
    load(write(MAPPING, "east.csv"), write(MAPPING.replace("STEAM", "WEST"), "west.csv"))
    assert "choose one with --mapping" in load(EXPORT)[0].reason
    assert "did you mean west?" in load(EXPORT, mapping="wets")[0].reason
    load(EXPORT, mapping="West")
    assert stored("telemetry", "resource")[0] == ("WEST_1",)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,R,hsl,\n", "unknown column for a resource 'hsl'; did you mean hsl_mw"),
        ("A,R,base_point_mw,\n", "unknown column for a resource"),
        ("A,R,hsl_mw,\n", "the mapping has no tag for mw of R"),
        ("A,R,mw,\nB,R,mw,\n", "the mapping has two tags for mw of R"),
        ("A,R,mw,\na,S,mw,\n", "the tag 'a' is mapped twice"),
        ("A,R,mw,0\n", "mw cannot have a scale of 0"),
    ],
)
def test_a_mapping_that_cannot_work_is_refused(load, rows, said):
    (summary,) = load("tag,resource,column,scale\n" + rows, skip_bad_rows=True)
    assert summary.outcome == "refused"
    assert said in " ".join(summary.lines())
