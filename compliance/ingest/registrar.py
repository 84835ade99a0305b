"""Whose each resource is, counting what the file being read says of it."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from compliance.ingest.rows import Rows
from compliance.ingest.shapes import Frames
from compliance.ledger.event import build
from compliance.ledger.events.resources import ResourceRegistered
from compliance.ledger.registry import Registry
from compliance.ledger.view import LedgerView
from compliance.rules import clock

_FUELS = {
    "WIND": "wind",
    "PVGR": "solar",
    "HYDRO": "hydro",
    "NUC": "nuclear",
    "CLLIG": "coal",
    "DSL": "diesel",
    "RENEW": "renewable",
    **dict.fromkeys(["ESR", "PWRSTR"], "storage"),
    **dict.fromkeys(["CCGT90", "CCLE90"], "combined_cycle"),
    **dict.fromkeys(["SCGT90", "SCLE90", "GSREH", "GSNONR", "GSSUP"], "gas"),
}
_CONTROLLABLE = ["ONRGL", "ONRRCLR", "ONCLR"]
_LOAD_STATUSES = ["ONL", "OUTL", "ONRL", "ONECL", "ONFFRRRSL", *_CONTROLLABLE]
# How far ahead a day imported out of turn looks for the disclosure that follows it.
_LOOK_AHEAD = 62 * clock.DAY


class Registrar:
    def __init__(self, view: LedgerView) -> None:
        self._view = view
        self._new: dict[str, list[ResourceRegistered]] = {}
        self._seen: dict[tuple[str, date], tuple[object, ...]] = {}
        self.unregistered: set[str] = set()

    def add(self, registration: ResourceRegistered) -> None:
        self._new.setdefault(registration.resource, []).append(registration)

    def _history(self, resource: str) -> list[ResourceRegistered]:
        return [*self._view.registry.history.get(resource, ()), *self._new.get(resource, ())]

    def _on(self, resource: str, day: date, disclosed: bool = False) -> ResourceRegistered | None:
        history = [each for each in self._history(resource) if each.disclosed or not disclosed]
        return Registry(history, []).get(resource, day)

    def qse_of(self, resource: str, day: date) -> str | None:
        registry = self._view.registry
        found = self._on(resource, day) if resource in self._new else registry.on(day).get(resource)
        if found is None:
            self.unregistered.add(resource)
        return found.qse if found else None

    def stands(self, registration: ResourceRegistered) -> bool:
        """Whether the same is already registered from the same day."""
        fields = registration.model_dump(exclude={"at", "id"})
        same_day = [
            each.model_dump(exclude={"at", "id"})
            for each in self._history(registration.resource)
            if each.effective_from == registration.effective_from and not each.disclosed
        ]
        return same_day[-1:] == [fields]

    def disclosed(self) -> list[ResourceRegistered]:
        return [each for new in self._new.values() for each in new if each.disclosed]

    def watching(self, rows: Rows, frames: Frames) -> Iterator[pl.DataFrame]:
        """Passes on the rows of one of ERCOT's files, having registered what they name."""
        for frame in frames:
            for resource, day, qse, kind, fuel in _described(frame):
                if self._seen.get((resource, day)) == (qse, kind, fuel):
                    continue
                self._seen[resource, day] = (qse, kind, fuel)
                # A COP does not say what a resource is, so its guess must overrule nothing.
                if rows.layout.makes == "disclosure" or not self._on(resource, day):
                    self._disclose(resource, day, {"qse": qse, "kind": kind, "fuel": fuel})
            yield frame

    def _disclose(self, resource: str, day: date, said: dict[str, str | None]) -> None:
        if before := self._on(resource, day, disclosed=True):
            # A controllable load shows no sign of it on a day when it is out.
            if (before.kind, said["kind"]) == ("clr", "load"):
                said["kind"] = "clr"
            said = {field: value or getattr(before, field) for field, value in said.items()}
            if said == before.model_dump(include=set(said)):
                return
            self._resume(before, day)
        self._register(said | {"resource": resource}, day)

    def _resume(self, before: ResourceRegistered, day: date) -> None:
        """A later day that is already imported keeps what its own disclosure agreed with."""
        for later in clock.days(day + clock.DAY, day + _LOOK_AHEAD):
            if self._view.parts("snapshots", later, [before.resource]):
                standing = self._on(before.resource, later, disclosed=True)
                if standing and standing.effective_from == before.effective_from:
                    fields = before.model_dump(include={"resource", "qse", "kind", "fuel"})
                    self._register(fields, later)
                return

    def _register(self, said: dict[str, str | None], day: date) -> None:
        since = {"at": clock.day_start(day), "effective_from": day, "disclosed": True}
        registration = build(ResourceRegistered, said | since)
        assert isinstance(registration, ResourceRegistered)
        self.add(registration)


def _described(frame: pl.DataFrame) -> Iterator[tuple[str, date, str | None, str, str | None]]:
    """Each resource and day, oldest first, with its QSE, kind and fuel."""

    def stated(column: str) -> pl.Expr:
        found = pl.col(column).drop_nulls().first()
        return found if column in frame.columns else pl.lit(None, pl.String)

    status = pl.col("status")
    dispatched = status.is_in(_CONTROLLABLE).any() | stated("base_point_mw").is_not_null()
    found = frame.group_by(
        "resource", day=pl.col("time").dt.convert_time_zone(clock.CENTRAL.key).dt.date()
    ).agg(
        qse=stated("qse"),
        type=stated("resource_type"),
        dispatched=dispatched,
        load=status.is_in(_LOAD_STATUSES).any(),
    )
    for resource, day, qse, declared, is_dispatched, is_load in found.sort(
        "day", "resource"
    ).rows():
        fuel = _FUELS.get(declared)
        if "consumption_mw" in frame.columns or (is_load and "mw" not in frame.columns):
            kind = "clr" if is_dispatched else "load"
        elif "charge_mwh" in frame.columns or (declared is None and "_ESR" in resource):
            kind, fuel = "esr", "storage"
        else:
            kind = {"wind": "irr", "solar": "irr", "storage": "esr"}.get(fuel or "", "generator")
        yield resource, day, qse, kind, fuel
