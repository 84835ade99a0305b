import polars as pl

from tests.market import at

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
