"""Why a quarter hour cost what it did, or nothing. It reads the results and adds none."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from compliance.rules import clock
from compliance.rules.clock import SETTLEMENT_INTERVAL
from compliance.rules.money import dollars, total
from compliance.runs.columns import Row
from compliance.runs.explanation import Fact, Question, Section, event_fact, explainer, number
from compliance.runs.report import Query
from settlement.rules.statement import ALLOCATED_AS, CHARGE_TYPES, Line
from settlement.runs import deviation, statements
from settlement.runs.accounts import Account, accounts, statement_lines
from settlement.runs.charge_facts import charge_sections
from settlement.runs.measures import has_dispatch
from settlement.runs.notes import lacking
from settlement.runs.payment_facts import payment_sections
from settlement.runs.totals import daily_totals, is_complete, summed


def _amount(amount: Decimal | str | None) -> str:
    return "no amount" if amount is None else dollars(Decimal(amount))


@explainer(30)
def _money(question: Question) -> Iterator[Section]:
    view, month, name = question.view, question.month, question.subject
    if not has_dispatch(view, month):
        return
    start = question.at and clock.floor(question.at, SETTLEMENT_INTERVAL)
    owners = view.registry.linked_qses([name])
    for account in accounts(view, month, owners if question.qse is None else [question.qse]):
        if start is None:
            yield _resource_month(account, name)
        elif party := account.fleet.party_of(name, clock.operating_day(start)):
            yield from charge_sections(question, account.fleet, party, start)
            for resource in party.resources if name == party.name else [name]:
                yield from payment_sections(question, account.fleet, resource, start)
    if name in view.registry.qses | view.index(month).qses and question.qse in (None, name):
        yield qse_quarter(question, start) if start else _qse_month(question)


def _sum_fact(label: str, rows: list[Row]) -> Iterator[Fact]:
    known = [Decimal(row["amount"]) for row in rows if row["amount"] is not None]
    words = [f"{dollars(total(known))} in {len(known):,} quarter hours"] if known else []
    if blank := [row for row in rows if row["amount"] is None]:
        missing = lacking(name for row in blank for name in row["status"].split(";"))
        words.append(f"no amount in {len(blank):,}, for lack of {missing}")
    if any(row["basis"] == "estimated" for row in rows):
        words.append("estimated")
    if words:
        yield Fact(label, "; ".join(words))


def _resource_month(account: Account, name: str) -> Section:
    own = [party for party in account.fleet.parties if name in (party.name, *party.resources)]
    payers = {name, *(party.name for party in own)}
    charges = [r for r in account.charges if name == r["unit"] or r["resource"] in payers]
    paid = {name, *(each for party in own if party.name == name for each in party.resources)}
    facts = [
        *_sum_fact("Deviation charges", charges),
        *_sum_fact("Emergency energy", [r for r in account.payments if r["resource"] in paid]),
    ]
    gaps = [gap for gap in deviation.gaps(account.fleet) if gap.party.name in payers]
    for missing in sorted({gap.missing for gap in gaps}):
        count = sum((g.end - g.start) // SETTLEMENT_INTERVAL for g in gaps if g.missing == missing)
        facts.append(Fact("Not assessed", f"{count:,} quarter hours lack {lacking([missing])}"))
    if own and not facts:
        facts.append(Fact("Amounts", "no deviation charge and no emergency energy payment"))
    return Section(f"Settlement of {name} for {account.month}", facts)


def _qse_month(question: Question) -> Section:
    query = Query(question.view, question.month, qse=question.subject)
    whole = summed(daily_totals(query).get(question.subject, {}).values())
    facts = [
        Fact(name, dollars(whole.amounts[name])) for name in CHARGE_TYPES if name in whole.amounts
    ]
    facts.append(Fact("Net", f"{_amount(whole.net)}{', estimated' if whole.estimated else ''}"))
    if not is_complete(query, whole, question.month.end):
        why = f"for lack of {lacking(whole.missing)}" if whole.missing else "the month is not over"
        facts.append(Fact("Incomplete", why))
    facts += [
        event_fact(question, f"Issued, {each.event.stage}, {each.event.period}", each.position)
        for each in statements.issued(question.view, question.month, question.subject)
    ]
    return Section(f"Statement of {question.subject} for {question.month}", facts)


def _line_words(line: Line, parts: list[Row]) -> str:
    """`parts` are the QSE's resources' amounts in that quarter hour."""
    words = _amount(line.amount)
    if line.charge_type in ALLOCATED_AS:
        own = (row for row in parts if row["charge_type"] == line.charge_type)
        words += ", from " + ", ".join(f"{r['resource']} ({_amount(r['amount'])})" for r in own)
    elif line.market_amount is not None and line.load_mwh is not None:
        words = (
            f"−({dollars(line.market_amount)}) × {number(float(line.load_mwh))} MWh / "
            f"{number(float(line.market_load_mwh or 0))} MWh = {words}, by Load Ratio Share with "
            "spare cents to the largest remainders"
        )
    return words + (f"; incomplete, for lack of {lacking(line.missing)}" if line.missing else "")


def qse_quarter(question: Question, start: datetime) -> Section:
    view, qse = question.view, question.subject
    held = accounts(view, question.month, [qse])
    parts = [
        r for a in held for r in a.charges + a.payments if r["interval_start"] == clock.iso(start)
    ]
    facts = [
        Fact(line.charge_type, _line_words(line, parts))
        for line in statement_lines(view, clock.operating_day(start), qse)
        if line.interval_start == start
    ]
    title = f"Statement of {qse}, fifteen minutes from {clock.shown(start)}"
    return Section(title, facts or [Fact("Lines", "no amount is known to be due")])
