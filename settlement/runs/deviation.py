"""A QSE's deviation charges in a month: volumes from NumPy, then dollars in Decimal."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypedDict

import numpy as np

from compliance.rules import clock, flags
from compliance.rules.money import cents, six
from compliance.rules.parameters import Parameter
from compliance.rules.scans import Bools
from compliance.rules.windows import day_slice
from compliance.runs.columns import Row
from compliance.runs.terms import month_terms
from settlement.rules.deviation import Assessment, Outcome
from settlement.rules.missing import Missing, status
from settlement.rules.parameters import EXEMPTIONS, FREQUENCY_HZ, LONG_PRICE, SHORT_PRICE
from settlement.rules.tolerances import applied_price
from settlement.runs.inputs import Prices
from settlement.runs.parties import Fleet, Party


class Survey(TypedDict):
    """All that settlement takes from telemetry, so that a new price rereads none."""

    # For each of the fleet's parties, by its number: a `Volume`'s fields for each charge.
    volumes: dict[str, list[list[Any]]]
    # Runs of quarter hours that were not assessed: party, what is missing, first, and end.
    gaps: list[tuple[int, str, int, int]]
    # The days on which each resource had an Emergency Base Point in force.
    emergency_days: dict[str, list[str]]


@dataclass(frozen=True)
class Volume:
    quarter: int
    over: bool
    mwh: float
    s_mw: float
    e_mwh: float
    estimated: bool

    @classmethod
    def of(cls, assessment: Assessment, n: int) -> "Volume":
        over_mwh, under_mwh = float(assessment.over_mwh[n]), float(assessment.under_mwh[n])
        terms = float(assessment.s_mw[n]), float(assessment.e_mwh[n])
        estimated = bool(assessment.estimated[n])
        return cls(n, over_mwh > under_mwh, max(over_mwh, under_mwh), *terms, estimated)


def _runs(where: Bools) -> list[list[int]]:
    return list(np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2).tolist())


def _survey(fleet: Fleet) -> Survey:
    found = Survey(volumes={}, gaps=[], emergency_days={})
    numbers = {id(party): n for n, party in enumerate(fleet.parties)}
    for party, assessment in fleet.assessed(fleet.parties):
        number = numbers[id(party)]
        charged = np.flatnonzero(assessment.outcome == Outcome.CHARGED).tolist()
        found["volumes"][str(number)] = [
            [*vars(Volume.of(assessment, n)).values()] for n in charged
        ]
        for missing, where in assessment.missing.items():
            found["gaps"] += [(number, missing, first, end) for first, end in _runs(where)]
    month = fleet.month
    for resource, terms in month_terms(fleet.view, fleet.qse, month).items():
        if (ordered := terms.has(flags.EMERGENCY)).any():
            days = [str(day) for day in month.days if ordered[day_slice(day, month)].any()]
            found["emergency_days"][resource] = days
    return found


def surveyed(fleet: Fleet, field: Literal["volumes", "gaps", "emergency_days"]) -> Any:
    """Each is cached apart, since every page needs the short ones and few need the volumes."""
    slot, view = f"survey {fleet.month} {fleet.qse}", fleet.view

    def build() -> object:
        return view.memo(slot, lambda: _survey(fleet))[field]

    return view.memo((slot, field), lambda: view.cached(f"{field} of {slot}", fleet.key, build))


def parameters_of(party: Party) -> list[Parameter[Any]]:
    assert party.band
    listed = [] if party.rules.edition == "rtcb" else [EXEMPTIONS]
    return [*party.band.parameters, LONG_PRICE, SHORT_PRICE, FREQUENCY_HZ, *listed]


def lacking_price(node: str | None, price: Decimal | None) -> list[Missing]:
    if price is not None:
        return []
    return [Missing.PRICE] if node else [Missing.PRICE, Missing.SETTLEMENT_POINT]


def charge(fleet: Fleet, party: Party, volume: Volume) -> Row:
    """What each of the party's payers owes: volume times price, over their number."""
    assert party.band
    start, payers = party.quarter_start(volume.quarter), len(party.payers)
    node_price = Prices.on(fleet.view, clock.operating_day(start)).at(party.node, start)
    volume_mwh, price, amount = six(volume.mwh), None, None
    if node_price is not None:
        price = applied_price(node_price, party.rules, long=volume.over != party.band.consumes)
        amount = cents(volume_mwh, price, over=payers)
    return {
        "unit": party.name,
        "members": ";".join(party.resources) if len(party.members) > 1 else None,
        "qse": fleet.qse or None,
        "interval_start": clock.iso(start),
        "charge_type": "SPDAMT" if party.rules.edition == "rtcb" else "BPDAMT",
        "direction": "over" if volume.over else "under",
        "instructed_mw": round(volume.s_mw, 6),
        "actual_mwh": round(volume.e_mwh, 6),
        "volume_mwh": float(six(Fraction(volume_mwh) / payers)),
        "settlement_point": party.node,
        "node_price": written(node_price),
        "price": written(price),
        "amount": None if amount is None else str(amount),
        "basis": "estimated" if volume.estimated else "measured",
        "status": status(lacking_price(party.node, node_price)),
    }


def written(price: Decimal | None) -> str | None:
    """A price as text, like every dollar figure, without trailing zeros."""
    return None if price is None else f"{price.normalize() + 0:f}"


def charges(fleet: Fleet) -> list[Row]:
    rows = []
    for number, volumes in surveyed(fleet, "volumes").items():
        party = fleet.parties[int(number)]
        owed = [charge(fleet, party, Volume(*fields)) for fields in volumes]
        rows += [{"resource": payer} | row for payer in party.payers for row in owed]
    return sorted(rows, key=lambda row: row["resource"])


@dataclass(frozen=True)
class Gap:
    """Quarter hours in which it cannot be told whether a charge is due."""

    party: Party
    missing: str
    start: datetime
    end: datetime


def gaps(fleet: Fleet) -> Iterator[Gap]:
    for number, missing, first, end in surveyed(fleet, "gaps"):
        party = fleet.parties[number]
        yield Gap(party, missing, party.quarter_start(first), party.quarter_start(end))
