"""How a statement now differs from the last one issued, line by line, and why."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from compliance.ledger.events.records import FileImported, SeriesRecorded
from compliance.ledger.recorded import Recorded
from compliance.ledger.view import LedgerView
from compliance.rules.money import ZERO
from compliance.runs.columns import Row, text
from compliance.runs.diff import diff
from compliance.runs.report import Query, report
from settlement.events import StatementIssued
from settlement.rules.statement import ALLOCATED_AS
from settlement.runs import statements
from settlement.runs.accounts import instant
from settlement.runs.statements import Statement, on_days

# The terms whose change can explain an amount's, and what people call them.
_TERMS = {
    "node_price": "price",
    "instructed_mw": "instructed MW",
    "actual_mwh": "telemetered MWh",
    "metered_mwh": "metered MWh",
    "bp_mw": "BP",
    "aebp_mwh": "AEBP",
    "ebpwapr": "EBPWAPR",
    "market_amount": "total allocated",
    "load_mwh": "own load",
    "market_load_mwh": "all load",
}
# These follow from the terms above, unless a rule changed.
_DERIVED = {"volume_mwh": "volume", "price": "price applied", "amount": "amount"}
_Key = tuple[str, str]


def _key(row: Row) -> _Key:
    return row["interval_start"], row["charge_type"]


def _changes(was: Row, now: Row, terms: Mapping[str, str]) -> list[str]:
    return [
        f"{label} {text(was[name]) or 'unknown'} → {text(now[name]) or 'unknown'}"
        for name, label in terms.items()
        if was.get(name) != now.get(name)
    ]


def _changed(was: Row | None, now: Row | None) -> str:
    if was is None or now is None:
        return "no longer due" if was else "newly due"
    return ", ".join(_changes(was, now, _TERMS) or _changes(was, now, _DERIVED)[:1])


def _behind(statement: Statement) -> dict[_Key, dict[str, Row]]:
    found: dict[_Key, dict[str, Row]] = defaultdict(dict)
    for row in (*statement["deviation"], *statement["emergency"]):
        found[_key(row)][row["resource"]] = row
    return found


def compared(was: Statement, now: Statement, days: Sequence[date]) -> Iterator[Row]:
    """The lines whose amounts differ. One that has none counts nothing toward the net."""
    old, new = ({_key(r): r for r in on_days(each["lines"], days)} for each in (was, now))
    old_parts, new_parts = _behind(was), _behind(now)
    for key in sorted(old | new, key=lambda key: (instant(key[0]), key[1])):
        before, after = (held[key]["amount"] if key in held else "0.00" for held in (old, new))
        if before == after:
            continue
        if key[1] in ALLOCATED_AS:
            pairs = {
                name: (old_parts[key].get(name), new_parts[key].get(name))
                for name in sorted(old_parts[key] | new_parts[key])
            }
            words = [f"{name}: {how}" for name, pair in pairs.items() if (how := _changed(*pair))]
        else:
            words = [_changed(old.get(key), new.get(key))]
        yield {
            "qse": (new.get(key) or old[key])["qse"],
            "interval_start": key[0],
            "charge_type": key[1],
            "issued": before,
            "amount": after,
            "adjustment": str(Decimal(after or ZERO) - Decimal(before or ZERO)),
            "status": new[key]["status"] if key in new else "ok",
            "cause": "; ".join(words),
        }


def _causes(query: Query, since: int) -> dict[tuple[str, str], list[int]]:
    """The events that changed each line, found by replaying the ledger once for all QSEs."""

    def build() -> dict[tuple[str, str], list[int]]:
        rows = diff(replace(query, qse=None, unit=None), since, only=[report("statement")]).rows
        return {
            (row["subject"], row["at"]): [int(each) for each in row["events"].split(";") if each]
            for row in rows
        }

    return query.view.memo(("causes", query.month, since), build)


def _seen(view: LedgerView, position: int, qse: str) -> Recorded[Any] | None:
    """The event, or the part of an import that the QSE may see."""

    def build() -> Recorded[Any] | None:
        event = view.at(position)
        whole = event and isinstance(event.event, FileImported)
        held = view.children(event) if event and whole else [event]
        return next((each for each in held if each and view.visible(each, qse)), None)

    return view.memo(("seen", position, qse), build)


def _named(recorded: Recorded[Any] | None) -> str:
    if recorded is None:
        return "another QSE's data"
    event = recorded.event
    what = f"import of {event.series}" if isinstance(event, SeriesRecorded) else event.type
    return f"{what} at position {recorded.position}"


def against(
    query: Query, last: Mapping[Recorded[StatementIssued], Sequence[date]], now: Statement
) -> list[Row]:
    """One QSE's adjustments, given its statements as `statements.last_issued` has them."""
    view, rows = query.view, []
    for earlier, days in last.items():
        event = earlier.event
        for row in compared(statements.frozen(view, event), now, days):
            key = f"{event.qse} {row['charge_type']}", row["interval_start"]
            seen = [_seen(view, n, event.qse) for n in _causes(query, event.as_of).get(key, ())]
            after = ", ".join(dict.fromkeys(map(_named, seen)))
            row["cause"] += f" ({after})" if after else ""
            row["events"] = ";".join(str(each.position) for each in seen if each)
            rows.append(row | {"against": earlier.position, "against_stage": event.stage})
    return sorted(rows, key=lambda row: instant(row["interval_start"]))


def pending(query: Query) -> list[Row]:
    """What the next statements would adjust."""
    view, by_qse, rows = query.view, defaultdict(list), []
    for each in statements.issued(view, query.month, query.qse):
        by_qse[each.event.qse].append(each)
    lines = statements.lines_by_qse(view, query.month.days, query.qse) if by_qse else {}
    for qse, held in sorted(by_qse.items()):
        now = statements.current(view, qse, query.month.days, lines.get(qse, []))
        rows += against(query, statements.last_issued(held, query.month.days), now)
    return rows
