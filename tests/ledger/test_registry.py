from datetime import date

import pytest

from compliance.errors import Refused

WIND = {"kind": "irr", "group": "RANCH", "settlement_point": "RANCH_RN"}


def member(name, **changes):
    return {"type": "resource_registered", "at": "2020-01-01", "qse": "QA", "resource": name} | (
        WIND | changes
    )


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"group": None}, "W1 is its only member"),
        ({"kind": "generator"}, "W2 is of kind generator"),
        ({"settlement_point": "OTHER_RN"}, "one Resource Node, not OTHER_RN and RANCH_RN"),
        ({"split_of": "BIG"}, "W2 is a Split Generation Resource"),
        ({"qse": "QB"}, "one QSE, not QA and QB"),
        ({"effective_from": "2024-06-15"}, "W1 is its only member"),
    ],
)
def test_a_group_needs_two_unsplit_irrs_at_one_node(market, second, message):
    with pytest.raises(Refused, match=f"group RANCH: .*{message}"):
        market.events(member("W1"), member("W2", **second))
    assert market.view.position == 0


def test_no_later_event_may_leave_a_group_with_one_member(market):
    _, second = market.events(member("W1"), member("W2"))
    with pytest.raises(Refused, match="from 2024-06-15, W1 is its only member"):
        market.events(member("W2", group=None, effective_from="2024-06-15"))
    with pytest.raises(Refused, match="W1 is its only member"):
        market.void(second)


def test_a_registration_applies_from_its_day_whenever_it_was_recorded(market):
    market.register("SOLD", qse="QB", effective_from="2024-06-15")
    market.register("sold ", qse="qa")
    registry = market.view.registry
    assert [registry.qse_of("SOLD", date(2024, 6, day)) for day in (14, 15)] == ["QA", "QB"]


def test_a_disclosure_yields_to_a_registration_but_fills_its_blanks(market):
    market.register("SUN", kind="irr")
    market.register("SUN", qse="QX", disclosed=True, fuel="solar", effective_from="2024-06-01")
    held = market.view.registry.get("SUN", date(2024, 6, 2))
    assert (held.qse, held.kind, held.fuel) == ("QA", "irr", "solar")


def test_a_unit_that_changes_qse_has_one_verdict_and_each_qse_sees_its_own_days(market):
    market.register("SOLD")
    market.register("SOLD", qse="QB", effective_from="2024-06-15")
    market.steady("SOLD", "2024-06-14T23:50", 25, [100, 100, 150, 150, 150])

    def counts(qse):
        (row,) = market.report("monthly", "2024-06", qse=qse)
        return row["qse"], row["scored"], row["passed"]

    assert [counts(qse) for qse in (None, "QA", "QB")] == [
        ("QA;QB", 5, 2),
        ("QA", 2, 2),
        ("QB", 3, 0),
    ]
    rows = market.run("intervals", "2024-06", "SOLD", "QB").rows
    assert (len(rows), rows[0]["interval_start"]) == (16 * 288, "2024-06-15T00:00:00-05:00")


def test_resources_that_join_a_group_are_scored_in_it_from_that_day(market):
    market.register("W1", "W2", kind="irr")
    market.steady("W1", "2024-06-14T23:55", 10, 130.0)
    market.steady("W2", "2024-06-14T23:55", 10, 70.0)
    market.register("W1", "W2", effective_from="2024-06-15", **WIND)
    rows = market.report("monthly", "2024-06")
    assert {row["unit"]: (row["scored"], row["passed"]) for row in rows} == {
        "RANCH": (1, 1),
        "W1": (1, 0),
        "W2": (1, 1),
    }
