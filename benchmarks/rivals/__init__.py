"""The same month scored without Basepoint, from the same stored Parquet files.

Each rival is given a head start: the files are listed for it, and the events arrive as
ready-made windows. Each applies the `rtcb` rules that the simulated market calls on, and returns
every unit's counts. None keeps intervals, reasons, a basis or a digest, as Basepoint must.
"""

from typing import TypedDict

RELEASED = ["ON", "ONREG", "ONOS", "ONRUC", "ONOPTOUT", "ONEMR"]
TESTING = ["ONTEST", "STARTUP"]


class Day(TypedDict):
    start: str
    end: str
    telemetry: list[str]
    base_points: list[str]
    frequency: list[str]


class Job(TypedDict):
    days: list[Day]
    # resource, unit, qse, kind, droop, deadband_hz
    resources: list[dict[str, str | float]]
    # unit (None for all), start, end
    windows: list[dict[str, str | None]]


# By unit: intervals passed, failed and excluded.
Counts = dict[str, list[int]]
