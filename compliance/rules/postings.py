"""The fifteen postings of 8.1.1.4.1(5), as percentages."""

import numpy as np

from compliance.rules import flags
from compliance.rules.intervals import NOT_CURTAILED, Scores
from compliance.rules.parameters import Rules
from compliance.rules.scans import Bools
from compliance.rules.thresholds import HIGH_BAND, LOW_BAND

# The items of the low, middle and high band: while released, then while providing Regulation.
GENERATION_ITEMS = ("dfh", "jln")
LOAD_ITEMS = ("egi", "kmo")


def _share(part: Bools, whole: int) -> float | None:
    return np.count_nonzero(part) / whole * 100 if whole else None


def postings(scores: Scores, is_load: bool, rules: Rules) -> dict[str, float | None]:
    """Items (a) to (c) are shares of the month; the bands, of the intervals calculated."""
    regulating = scores.flags & flags.REGULATING != 0
    posted = {
        "b_load_released_pct" if is_load else "a_released_pct": _share(
            scores.released, len(scores)
        ),
        "c_regulating_pct": _share(regulating, len(scores)),
    }
    calculated = scores.state >= NOT_CURTAILED
    items = LOAD_ITEMS if is_load else GENERATION_ITEMS
    for unit, deviation in (("pct", scores.deviation_pct), ("mw", scores.deviation_mw)):
        # A percentage left empty by a zero denominator is above every threshold.
        low, not_high = deviation < rules[LOW_BAND], deviation <= rules[HIGH_BAND]
        for letters, among in zip(items, (calculated, calculated & regulating), strict=True):
            whole = np.count_nonzero(among)
            for letter, band in zip(letters, (low, not_high & ~low, ~not_high), strict=True):
                posted[f"{letter}_by_{unit}"] = _share(band & among, int(whole))
    return posted
