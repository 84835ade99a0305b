"""What a resource telemetered during a test, scan by scan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Trace:
    """Arrays of one length. A quantity is NaN, and a status empty, where it is unknown."""

    micros: NDArray[np.int64]
    mw: Floats
    hsl_mw: Floats
    lsl_mw: Floats
    status: NDArray[np.str_]
    # Regulating, or deployed for Responsive Reserve or Non-Spin.
    serving: Flags
    # Interpolated between SCED snapshots.
    estimated: Flags

    @property
    def covered(self) -> Flags:
        return ~np.isnan(self.mw)

    @property
    def starts_offline(self) -> bool:
        """Off-Line statuses begin with OFF, OUT or EMR; an unknown one is not taken for them."""
        return str(self.status[0]).startswith(("OFF", "OUT", "EMR"))


def total(traces: Sequence[Trace]) -> Trace:
    """Paragraph (3): trains and jointly owned units are measured on their sum.

    A scan that one member lacks is unknown for all of them.
    """
    return Trace(
        micros=traces[0].micros,
        mw=np.sum([each.mw for each in traces], axis=0).round(6),
        hsl_mw=np.sum([each.hsl_mw for each in traces], axis=0).round(6),
        lsl_mw=np.sum([each.lsl_mw for each in traces], axis=0).round(6),
        status=np.full(len(traces[0].micros), ""),
        serving=np.any([each.serving for each in traces], axis=0),
        estimated=np.any([each.estimated for each in traces], axis=0),
    )


def on_line(traces: dict[str, Trace]) -> dict[str, Trace]:
    """Paragraphs (2) and (3): a member that is Off-Line need not start, and is not measured."""
    return {name: each for name, each in traces.items() if not each.starts_offline} or traces
