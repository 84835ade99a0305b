"""The thresholds of the zonal Protocols and of the task force's three proposals."""

from compliance.rules.parameters import Parameter

STATUS_THRESHOLD_MW = Parameter("plan_status_mw", 0.5, "MW", "4.10.3")
UP_AS_TOLERANCE_MW = Parameter("plan_up_as_mw", 1.0, "MW", "4.10.8")
PLAN_OUTAGE_HOURS = Parameter("plan_outage_hours", 2.0, "hours", "4.10.3 and 4.10.8", maximum=6)
OUTAGE_DROPS_ONLY_OCCURRENCES = Parameter(
    "plan_outage_drops_only_occurrences",
    False,
    "",
    "the Protocol text of PRR796; its Revision Description says otherwise",
)

EQUATIONS = Parameter(
    "scps_equations",
    "reconstructed",
    "",
    "6.10.5.3, whose two equations are lost",
    confirmed=False,
    choices=("reconstructed",),
)
EPSILON_HZ = Parameter(
    "epsilon_hz", 0.030, "Hz", "6.10.5.3 gives no value", confirmed=False, minimum=0.001, maximum=1
)
E10_HZ = Parameter("e10_hz", 0.01315, "Hz", "6.10.5.3, as of July 2003", maximum=1)
K = Parameter("scps2_k", 0.81, "", "6.10.5.3", maximum=100)
PARTICIPATION_FLOOR_PCT = Parameter(
    "participation_floor_pct", 1.0, "%", "6.10.5.3", minimum=0.001, maximum=100
)
MINIMUM_GENERATION_MW = Parameter("sce_min_generation_mw", 1.0, "MW", "6.10.5.3 in PRR661")
SCPS1_REQUIRED = Parameter("scps1_required", 100.0, "", "the pass mark of CPS1", maximum=200)
SCPS2_REQUIRED_PCT = Parameter("scps2_required_pct", 90.0, "%", "6.10.5.3(2)", maximum=100)
REGULATION_LIMIT_PCT = Parameter("ten_minute_regulation_pct", 125.0, "%", "6.10.5.3")

EXCLUSIONS = Parameter(
    "sce_exclusions",
    "original",
    "",
    "6.10.6 as Appendix D prints it, or as PRR662 amends it",
    choices=("original", "prr662"),
)
OUTAGE_HOURS = Parameter("sce_outage_hours", 2.0, "hours", "6.10.6(1)", maximum=6)
RRS_RAMP_MIN = Parameter("sce_rrs_ramp_min", 10, "minutes", "6.10.6(4)", maximum=240)
NONSPIN_RECALL_MIN = Parameter("sce_nonspin_recall_min", 30, "minutes", "6.10.6(5)", maximum=240)
LOAD_RECALL_HOURS = Parameter("sce_load_recall_hours", 3, "hours", "6.10.6, PIP112", maximum=6)
TEST_HOURS: Parameter[float | None] = Parameter(
    "sce_test_hours",
    None,
    "hours a month",
    "6.10.6(7) in PRR662 leaves it open",
    confirmed=False,
    maximum=745,
    kind=float,
)

QUALIFICATION_YEARS = Parameter("qualification_years", 5, "years", "6.10.3", maximum=50)
REQUEST_INTERVAL_MONTHS = Parameter("requalification_months", 12, "months", "6.10.3", maximum=600)
REQUALIFICATION_SPAN = Parameter(
    "requalification_span", 6, "months or deployments", "6.10.3(1) to (3)", minimum=1, maximum=24
)
REQUALIFICATION_PASSES = Parameter(
    "requalification_passes", 5, "months or deployments", "6.10.3(1) to (3)", maximum=24
)
UNANNOUNCED_TESTS = Parameter("unannounced_qualification_tests", 2, "tests a year", "6.10.3")
PROVISIONAL_DAYS = Parameter("provisional_days", 90, "days", "6.10.3", maximum=3650)

PRR586_CUTOFF_MW = Parameter("prr586_cutoff_mw", 100.0, "MW", "6.10.5.1 in PRR586")
PRR586_COST_SHARE_PCT = Parameter("prr586_cost_pct", 50.0, "%", "6.10.5.2 in PRR586", maximum=100)
PRR656_TRIGGER_MW = Parameter("prr656_trigger_mw", 100.0, "MW", "6.9.9 in PRR656")
PRR656_DEADBAND_PCT = Parameter("prr656_deadband_pct", 2.0, "%", "6.9.9 in PRR656", maximum=100)
PRR656_DEADBAND_MIN_MW = Parameter("prr656_deadband_min_mw", 12.0, "MW", "6.9.9 in PRR656")
PRR656_DEADBAND_MAX_MW = Parameter("prr656_deadband_max_mw", 60.0, "MW", "6.9.9 in PRR656")
_PRR661 = "6.10.12.1 in PRR661"
PRR661_BASE_MW = Parameter("prr661_base_mw", 25.0, "MW", _PRR661)
PRR661_STEP_PCT = Parameter("prr661_step_pct", 10.0, "%", _PRR661, maximum=100)
PRR661_STEP_MW = Parameter("prr661_step_mw", 5.0, "MW", _PRR661)
PRR661_RELIEF_PCT = Parameter("prr661_relief_pct", 50.0, "%", _PRR661, maximum=100)
PRR661_RSME_PCT = Parameter("prr661_rsme_pct", 50.0, "%", _PRR661, maximum=100)

BUL_WEEKDAYS = Parameter("bul_weekdays", 10, "days", "6.10.5.2", minimum=1, maximum=30)
BUL_WEEKEND_DAYS = Parameter("bul_weekend_days", 6, "days", "6.10.5.2", minimum=1, maximum=20)
BUL_REQUIRED_PCT = Parameter("bul_required_pct", 90.0, "%", "6.10.5.2", maximum=100)
BUL_FAILURES_A_YEAR = Parameter("bul_failures", 3, "days a year", "6.10.5.2", minimum=1)
BUL_WAIT_DAYS = Parameter("bul_wait_days", 90, "days", "6.10.5.2", maximum=3650)
BUL_RETESTS_A_YEAR = Parameter("bul_retests", 3, "tests a year", "6.10.5.2")

_ROS = "the task force's Appendix B, item 1"
RESPONSE_REQUIRED = Parameter("frequency_response", 420.0, "MW per 0.1 Hz", _ROS)
SMALL_RESPONSE_REQUIRED = Parameter("small_frequency_response", 282.0, "MW per 0.1 Hz", _ROS)
SMALL_DISTURBANCE_HZ = Parameter("small_disturbance_hz", 0.0613, "Hz", _ROS, maximum=5)
LEAST_DISTURBANCE_HZ = Parameter(
    "least_disturbance_hz", 0.017, "Hz", "a reading: the governors' dead-band", maximum=5
)

ALL = tuple(each for each in tuple(globals().values()) if isinstance(each, Parameter))
