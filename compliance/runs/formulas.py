"""One interval's terms and formula in words, from the numbers that the engine kept."""

from collections.abc import Iterator

import numpy as np

from compliance.rules import criteria, flags, gredp, statuses
from compliance.rules.intervals import FAIL, PASS
from compliance.rules.scans import SCANS_PER_INTERVAL, Floats
from compliance.rules.terms import Terms
from compliance.runs.explanation import Fact, number
from compliance.runs.scoring import Working
from compliance.runs.units import Span

_TERMS = {
    "atg_mw": "ATG",
    "abp_mw": "ABP",
    "ari_mw": "ARI",
    "asp_mw": "ASP",
    "aepfr_mw": "AEPFR",
    "lsl_mw": "Average LSL",
    "output_schedule_mw": "Output Schedule",
    "aspc_mw": "ASPC",
    "ansd_mw": "ANSD",
    "arrd_mw": "ARRD",
}


def _operand(value: float) -> str:
    return f"({number(value)})" if round(value, 6) < 0 else number(value)


def term_facts(terms: Terms, n: int, is_load: bool) -> Iterator[Fact]:
    source = "SCED snapshots" if terms.flags[n] & flags.SNAPSHOTS else "telemetry"
    yield Fact("Scans", f"{terms.covered[n]} of {SCANS_PER_INTERVAL} covered by {source}")
    if not terms.covered[n]:
        return
    yield Fact("Status", ", ".join(statuses.names(int(terms.status[n]))))
    for name, label in _TERMS.items():
        value = vars(terms)[name][n]
        if name == "abp_mw" and terms.flags[n] & flags.NO_BASE_POINT:
            yield Fact(label, "no Base Point in force at some scans")
        elif not np.isnan(value):
            yield Fact("ATPC" if is_load and name == "atg_mw" else label, f"{number(value)} MW")


def _sides(span: Span, working: Working, n: int) -> tuple[tuple[str, str], tuple[str, str]]:
    """The numerator and the denominator, each in symbols and in numbers."""
    unit, members = working.performance, list(working.terms.values())

    def at(values: Floats) -> str:
        return _operand(values[n])

    def total(name: str) -> str:
        return _operand(float(np.nansum([vars(each)[name][n] for each in members])))

    if working.portfolio:
        sums, load = working.portfolio
        symbols = "ΣATG − ΣDBPOS + Purchase − Sale − ARRDDSRLR − ANSDDSRLR − ΣAEPFR"
        numbers = f"{at(sums.atg_mw)} − {at(sums.dbpos_mw)} + {at(load.purchase_mw)} − "
        numbers += " − ".join(map(at, (load.sale_mw, load.arrd_mw, load.ansd_mw, sums.aepfr_mw)))
        return (symbols, numbers), ("ATDSRL + ΣARI", f"{at(load.atdsrl_mw)} + {at(sums.ari_mw)}")

    is_load = span.kind == "clr"
    name, response, regulation = ("ATPC", "+", "−") if is_load else ("ATG", "−", "+")
    done = f"{name} {response} AEPFR", f"{at(unit.actual_mw)} {response} {at(unit.aepfr_mw)}"
    if span.rules.edition == "rtcb" and not all(np.isnan(each.asp_mw[n]) for each in members):
        return done, ("ASP", at(unit.instructed_mw))
    if is_load and span.rules.edition != "rtcb":
        parts = (total(name) for name in ("aspc_mw", "ansd_mw", "arrd_mw", "ari_mw"))
        return done, ("ASPC − ANSD − ARRD − ARI", " − ".join(parts))
    return done, (f"ABP {regulation} ARI", f"{total('abp_mw')} {regulation} {total('ari_mw')}")


def formula_facts(span: Span, working: Working, n: int) -> Iterator[Fact]:
    scores, unit, rules = working.scores, working.performance, span.rules
    if np.isnan(scores.deviation_mw[n]):
        return
    criterion = criteria.criterion(span.kind, rules)
    in_mw, in_pct = f"{number(scores.deviation_mw[n])} MW", f"{number(scores.deviation_pct[n])} %"
    done, told = _sides(span, working, n)
    actual, instructed = _operand(unit.adjusted_mw[n]), _operand(unit.instructed_mw[n])
    yield Fact("Delivered", f"{done[0]} = {done[1]} = {number(unit.adjusted_mw[n])} MW")
    yield Fact("Instructed", f"{told[0]} = {told[1]} = {number(unit.instructed_mw[n])} MW")
    yield Fact(f"{criterion.measure} (MW)", f"|{actual} − {instructed}| = {in_mw}")
    if round(unit.instructed_mw[n], 6):
        yield Fact(f"{criterion.measure} (%)", f"|{actual} / {instructed} − 1| × 100 = {in_pct}")
    elif np.isnan(scores.deviation_pct[n]):
        in_pct = "undefined"
        yield Fact(f"{criterion.measure} (%)", "undefined for a zero instruction: above any limit")
    else:
        yield Fact(f"{criterion.measure} (%)", "0 %: nothing was instructed and nothing deviated")

    if scores.state[n] in (PASS, FAIL):
        limit = f"{in_pct} against {criterion.limit_pct.name} {number(rules[criterion.limit_pct])}"
        if criterion.limit_mw:
            other = f"{in_mw} against {criterion.limit_mw.name} {number(rules[criterion.limit_mw])}"
        else:
            expected = number(gredp.expected_mw(unit)[n])
            other = f"ATG {number(unit.actual_mw[n])} MW against the expected {expected} MW"
        outcome = "at least one is below" if scores.state[n] == PASS else "neither is below"
        yield Fact(f"Criterion {criterion.paragraph}", f"{limit}; {other}: {outcome}")
