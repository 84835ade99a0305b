"""Every layout that is read. A new one is a new entry here."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

from compliance.ingest.layout import Layout
from compliance.ledger.series import SERIES
from compliance.rules.clock import HOUR
from compliance.rules.clock import SETTLEMENT_INTERVAL as QUARTER

REPEATED = {"repeated": "Repeated Hour Flag|DSTFlag|repeatHourFlag|Repeated Hour"}
TIME = "time|time_utc|timestamp|timestamp_utc|datetime"
_STEPS = {"interval_start": QUARTER, "hour_start": HOUR}
_ALSO = {"time": TIME, "resource": "resource|Resource Name", "qse": "qse|QSE Name"}


def _fields(names: str) -> dict[str, str]:
    return {name: _ALSO.get(name, name) for name in names.split()}


REGISTERED = _fields(
    "settlement_point group fuel droop deadband_hz capacity_mw train split_of deviation_exempt "
    "effective_from note"
)


def _own(name: str, required: str, less: str = "") -> Layout:
    """One of our layouts: the series' columns under their own names."""
    series = SERIES[name]
    others = [c for c in series.columns if c not in [series.time, *required.split(), *less.split()]]
    return Layout(
        name.replace("_", " "),
        name,
        {"time": _ALSO.get(series.time, series.time)} | _fields(required),
        _fields(" ".join(others)) | REPEATED,
        step=_STEPS.get(series.time),
        ours=True,
    )


OWN = (
    _own("telemetry", "resource mw"),
    # To leave out a Base Point would keep the one before it in force.
    replace(_own("base_points", "resource base_point_mw"), blank="refused"),
    _own("frequency", "frequency_hz"),
    _own("dsr_load", "qse dsr_load_mw"),
    _own("regulation_deployments", "qse deployed_mw"),
    _own("prices", "settlement_point price"),
    _own("meter", "resource metered_mwh"),
    _own("load", "qse load_mwh"),
    _own("bul", "resource bul_load_mwh"),
    replace(_own("curves", "resource curve mw price"), blank="kept"),
    replace(
        _own("resource_plan", "resource status planned_mw hsl_mw", "planned_is_lsl"), blank="kept"
    ),
    _own("schedules", "qse energy_mw"),
    _own("sce", "qse sce_mw"),
    _own("system", "ace_mw regulation_mw bias_mw_per_tenth_hz"),
    _own("regulation_market", "reg_up_price reg_down_price reg_up_mw reg_down_mw"),
    Layout("resources", "resources", _fields("resource qse kind"), REGISTERED, never=("at",)),
    Layout("events", "events", _fields("type at")),
    Layout(
        "historian mapping",
        "mapping",
        _fields("tag column"),
        _fields("resource qse scale mapping"),
        ours=True,
    ),
)

_SCED = {
    "time": "SCED Time Stamp|sced_timestamp_utc|sced_timestamp_local",
    "resource": "Resource Name",
    "status": "Telemetered Resource Status|telResStatus",
}
_SCED_OPTIONAL = REPEATED | {"qse": "QSE|QSE Name", "hdl_mw": "HDL"}
_OFFER = (
    {f"mw{n}": f"Submitted TPO-MW{n}" for n in range(1, 11)}
    | {f"price{n}": f"Submitted TPO-Price{n}" for n in range(1, 11)}
    # gridstatus has the whole curve in one cell.
    | {"offer": "SCED TPO Offer Curve"}
)
_GENERATION = Layout(
    "SCED generation disclosure",
    "disclosure",
    _SCED
    | {"mw": "Telemetered Net Output", "base_point_mw": "Base Point"}
    | {"hsl_mw": "HSL", "lsl_mw": "LSL"},
    _SCED_OPTIONAL
    | {"resource_type": "Resource Type", "output_schedule_mw": "Output Schedule"}
    | _OFFER,
    blank="kept",
)


def _timed(layout: Layout, step: timedelta) -> tuple[Layout, Layout]:
    """The layout with ERCOT's date and hour, and with the start time that gridstatus gives."""
    hours = {"date": "Delivery Date", "hour": "Hour Ending|Delivery Hour"}
    if step == QUARTER:
        hours["interval"] = "Delivery Interval"
    start = {"time": "Interval Start|interval_start_utc|interval_start_local"}

    def by(fields: Mapping[str, str]) -> Layout:
        required, optional = {**fields, **layout.required}, {**layout.optional, **REPEATED}
        return replace(layout, required=required, optional=optional, step=step)

    return by(hours), by(start)


ERCOT = (
    _GENERATION,
    replace(
        _GENERATION,
        name="SCED storage disclosure",
        required={**_GENERATION.required, "charge_mwh": "State of Charge|soc"},
    ),
    Layout(
        "SCED load disclosure",
        "disclosure",
        _SCED | {"consumption_mw": "Real Power Consumption"},
        _SCED_OPTIONAL
        | {"hsl_mw": "Max Power Consumption", "lsl_mw": "Low Power Consumption"}
        | {"base_point_mw": "Base Point"},
        blank="kept",
    ),
    Layout(
        "SCED metered energy",
        "meter",
        {
            "interval_end": "Interval Time",
            "resource": "Resource Code|Resource Name",
            "metered_mwh": "Interval Value",
        },
        REPEATED | {"interval_number": "Interval Number"},
        step=QUARTER,
    ),
    *_timed(
        Layout(
            "real-time prices",
            "prices",
            {
                "settlement_point": "Settlement Point Name|Settlement Point|Location",
                "price": "Settlement Point Price|SPP|SPPCorrected",
            },
            {"point_type": "Settlement Point Type|Location Type", "market": "Market"},
        ),
        QUARTER,
    ),
    *_timed(
        Layout(
            "COP snapshot",
            "cop",
            {
                "resource": "Resource Name",
                "status": "Status",
                "hsl_mw": "High Sustained Limit",
                "planned_mw": "Low Sustained Limit",
            },
            {"qse": "QSE Name|QSE", "nonspin_mw": "NSPIN"},
            blank="kept",
            # "COP All Updates" has the same columns, and a row for each submission.
            never=("Update Time", "Submit Time"),
        ),
        HOUR,
    ),
    *_timed(
        Layout(
            "day-ahead capacity prices",
            "capacity_prices",
            {"reg_up_price": "REGUP|Regulation Up", "reg_down_price": "REGDN|Regulation Down"},
            # Plans and offers have columns of the same names, which hold MW.
            never=("Resource Name", "QSE", "QSE Name", "RRSPFR"),
        ),
        HOUR,
    ),
    *_timed(
        Layout(
            "day-ahead capacity prices",
            "service_prices",
            {"service": "Ancillary Type|AS Type", "price": "MCPC"},
        ),
        HOUR,
    ),
    Layout(
        "resource nodes",
        "nodes",
        {"settlement_point": "RESOURCE_NODE", "substation": "UNIT_SUBSTATION", "unit": "UNIT_NAME"},
    ),
)

LAYOUTS = OWN + ERCOT
