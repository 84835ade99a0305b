"""What a page needs to draw one capacity test."""

from dataclasses import dataclass

import polars as pl

from compliance.capacity.events import Vdi, original
from compliance.capacity.judge import CapacityTest, begun_in
from compliance.capacity.telemetry import read
from compliance.errors import Unknown
from compliance.ledger.series import TIME
from compliance.ledger.view import LedgerView
from compliance.rules.capacity.parameters import LONGEST_TEST
from compliance.rules.capacity.trace import total
from compliance.rules.clock import MINUTE, Month

_AROUND = 10 * MINUTE


@dataclass(frozen=True)
class Chart:
    # Its `judgement` has the marks and the hold to draw over the scans.
    test: CapacityTest
    # `time`, `mw`, `hsl_mw` and `lsl_mw` at each scan; null where unknown. If the test is
    # `partial`, they are one owner's share, while the marks are those of the whole unit.
    scans: pl.DataFrame


def chart(view: LedgerView, vdi: str, qse: str | None = None) -> Chart:
    """The test that a VDI belongs to. Another QSE's is as unknown as a missing one."""
    found = view.find([vdi]).get(vdi)
    if found and isinstance(found.event, Vdi):
        first_id, at = original(view, vdi), found.event.at
        for month in {Month.of(at), Month.of(at - LONGEST_TEST)}:
            for test in begun_in(view, month, qse):
                if first_id in (original(view, each.id) for each in test.vdis):
                    return _chart(view, test)
    raise Unknown(f"no capacity test has the VDI {vdi!r}")


def _chart(view: LedgerView, test: CapacityTest) -> Chart:
    start, end = test.vdi_at - _AROUND, test.ends_at + _AROUND
    names = test.observed.members_mw or test.resources
    summed = total([read(view, name, start, end) for name in names])
    columns = {"mw": summed.mw, "hsl_mw": summed.hsl_mw, "lsl_mw": summed.lsl_mw}
    scans = pl.DataFrame({"time": summed.micros} | columns, nan_to_null=True)
    return Chart(test, scans.cast({"time": TIME}))
