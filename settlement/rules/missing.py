"""What an amount can lack. A missing input is named, and never read as zero."""

from collections.abc import Iterable
from enum import StrEnum

OK = "ok"


class Missing(StrEnum):
    PRICE = "missing_price"
    METER = "missing_meter"
    OFFER_CURVE = "missing_offer_curve"
    CAP_CURVE = "missing_cap_curve"
    LOAD_SHARE = "missing_load_share"
    TELEMETRY = "missing_telemetry"
    STATUS = "missing_status"
    BASE_POINT = "missing_base_point"
    HDL = "missing_hdl"
    SETTLEMENT_POINT = "missing_settlement_point"
    # A quarter hour was found within tolerance, but only on an estimate.
    MEASUREMENT = "missing_measurement"
    # Some resource could not be assessed, so what is allocated to load may yet change.
    MARKET = "missing_market_data"


def status(missing: Iterable[str]) -> str:
    return ";".join(sorted(set(missing))) or OK
