"""The parameters of section 8.1.1.4.1, and of the readings that fill its gaps."""

from compliance.rules.parameters import Parameter

_SUMMARY = "ERCOT's January 2011 GREDP summary to its QSE Managers Working Group"
_GUIDE = "the maximum in Nodal Operating Guide 2.2.7, used where none is registered"
_TODAY = "8.1.1.4.1 after real-time co-optimisation"

X_PCT = Parameter("x_pct", 8.0, "%", _SUMMARY)
Y_MW = Parameter("y_mw", 8.0, "MW", _SUMMARY)
Z_PCT = Parameter("z_pct", 10.0, "%", "8.1.1.4.1(8) leaves Z to TAC", confirmed=False)
V_PCT = Parameter("v_pct", 3.0, "%", f"{_TODAY} leaves V to TAC", confirmed=False)
W_MW = Parameter("w_mw", 3.0, "MW", f"{_TODAY} leaves W to TAC", confirmed=False)
REQUIRED_PCT = Parameter("required_pct", 85.0, "%", "8.1.1.4.1(7) and (9)", maximum=100)
IRR_REQUIRED_PCT = Parameter("irr_required_pct", 95.0, "%", "8.1.1.4.1(8)", maximum=100)
EEA_FAILURES = Parameter("eea_failures_allowed", 3, "intervals", "8.1.1.4.1(7) to (9)")
CURTAILED_MW = Parameter("curtailed_mw", 2.0, "MW", "8.1.1.4.1(8)")
LOW_BAND = Parameter("low_band", 2.5, "% or MW", "8.1.1.4.1(5)")
HIGH_BAND = Parameter("high_band", 5.0, "% or MW", "8.1.1.4.1(5)")

DROOP = Parameter("droop", 0.05, "per unit", _GUIDE, minimum=0.01, maximum=1)
DEADBAND_HZ = Parameter("deadband_hz", 0.017, "Hz", _GUIDE, maximum=0.5)
RAMP_S = Parameter("ramp_s", 300, "s", "8.1.1.4.1(2)", minimum=4, maximum=300)

SAMPLE_AGE_S = Parameter("sample_age_s", 60, "s", "a reading", minimum=4, maximum=300)
BASE_POINT_LIFE_MIN = Parameter(
    "base_point_life_min", 30, "minutes", "a reading", minimum=5, maximum=120
)
SNAPSHOT_GAP_S = Parameter("snapshot_gap_s", 600, "s", "a reading", maximum=3600)
MIN_SCANS = Parameter("min_scans", 60, "scans", "a reading", minimum=1, maximum=75)
FREQUENCY_GAP_SCANS = Parameter("frequency_gap_scans", 15, "scans", "a reading", maximum=75)
NO_DATA_PCT = Parameter("no_data_pct", 5.0, "%", "a reading", maximum=100)
SNAPSHOT_MATCH_MW = Parameter(
    "snapshot_match_mw", 0.05, "MW", "a reading: the disclosure rounds consumption to 0.1 MW"
)

FREQUENCY_EVENT_HZ = Parameter("frequency_event_hz", 0.05, "Hz", "8.1.1.4.1(6)(a)")
FREQUENCY_EVENT_MIN = Parameter(
    "frequency_event_min", 20, "minutes", "8.1.1.4.1(6)(a)", minimum=1, maximum=240
)
DSR_NOTICE_MIN = Parameter("dsr_notice_min", 10, "minutes", "8.1.1.4.1(6)(c)", maximum=59)
RRS_MIN = Parameter("rrs_exclusion_min", 10, "minutes", "8.1.1.4.1(9)(a), (b)", maximum=240)
NONSPIN_MIN = Parameter("nonspin_exclusion_min", 30, "minutes", "8.1.1.4.1(9)(c), (d)", maximum=240)

STORAGE_SCORING = Parameter(
    "storage_scoring",
    "generator",
    "",
    _TODAY,
    by_edition={"rtcb": "esredp"},
    date_unknown=True,
    choices=("generator", "esredp"),
)
IRR_GROUPS = Parameter(
    "irr_groups",
    "wind",
    "",
    "section 2.1, WGR Group and later IRR Group",
    by_edition={"rtcb": "any"},
    date_unknown=True,
    choices=("wind", "any"),
)
