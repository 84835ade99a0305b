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
    BASE_POINT = "missing_base_point"
    HDL = "missing_hdl"
    SETTLEMENT_POINT = "missing_settlement_point"


def status(missing: Iterable[str]) -> str:
    return ";".join(sorted(set(missing))) or OK
