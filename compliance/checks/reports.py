"""Two checks that stand apart from the scores: turbine mixes, and Regulation per cycle."""

from collections import Counter, defaultdict
from dataclasses import asdict
from datetime import date

import polars as pl

from compliance.checks import parameters as p
from compliance.checks.events import TurbinesListed
from compliance.ledger.view import fingerprint
from compliance.rules import clock
from compliance.rules.clock import DAY
from compliance.rules.regulation_limit import judge_cycles
from compliance.rules.thresholds import SAMPLE_AGE_S
from compliance.rules.turbines import Turbines, judge_mix
from compliance.runs.columns import Column, Row, plain
from compliance.runs.report import Query, Report, Table

_DEPLOYMENTS = "regulation_deployments"
_VERDICT_NOTES = {
    "discretion": "discretion: neither test is met, so ERCOT decides if the error is material.",
    "fail": "fail: the turbines are not all at one Electrical Bus.",
    "pass": "pass: no material error. Item (b), the requirements as of the SGIA, is not checked.",
}


def _turbines(query: Query) -> Table:
    rules = query.view.rules(query.month.last_day)
    rows: list[Row] = []
    lists: dict[tuple[str, str], dict[str, TurbinesListed]] = defaultdict(dict)
    for each in query.view.events(TurbinesListed, end=query.month.end):
        if query.qse in (None, each.event.qse) and query.unit in (None, each.event.wgr):
            lists[each.event.wgr, each.event.qse][each.event.model.casefold()] = each.event
    for (wgr, qse), listed in sorted(lists.items()):
        held = [each for each in listed.values() if each.count]
        models = [Turbines(t.count, t.max_mw, t.lagging_mvar, t.leading_mvar, t.bus) for t in held]
        if models:
            mix = judge_mix(models, rules[p.ALIKE_PCT], rules[p.DIFFERENCE_PCT])
            about = {"wgr": wgr, "qse": qse, "models": len(models), "verdict": mix.verdict}
            rows.append(asdict(mix) | about)
    notes = [_VERDICT_NOTES[each] for each in sorted({row["verdict"] for row in rows})]
    if any(row["same_bus"] is None for row in rows):
        notes.append("Where same_bus is empty, some turbines name no bus: item (c) is not checked.")
    return Table(rows, notes or [f"No turbines_listed event is dated {query.month} or earlier."])


def _lacks_turbines(query: Query) -> list[str]:
    listed = query.view.events(TurbinesListed, end=query.month.end)
    return [] if any(query.qse in (None, each.event.qse) for each in listed) else ["turbine lists"]


def _cycles(query: Query, day: date) -> tuple[list[Row], dict[str, int]]:
    """A day's breaches, and counts of what was checked and what could not be."""
    view, rules = query.view, query.view.rules(day)
    limits = rules[p.REGULATION_LIMIT_PCT], rules[p.LFC_CYCLE_S], rules[SAMPLE_AGE_S]

    def build() -> tuple[list[Row], dict[str, int]]:
        eve, samples = (view.series(_DEPLOYMENTS, d, d, query.qses) for d in (day - DAY, day))
        judged = judge_cycles(pl.concat([eve.unique("qse", keep="last"), samples]), *limits)
        judged = judged.filter(pl.col("time") >= clock.day_start(day))
        tally = judged.select(
            checked=pl.col("breach").count(),
            spread=(pl.col("breach").is_not_null() & (pl.col("cycles") > 1)).sum(),
            no_change=pl.col("change_mw").null_count(),
            no_total=(pl.col("change_mw").is_not_null() & pl.col("limit_mw").is_null()).sum(),
        )
        breaches = judged.filter("breach").sort("time", "qse").to_dicts()
        return list(map(plain, breaches)), tally.row(0, named=True)

    if not view.parts(_DEPLOYMENTS, day, query.qses):
        return [], {"no_days": 1}
    key = fingerprint(view.series_key(_DEPLOYMENTS, (day - DAY, day), query.qses), limits)
    return view.cached(f"regulation limit {day} {query.qses}", key, build)


def _regulation(query: Query) -> Table:
    if _lacks_deployments(query):
        note = (
            f"Nothing was checked: {query.month} has no Regulation deployments. Import a table of "
            "time, qse, deployed_mw and system_regulation_mw, with a row for each LFC cycle."
        )
        return Table([], [note])
    rows: list[Row] = []
    counts: Counter[str] = Counter()
    for day in query.month.days:
        breaches, tally = _cycles(query, day)
        rows += breaches
        counts.update(tally)
    doubts = {
        "spread": "Of those, over several cycles, where a single cycle's breach can hide",
        "no_change": "Not checked, for lack of a recent deployment to compare with",
        "no_total": "Not checked, for lack of system_regulation_mw",
        "no_days": "Days with no deployments",
    }
    notes = [f"{text}: {counts[name]:,}." for name, text in doubts.items() if counts[name]]
    return Table(
        rows, [f"Changes checked: {counts['checked']:,}; breaches: {len(rows):,}.", *notes]
    )


def _lacks_deployments(query: Query) -> list[str]:
    held = any(query.view.parts(_DEPLOYMENTS, day, query.qses) for day in query.month.days)
    return [] if held else [_DEPLOYMENTS]


TURBINES = Report(
    "turbines",
    "Turbine mixes that may be one wind resource",
    (
        Column("wgr"),
        Column("qse"),
        Column("turbines", "int"),
        Column("models", "int", brief=False),
        Column("alike_pct", "number", "The largest share with one rating and reactive capability"),
        Column("alike", "bool", "Test (1) is met", brief=False),
        Column("mw_difference_pct", "number", "The largest rating over the smallest"),
        Column("mvar_difference_pct", "number", "The same, lagging or leading; empty if from zero"),
        Column("close", "bool", "Test (2) is met", brief=False),
        Column("same_bus", "bool"),
        Column("verdict", about="pass, discretion or fail"),
    ),
    key=("wgr", "qse"),
    build=_turbines,
    lacks=_lacks_turbines,
)

REGULATION_LIMIT = Report(
    "regulation-limit",
    "Breaches of the limit on Regulation deployed per cycle",
    (
        Column("qse"),
        Column("time", "time"),
        Column("previous_mw", "number"),
        Column("deployed_mw", "number"),
        Column("change_mw", "number"),
        Column("limit_mw", "number", "The limit of one cycle, times the cycles"),
        Column("cycles", "int", "LFC cycles since the previous sample"),
        Column("system_regulation_mw", "number"),
    ),
    key=("qse", "time"),
    build=_regulation,
    lacks=_lacks_deployments,
)
