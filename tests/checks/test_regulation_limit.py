"""8.1.1.4.1(1). With 600 MW of Regulation, the limit is 1.25 * 600 / 75 = 10 MW a cycle."""

from datetime import timedelta

import polars as pl
import pytest

from compliance.rules.regulation_limit import judge_cycles
from tests.market import at


def deployments(samples, start="2024-07-10T14:00", qse="QA", system_mw=600.0):
    """`samples` gives the deployment at each second."""
    return pl.DataFrame(
        {
            "time": [at(start) + timedelta(seconds=second) for second in samples],
            "qse": qse,
            "deployed_mw": [float(mw) for mw in samples.values()],
            "system_regulation_mw": system_mw,
        }
    )


@pytest.mark.parametrize(
    ("seconds", "mw", "breach"),
    [
        (4, 110, False),
        (4, 110.000001, True),
        (4, 90, False),
        (4, 89.999999, True),
        (8, 120, False),
        (8, 120.1, True),
        (60, 251, True),
        (61, 500, None),
    ],
)
def test_the_change_is_limited_for_each_cycle_between_two_samples(seconds, mw, breach):
    judged = judge_cycles(deployments({0: 100, seconds: mw}), 125, 4, 60)
    assert judged["breach"].to_list() == [None, breach]


def test_breaches_are_listed_for_each_qse_and_across_a_month_end(market):
    market.register("G")
    market.table(
        deployments({0: 0, 4: 11, 8: 21}, "2024-06-30T23:59:56"),
        deployments({0: 300, 4: 305, 8: 280}, "2024-07-01T23:59:52", "QB"),
    )
    table = market.run("regulation-limit", "2024-07")
    assert [(r["qse"], r["time"][:19], r["change_mw"], r["limit_mw"]) for r in table.rows] == [
        ("QA", "2024-07-01T00:00:00", 11, 10),
        ("QB", "2024-07-02T00:00:00", -25, 10),
    ]
    assert table.notes[0] == "Changes checked: 4; breaches: 2."
    own = market.run("regulation-limit", "2024-07", qse="QA")
    assert (len(own.rows), own.notes[0]) == (1, "Changes checked: 2; breaches: 1.")


def test_a_correction_to_the_day_before_or_to_the_limit_is_seen(market):
    def changes(**values):
        return [r["change_mw"] for r in market.report("regulation-limit", "2024-07", **values)]

    market.table(deployments({0: 0, 4: 11}, "2024-06-30T23:59:56"))
    assert changes() == [11]
    assert changes(regulation_limit_pct=250) == []
    market.table(deployments({0: 1}, "2024-06-30T23:59:56"))
    assert changes() == []


def test_what_is_missing_is_named_and_never_passes(market):
    assert "Nothing was checked" in market.run("regulation-limit", "2024-07").notes[0]
    market.table(deployments({0: 0, 4: 50, 8: 51}, system_mw=[600.0, None, 600.0]))
    table = market.run("regulation-limit", "2024-07")
    assert table.rows == []
    assert "Not checked, for lack of system_regulation_mw: 1." in table.notes
    assert "Days with no deployments: 30." in table.notes
