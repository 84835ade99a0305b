"""What is noted about an interval, as bits."""

# Inputs without which it is `no_data`.
NO_TELEMETRY = 1 << 0
NO_STATUS = 1 << 1
NO_BASE_POINT = 1 << 2
NO_SCED_HSL = 1 << 3
NO_SCHEDULED_CONSUMPTION = 1 << 4
NO_OUTPUT_SCHEDULE = 1 << 5
NO_DSR_LOAD = 1 << 6
NOT_REGISTERED = 1 << 7

# What makes it `estimated`.
SNAPSHOTS = 1 << 8
NO_FREQUENCY = 1 << 9
NO_HSL = 1 << 10
NO_REGULATION = 1 << 11
NO_SET_POINT = 1 << 12

REGULATING = 1 << 16
# An Emergency Base Point is in force at some moment of it.
EMERGENCY = 1 << 17
# Every Base Point in force in it was below HDL.
BELOW_HDL = 1 << 18
CURTAILED = 1 << 19
NOT_TO_EXCEED = 1 << 20
FOLLOWS_SNAPSHOT = 1 << 21

MISSING = SNAPSHOTS - 1
ESTIMATED = SNAPSHOTS | NO_FREQUENCY | NO_HSL | NO_REGULATION | NO_SET_POINT

_INPUTS = {
    NO_TELEMETRY: "telemetry",
    NO_STATUS: "status",
    NO_BASE_POINT: "base_point",
    NO_SCED_HSL: "base_point_hsl",
    NO_SCHEDULED_CONSUMPTION: "scheduled_consumption",
    NO_OUTPUT_SCHEDULE: "output_schedule",
    NO_DSR_LOAD: "dsr_load",
    NOT_REGISTERED: "registration",
    SNAPSHOTS: "four_second_telemetry",
    NO_FREQUENCY: "frequency",
    NO_HSL: "hsl",
    NO_REGULATION: "regulation",
    NO_SET_POINT: "set_point",
}


def missing_inputs(mask: int) -> list[str]:
    return sorted(name for bit, name in _INPUTS.items() if mask & bit)
