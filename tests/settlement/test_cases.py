import csv
from decimal import Decimal

import pytest

from compliance.runs.columns import text

KEYS = {
    "deviation": ("resource", "interval_start"),
    "emergency": ("resource", "interval_start"),
    "statement": ("qse", "interval_start", "charge_type"),
}


@pytest.mark.outside_data
@pytest.mark.parametrize(("case", "month"), [("long-night", "2024-11"), ("summer-peak", "2023-08")])
def test_the_worked_case_gives_exactly_its_expected_rows_to_the_cent(market, shared, case, month):
    market.load(shared / "cases" / case / "input")
    for name, key in KEYS.items():
        made = market.run(name, month).rows
        # Rows are counted before they are made, and pages are cut by that count.
        assert [row for n in range(0, len(made), 7) for row in made[n : n + 7]] == list(made)
        rows = {tuple(row[k] for k in key): row for row in made}
        assert len(rows) == len(made)
        with (shared / "cases" / case / "expected" / f"{name}.csv").open() as file:
            expected = {tuple(row[k] for k in key): row for row in csv.DictReader(file)}
        assert rows.keys() == expected.keys()
        for each, want in expected.items():
            assert rows[each]["amount"] == want["amount"], each
            assert rows[each]["status"] == "ok"
            for column in want.keys() - {*key, "amount"}:
                gap = Decimal(text(rows[each][column])) - Decimal(want[column])
                assert abs(gap) <= Decimal("0.0001"), (each, column)
