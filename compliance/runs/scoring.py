"""Scoring a unit's month: terms and windows in, the state of every interval out."""

from dataclasses import dataclass
from datetime import datetime
from functools import reduce

import numpy as np

from compliance.ledger.registry import NO_QSE
from compliance.ledger.view import LedgerView, fingerprint
from compliance.rules import clock, exclusions, flags, gredp, intervals, scans, statuses
from compliance.rules.averages import Averages
from compliance.rules.clock import Month
from compliance.rules.gredp import DsrLoad, Performance, PortfolioSums
from compliance.rules.intervals import Scores
from compliance.rules.scans import Bools, Floats, Grid
from compliance.rules.terms import Terms
from compliance.rules.thresholds import MIN_SCANS, SAMPLE_AGE_S
from compliance.runs.samples import Reader
from compliance.runs.terms import month_terms
from compliance.runs.units import Span, Unit
from compliance.runs.windows import reasons_of


@dataclass(frozen=True)
class Working:
    """Every step from a span's terms to its scores, which is what `explain` reads."""

    terms: dict[str, Terms]
    performance: Performance
    scores: Scores
    portfolio: tuple[PortfolioSums, DsrLoad] | None


def work(view: LedgerView, unit: str, span: Span) -> Working:
    month, rules = Month.of(span.first), span.rules
    fleet = month_terms(view, span.qse, month)
    terms = {name: fleet[name][span.intervals] for name in span.members}
    windows, portfolio = reasons_of(view, unit, span), None
    if span.kind == "portfolio":
        terms = {
            name: each for name, each in terms.items() if (fleet[name].status & statuses.DSR).any()
        }
        load = _dsr_load(view, span)
        performance, sums = gredp.of_portfolio(list(terms.values()), load, rules)
        portfolio = sums, load
        for name, each in terms.items():
            own = reasons_of(view, name, span) & exclusions.OF_PORTFOLIO_MEMBERS
            windows |= own * gredp.portfolio_members(each, rules)
    elif span.kind == "group":
        performance = gredp.of_group(list(terms.values()), rules)
    else:
        performance = gredp.of_resource(terms[unit], span.kind, rules)

    # Resources whose QSE is unknown need not share one.
    emergency = performance.has(flags.EMERGENCY)
    if span.qse != NO_QSE:
        emergency = view.memo(("emergency", span.qse, month), lambda: _any_emergency(fleet))
        emergency = emergency[span.intervals]
    windows |= gredp.bits(exclusions.mask("emergency_base_point"), emergency)
    return Working(
        terms, performance, intervals.score(performance, span.kind, windows, rules), portfolio
    )


def _any_emergency(fleet: dict[str, Terms]) -> Bools:
    return reduce(np.logical_or, (terms.has(flags.EMERGENCY) for terms in fleet.values()))


def score(view: LedgerView, unit: Unit) -> Scores:
    """The whole month. Days on which the unit did not exist have no data."""
    pieces, done = [], 0
    for span in unit.spans:
        if span.intervals.start > done:
            pieces.append(Scores.unregistered(span.intervals.start - done))
        pieces.append(work(view, unit.name, span).scores)
        done = span.intervals.stop
    if done < unit.month.intervals:
        pieces.append(Scores.unregistered(unit.month.intervals - done))
    return Scores.joined(pieces)


def interval_start(month: Month, number: int) -> datetime:
    return month.start + number * clock.INTERVAL


def _dsr_load(view: LedgerView, span: Span) -> DsrLoad:
    days = clock.days(span.first, span.last)
    held = {day: view.parts("dsr_load", day, [span.qse]) for day in (span.first - clock.DAY, *days)}
    age, enough = span.rules[SAMPLE_AGE_S], span.rules[MIN_SCANS]

    def build() -> list[list[float]]:
        reader, pieces = Reader(view.source.file), []
        for day in days:
            samples = reader.merged([*held[day - clock.DAY], *held[day]], span.qse)
            reader.close(held[day - clock.DAY])
            grid = Grid.of(day)
            at = scans.from_samples(samples, grid, age)
            # A trade or a deployment that is not telemetered did not take place.
            others = ("purchase_mw", "sale_mw", "rrs_deployed_mw", "nonspin_deployed_mw")
            mean = Averages(1, grid.intervals, ("dsr_load_mw", *others))
            mean.add(0, at.covered, at.values, {})
            load: Floats = np.where(mean.count >= enough, mean.whole("dsr_load_mw"), np.nan)
            pieces.append(np.concatenate([load, *(mean.padded(name)[0] for name in others)]))
        return list(np.concatenate(pieces, axis=1).tolist())

    hashes = {day: [part.event.sha256 for part in parts] for day, parts in held.items()}
    slot, key = f"dsr_load/{span.qse}/{span.first}", fingerprint(span.qse, hashes, age, enough)
    return DsrLoad(*np.array(view.cached(slot, key, build)))
