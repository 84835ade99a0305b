"""The parameters of the turbine tests (2.1) and of the limit on Regulation (8.1.1.4.1(1))."""

from compliance.rules.parameters import Parameter

_WGR = "section 2.1, Wind-powered Generation Resource"

ALIKE_PCT = Parameter("turbines_alike_pct", 90.0, "%", f"{_WGR} (1)", maximum=100)
DIFFERENCE_PCT = Parameter("turbine_difference_pct", 5.0, "%", f"{_WGR} (2)")
REGULATION_LIMIT_PCT = Parameter("regulation_limit_pct", 125.0, "%", "8.1.1.4.1(1)")
LFC_CYCLE_S = Parameter(
    "lfc_cycle_s", 4.0, "s", "a reading of 8.1.1.4.1(1): one cycle to a scan", minimum=1, maximum=60
)
