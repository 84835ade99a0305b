"""Reading reports as an account. A QSE's user is always limited to its own QSE."""

from collections.abc import Mapping
from dataclasses import replace

from compliance.errors import Unknown
from compliance.ledger import database
from compliance.ledger.view import LedgerView
from compliance.review.models import Account
from compliance.rules.clock import Month, Year
from compliance.runs.comparison import beside_standing
from compliance.runs.publishing import bring_up_to_date
from compliance.runs.report import Query, Report, Table, report


def qse_for(
    account: Account, view: LedgerView, asked: str | None, period: Month | Year
) -> str | None:
    """The QSE to which an answer is limited: the account's own, or the one that staff ask for."""
    if account.limit is None:
        return view.require_qse(asked, period.start) if asked else None
    if asked and asked.strip().upper() != account.limit:
        raise Unknown.among("QSE", asked, [account.limit])
    return account.limit


def query_for(
    account: Account,
    chosen: Report,
    period: str,
    *,
    unit: str | None = None,
    qse: str | None = None,
    as_of: str | int | None = None,
    stale_ok: bool = False,
    publish: bool = True,
) -> Query:
    """A look at the present first brings the period up to date, unless stale results will do."""
    parsed, view = chosen.period.parse(period), database.as_of(as_of)
    limit = qse_for(account, view, qse, parsed)
    query = chosen.query(view, period, unit, limit, stale_ok=stale_ok)
    if view.standing and publish and not stale_ok:
        bring_up_to_date(parsed.months, chosen.measures)
        if database.head() != view.position:
            return replace(query, view=database.current())
    return query


def ask(
    account: Account,
    name: str,
    period: str,
    *,
    unit: str | None = None,
    qse: str | None = None,
    as_of: str | int | None = None,
    edition: str | None = None,
    values: Mapping[str, str] | None = None,
    stale_ok: bool = False,
) -> tuple[Query, Table]:
    """A report or, with `edition` or `values`, a what-if beside it, which records nothing."""
    chosen, what_if = report(name, account.acts_as), bool(edition or values)
    query = query_for(
        account,
        chosen,
        period,
        unit=unit,
        qse=qse,
        as_of=as_of,
        stale_ok=stale_ok,
        publish=not what_if,
    )
    if not what_if:
        return query, chosen.run(query)
    supposed = replace(query, view=query.view.what_if(edition, values or {}))
    return query, beside_standing(chosen, query, supposed)
