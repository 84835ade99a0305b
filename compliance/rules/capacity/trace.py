"""What a resource telemetered during a test, scan by scan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliance.rules import statuses
from compliance.rules.scans import Bits, Bools, Floats, Ints

OFFLINE = statuses.bits("OFF", "OFFNS", "OFFQS", "OUT", "EMR", "EMRSWGR")


@dataclass(frozen=True)
class Trace:
    """Arrays of one length. A quantity is NaN, and a status `NONE`, where it is unknown."""

    micros: Ints
    mw: Floats
    hsl_mw: Floats
    lsl_mw: Floats
    status: Bits
    # Regulating, or deployed for Responsive Reserve or Non-Spin.
    serving: Bools
    # Interpolated between SCED snapshots.
    estimated: Bools

    @property
    def covered(self) -> Bools:
        return ~np.isnan(self.mw)

    @property
    def starts_known(self) -> bool:
        return not np.isnan(self.mw[0] + self.hsl_mw[0])

    @property
    def starts_offline(self) -> bool:
        return bool(self.status[0] & OFFLINE)


def total(traces: Sequence[Trace]) -> Trace:
    """Paragraph (3): trains and jointly owned units are measured on their sum.

    A scan that one member lacks is unknown for all of them.
    """
    return Trace(
        micros=traces[0].micros,
        mw=np.sum([each.mw for each in traces], axis=0).round(6),
        hsl_mw=np.sum([each.hsl_mw for each in traces], axis=0).round(6),
        lsl_mw=np.sum([each.lsl_mw for each in traces], axis=0).round(6),
        status=np.bitwise_or.reduce([each.status for each in traces]),
        serving=np.any([each.serving for each in traces], axis=0),
        estimated=np.any([each.estimated for each in traces], axis=0),
    )


def on_line(traces: dict[str, Trace]) -> dict[str, Trace]:
    """Paragraphs (2) and (3): a member that is Off-Line need not start, and is not measured."""
    return {name: each for name, each in traces.items() if not each.starts_offline} or traces
