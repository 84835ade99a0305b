"""The part of a test that needs telemetry, kept between runs under a hash of its inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

import polars as pl
from pydantic import TypeAdapter

from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock, statuses
from compliance.rules.capacity import unannounced, violations
from compliance.rules.capacity.trace import Trace, on_line, total
from compliance.rules.capacity.unannounced import Hold, Judgement
from compliance.runs.traces import trace, trace_key

T = TypeVar("T")
_SERVICES = ("regulation_mw", "rrs_deployed_mw", "nonspin_deployed_mw")


@dataclass(frozen=True)
class Observed:
    judgement: Judgement
    # Each member that was measured, with its own mean over the hold.
    members_mw: dict[str, float | None]
    # The members that lack telemetry or an HSL at the VDI.
    silent: list[str]
    # For each QSE, those that its telemetry shows.
    violations: dict[str, list[str]]


def read(view: LedgerView, resource: str, start: datetime, end: datetime) -> Trace:
    scans = trace(view, resource, start, end)
    serving = pl.any_horizontal("regulating", *(pl.col(name) != 0 for name in _SERVICES))
    return Trace(
        micros=scans["time"].to_physical().to_numpy(),
        mw=scans["mw"].round(6).to_numpy(),
        hsl_mw=scans["hsl_mw"].round(6).to_numpy(),
        lsl_mw=scans["lsl_mw"].round(6).to_numpy(),
        status=scans["status"].replace(0, statuses.NONE).to_numpy(),
        serving=scans.select(serving.fill_null(False)).to_series().to_numpy(),
        estimated=scans["snapshot"].to_numpy(),
    )


def observe(
    view: LedgerView,
    qse_of: Mapping[str, str],
    vdi_at: datetime,
    nuclear: bool,
    cancelled_at: datetime | None,
) -> Observed:
    """`qse_of` holds the resources that are tested together."""
    rules = view.rules(clock.operating_day(vdi_at))
    latest = unannounced.latest_end(vdi_at, rules, nuclear)

    def build() -> Observed:
        every = {name: read(view, name, vdi_at, latest) for name in qse_of}
        traces = on_line(every)
        summed = total(list(traces.values()))
        result = unannounced.judge(summed, vdi_at, rules, nuclear, cancelled_at)
        found = {
            qse: violations.shown_by(
                [each for name, each in every.items() if qse_of[name] == qse],
                vdi_at,
                result.ends_at,
                rules,
            )
            for qse in qse_of.values()
        }
        silent = [name for name, each in traces.items() if not each.starts_known]
        return Observed(result, unannounced.shares(traces, result.hold, rules), silent, found)

    inputs = (dict(qse_of), rules.edition, rules.settings, nuclear, cancelled_at)
    return _kept(view, Observed, list(qse_of), (vdi_at, latest), inputs, build)


def demonstrated(view: LedgerView, resource: str, start: datetime, end: datetime) -> Hold:
    """The mean output in a demonstration test."""
    rules = view.rules(clock.operating_day(start))

    def build() -> Hold:
        return unannounced.average(read(view, resource, start, end), start, end, rules)

    return _kept(view, Hold, [resource], (start, end), rules.settings, build)


def _kept(
    view: LedgerView,
    kind: type[T],
    resources: Sequence[str],
    span: tuple[datetime, datetime],
    inputs: object,
    build: Callable[[], T],
) -> T:
    adapter = view.memo(("adapter", kind.__name__), lambda: TypeAdapter(kind))
    slot = f"capacity {kind.__name__} {resources} {clock.iso(span[0])}"
    key = fingerprint(inputs, [trace_key(view, name, *span) for name in resources])
    held = view.cached(slot, key, lambda: adapter.dump_python(build(), mode="json"))
    return adapter.validate_python(held)
