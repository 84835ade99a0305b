"""Section 2.1, Wind-powered Generation Resource, worked by hand."""

import pytest

from compliance.rules.turbines import Turbines, judge_mix


def mix(*models):
    return judge_mix([Turbines(*model) for model in models], 90, 5)


@pytest.mark.parametrize(("count", "verdict"), [(90, "pass"), (89, "discretion")])
def test_ninety_percent_alike_is_enough(count, verdict):
    result = mix((count, 1.5, 0.7, 0.7), (10, 3.0, 1.4, 1.4))
    assert (result.verdict, result.close) == (verdict, False)


def test_models_are_alike_by_their_ratings_and_not_their_names():
    assert mix((45, 2, 1, 1), (45, 2, 1, 1), (10, 3, 1, 1)).alike_pct == 90
    assert mix((45, 2, 1, 1), (45, 2, 1, 0.5), (10, 3, 1, 1)).alike_pct == 45


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        ((2.1, 1.05, 1.05), "pass"),
        ((2.101, 1, 1), "discretion"),
        ((2, 1.051, 1), "discretion"),
        ((2, 1, 1.051), "discretion"),
        ((1.9, 1, 1), "discretion"),  # 5 % of the larger, but 5.26 % of the smaller
    ],
)
def test_each_difference_may_be_five_percent_of_each_turbine(other, verdict):
    assert mix((50, 2, 1, 1), (50, *other)).verdict == verdict


def test_a_turbine_with_no_reactive_capability_is_close_only_to_its_like():
    assert mix((1, 2, 0, 0), (1, 2.05, 0, 0)).verdict == "pass"
    result = mix((1, 2, 0, 0), (1, 2, 0.01, 0))
    assert (result.mvar_difference_pct, result.verdict) == (None, "discretion")


@pytest.mark.parametrize(
    ("bus", "same", "verdict"), [("A", True, "pass"), (None, None, "pass"), ("B", False, "fail")]
)
def test_the_turbines_share_one_bus(bus, same, verdict):
    result = mix((5, 2, 1, 1, "A"), (5, 2, 1, 1, bus))
    assert (result.same_bus, result.verdict) == (same, verdict)


def test_a_table_of_turbines_is_imported_judged_and_revised(market, tmp_path):
    assert "No turbines_listed" in market.run("turbines", "2024-05").notes[0]
    path = tmp_path / "turbines.csv"
    path.write_text(
        "type,at,qse,wgr,model,count,max_mw,lagging_mvar,leading_mvar,bus\n"
        "turbines_listed,2024-05-01,QA,MESA,Small,80,1.5,0.7,0.7,B1\n"
        "turbines_listed,2024-05-01,QA,MESA,Large,20,3,1.4,1.4,B1\n"
        "turbines_listed,2024-06-01,QA,MESA,large,0,3,1.4,1.4,B1\n"
    )
    market.load(path)
    (may,), (june,) = (market.report("turbines", month) for month in ("2024-05", "2024-06"))
    assert (may["alike_pct"], may["mw_difference_pct"], may["verdict"]) == (80, 100, "discretion")
    assert (june["turbines"], june["verdict"]) == (80, "pass")
    assert market.report("turbines", "2024-05", turbines_alike_pct=80)[0]["verdict"] == "pass"
    assert market.report("turbines", "2024-05", qse="QB") == []
