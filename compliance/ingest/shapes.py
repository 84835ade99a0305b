"""The checks and changes that some layouts' rows need on their way into a series."""

from collections.abc import Callable, Iterable, Iterator

import polars as pl

from compliance.errors import Refused
from compliance.ingest.rows import Rows
from compliance.ingest.summary import quoted

Frames = Iterable[pl.DataFrame]
# A series' name with some of its rows.
Shaped = Iterator[tuple[str, pl.DataFrame]]

# The grid sheds load at 59.3 Hz and generators trip near 57.5, so beyond these it is bad data.
FREQUENCY_HZ = (55, 65)
_CURVES = ("offer", "cap", "no_offer")
_WEIGHTED = {
    "LZEW": "LZEW",
    "LZ_DCEW": "LZ_DCEW",
    "LOAD ZONE ENERGY WEIGHTED": "LZEW",
    "LOAD ZONE DC TIE ENERGY WEIGHTED": "LZ_DCEW",
}


def near_60_hz(rows: Rows, frame: pl.DataFrame, field: str = "frequency_hz") -> pl.DataFrame:
    far = ~pl.col("frequency_hz").is_between(*FREQUENCY_HZ)
    return rows.reject(frame, far, field, lambda row: f"{row['frequency_hz']:g} is far from 60 Hz")


def _frequency(rows: Rows, frames: Frames) -> Shaped:
    return (("frequency", near_60_hz(rows, frame)) for frame in frames)


def _prices(rows: Rows, frames: Frames) -> Shaped:
    point = pl.col("settlement_point")
    for frame in frames:
        if "market" in frame.columns:
            for market in frame["market"].drop_nulls().unique():
                if not market.startswith(("REAL", "RT")):
                    raise Refused(f"its market is {quoted(market)}; only real-time prices are read")
        stated = pl.col("point_type") if "point_type" in frame.columns else pl.lit("")
        weighted = stated.replace_strict(_WEIGHTED, default="")
        # gridstatus calls LZ_WEST's energy-weighted price LZ_WEST_EW.
        name = pl.when(weighted != "").then(point.str.strip_suffix("_EW")).otherwise(point)
        yield "prices", frame.with_columns(point_type=weighted, settlement_point=name)


def _curves(rows: Rows, frames: Frames) -> Shaped:
    curve = pl.col("curve")
    for read in frames:
        frame = read.with_columns(curve.str.to_lowercase().str.replace("[ -]", "_"))
        frame = rows.reject(
            frame,
            ~curve.is_in(_CURVES),
            "curve",
            lambda row: f"{quoted(row['curve'])} is not offer, cap or no_offer",
        )
        is_point = curve != "no_offer"
        for field in ("mw", "price"):
            frame = rows.reject(
                frame, is_point & pl.col(field).is_null(), field, "there is no value"
            )
        yield "curves", frame.with_columns(pl.when(is_point).then(pl.col("mw", "price")))


def _cop(rows: Rows, frames: Frames) -> Shaped:
    rows.summary.warn("a COP has no planned level, so its LSL stands in")
    for frame in frames:
        covers = pl.col("status") == "OFFNS"
        if "nonspin_mw" in frame.columns:
            covers |= (pl.col("nonspin_mw") > 0).fill_null(False)
        yield "resource_plan", frame.with_columns(planned_is_lsl=True, covers_nonspin=covers)


def _service_prices(rows: Rows, frames: Frames) -> Shaped:
    """ERCOT's daily posting has a row for each service, and its yearly file a column."""
    kept = [frame.filter(pl.col("service").is_in(["REGUP", "REGDN"])) for frame in frames]
    if not kept:
        return
    frame = pl.concat(kept)
    frame = frame.unique(["time", "service", "price"], keep="first", maintain_order=True)
    rows.summary.duplicates += sum(each.height for each in kept) - frame.height
    twice = frame.select("time", "service").is_duplicated()
    frame = rows.reject(frame, twice, "price", "two prices for one service and hour")
    up, down = (frame.filter(service=service) for service in ("REGUP", "REGDN"))
    both = up.rename({"price": "reg_up_price"}).join(
        down.select("time", reg_down_price="price"), on="time"
    )
    rows.summary.missing += frame.height - 2 * both.height
    yield "capacity_prices", both


_SHAPES: dict[str, Callable[[Rows, Frames], Shaped]] = {
    "frequency": _frequency,
    "prices": _prices,
    "curves": _curves,
    "cop": _cop,
    "service_prices": _service_prices,
}


def shaped(rows: Rows, frames: Frames) -> Shaped:
    if shape := _SHAPES.get(rows.layout.makes):
        return shape(rows, frames)
    return ((rows.layout.makes, frame) for frame in frames)
