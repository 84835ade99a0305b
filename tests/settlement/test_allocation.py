from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from settlement.rules.statement import ALLOCATED_AS, Line, Shares, Totals, load_lines, qse_lines

STARTS = [datetime(2024, 6, 3, 15, tzinfo=UTC) + timedelta(minutes=15 * n) for n in range(3)]
QSES = st.sampled_from(["QA", "QB", "QC", "QD"])
AMOUNTS = st.builds(
    Line,
    QSES,
    st.sampled_from(STARTS),
    st.sampled_from(list(ALLOCATED_AS)),
    st.decimals(-(10**7), 10**7, places=2),
) | st.builds(Line, QSES, st.sampled_from(STARTS), st.just("BPDAMT"), st.none(), st.just(("x",)))
LOADS = st.dictionaries(QSES, st.floats(-100, 30_000), min_size=1).filter(
    lambda loads: max(loads.values()) > 0.001
)


@given(st.lists(AMOUNTS, max_size=12), LOADS, st.none() | st.floats(0, 90_000))
def test_every_interval_of_a_statement_sums_to_exactly_zero(amounts, loads, system):
    lines = qse_lines(amounts)
    lines += load_lines(list(lines), lambda start: Shares.of(loads, system, loads))
    sums = defaultdict(Decimal)
    for line in lines:
        assert line.amount != 0
        if line.amount is None:
            assert line.missing
        else:
            assert type(line.amount) is Decimal and line.amount.as_tuple().exponent == -2
            sums[line.interval_start, line.charge_type.removeprefix("LA")] += line.amount
    assert not any(sums.values())


def allocated(amounts, loads, system=None, expected=None):
    shares = Shares.of(loads, system, loads if expected is None else expected)
    lines = load_lines(qse_lines(amounts), lambda start: shares)
    return [(each.qse, each.amount and str(each.amount), *each.missing) for each in lines]


CHARGE = Line("QA", STARTS[0], "BPDAMT", Decimal("10.00"))
UNPRICED = Line("QA", STARTS[0], "BPDAMT", None, ("missing_price",))


def test_the_rest_of_the_systems_load_is_a_line_for_others():
    assert allocated([CHARGE], {"QA": 25.0}, 100.0) == [("OTHERS", "-7.50"), ("QA", "-2.50")]


def test_one_qses_missing_load_is_named_and_the_loads_imported_still_share_it_all():
    gap, serving = "missing_load_share", ["QA", "QB", "QC"]
    assert allocated([CHARGE], {"QA": 25.0, "QC": 75.0}, expected=serving) == [
        ("QB", None, gap),
        ("QA", "-2.50", gap),
        ("QC", "-7.50", gap),
    ]
    assert allocated([CHARGE], {"QA": 25.0, "QC": 75.0}, 200.0, serving) == [
        ("QB", None, gap),
        ("OTHERS", "-5.00", gap),
        ("QA", "-1.25", gap),
        ("QC", "-3.75", gap),
    ]


def test_with_no_load_above_zero_every_share_is_unknown():
    lacking = [(qse, None, "missing_load_share") for qse in ("QA", "QB")]
    assert allocated([CHARGE], {}, expected=["QA", "QB"]) == lacking
    assert allocated([CHARGE], {"QA": 0.0, "QB": -1.0}) == lacking
    assert allocated([CHARGE], {}) == [("OTHERS", None, "missing_load_share")]


def test_what_is_known_is_allocated_and_what_is_not_is_named():
    assert allocated([CHARGE, UNPRICED], {"QB": 1.0}) == [("QB", "-10.00", "missing_price")]
    assert allocated([UNPRICED], {"QB": 1.0}) == [("QB", None, "missing_price")]


def test_a_total_of_nothing_known_is_not_zero():
    assert Totals.of([UNPRICED]).net is None
    assert Totals.of([]).net == 0
    assert (Totals.of([UNPRICED]) + Totals.of([CHARGE])).net == Decimal("10.00")
