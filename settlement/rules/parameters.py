"""The parameters of sections 6.6.5 and 6.6.9."""

from decimal import Decimal

from compliance.rules.parameters import Parameter

_GENERATOR = "6.6.5.1 and 6.6.5.2"
_STORAGE = "6.6.5 after real-time co-optimisation, the charges for storage"
_PRICE = "6.6.5, PR1 and PR2"

IRR_TOLERANCE_PCT = Parameter(
    "irr_tolerance_pct",
    10.0,
    "%",
    "6.6.5.2, KIRR",
    by_edition={"rtcb": 5.0},
    date_unknown=True,
    maximum=100,
)
OVER_PCT = Parameter("over_generation_pct", 5.0, "%", _GENERATOR, maximum=100)
OVER_MW = Parameter("over_generation_mw", 5.0, "MW", _GENERATOR)
UNDER_PCT = Parameter("under_generation_pct", 5.0, "%", _GENERATOR, maximum=100)
UNDER_MW = Parameter("under_generation_mw", 5.0, "MW", _GENERATOR)
STORAGE_PCT = Parameter("storage_tolerance_pct", 3.0, "%", _STORAGE, maximum=100)
STORAGE_MW = Parameter("storage_tolerance_mw", 3.0, "MW", _STORAGE)


def _left_to_tac(name: str, unit: str, variable: str) -> Parameter[float | None]:
    citation = f"6.6.5.3 after real-time co-optimisation leaves {variable} to TAC"
    return Parameter(name, None, unit, citation, confirmed=False, kind=float)


OVER_CONSUMPTION_PCT = _left_to_tac("over_consumption_pct", "%", "XO")
OVER_CONSUMPTION_MW = _left_to_tac("over_consumption_mw", "MW", "YO")
UNDER_CONSUMPTION_PCT = _left_to_tac("under_consumption_pct", "%", "XU")
UNDER_CONSUMPTION_MW = _left_to_tac("under_consumption_mw", "MW", "YU")

LONG_PRICE = Parameter("over_generation_price", Decimal(20), "$/MWh", _PRICE, maximum=1e5)
SHORT_PRICE = Parameter(
    "under_generation_price", Decimal(-20), "$/MWh", _PRICE, minimum=-1e5, maximum=0
)

FREQUENCY_HZ = Parameter("deviation_frequency_hz", 0.05, "Hz", "6.6.5.6", maximum=5)
# The list is that of rtcb, so only the earlier editions rest on it unconfirmed.
EXEMPTIONS = Parameter(
    "deviation_exemptions",
    True,
    "",
    "6.6.5.6 after real-time co-optimisation, with DSR from an older list",
    confirmed=False,
)

EMERGENCY_PRICE = Parameter(
    "emergency_price_method",
    "mean_height",
    "",
    "6.6.9.1, EBPPR",
    by_edition={"rtcb": "capped_height"},
    date_unknown=True,
    choices=("mean_height", "capped_height"),
)
