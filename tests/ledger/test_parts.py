from datetime import date

import polars as pl
import pytest

from compliance.errors import Refused
from compliance.ledger import files
from tests.market import at, series

HOUR = at("2024-06-03T10:00")


def curves(*rows):
    frame = pl.DataFrame(
        rows, {"curve": pl.String, "mw": pl.Float64, "price": pl.String}, orient="row"
    )
    return frame.with_columns(hour_start=HOUR, resource=pl.lit("GEN"))


def test_a_later_curve_replaces_the_whole_of_the_earlier_and_no_offer_replaces_an_offer(market):
    def standing():
        day = HOUR.date()
        return market.view.series("curves", day, day).select("curve", "mw").rows()

    market.register("GEN")
    market.table(curves(("offer", 50, "20"), ("offer", 150, "40"), ("cap", 150, "100")))
    market.table(curves(("offer", 90, "30")))
    assert standing() == [("cap", 150), ("offer", 90)]
    market.table(curves(("no_offer", None, None)))
    assert standing() == [("cap", 150), ("no_offer", None)]


def test_many_parts_are_read_together_and_a_damaged_one_is_named(empty_storage, market):
    market.table(
        *(series("2024-06-03T10:00", 1, 60, resource=f"G{n:02}", mw=float(n)) for n in range(35)),
        series("2024-06-03T10:00", 1, 60, resource="G07", mw=70.0),
    )
    day = date(2024, 6, 3)
    assert market.view.series("telemetry", day, day)["mw"].to_list() == [
        70 if n == 7 else n for n in range(35)
    ]
    (part,) = market.view.parts("telemetry", day, ["G33"])
    (empty_storage / "files" / files.name_of(part.event.sha256)).write_bytes(b"PAR1")
    with pytest.raises(Refused, match=part.event.sha256):
        market.view.series("telemetry", day, day)
