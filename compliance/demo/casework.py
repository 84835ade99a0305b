"""What the demo's users have done so far: some cases are closed, and some wait for each role."""

from collections.abc import Mapping
from datetime import datetime
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.files.base import ContentFile
from django.core.management import call_command
from django.utils import timezone

from compliance.demo.imports import ADMIN, record
from compliance.ledger import database
from compliance.review import workflow
from compliance.review.accounts import add_account
from compliance.review.attachments import attach
from compliance.review.cases import cases
from compliance.review.models import Account
from compliance.review.recording import act
from compliance.rules.clock import DAY, HOUR, Month, iso, operating_day
from compliance.simulator import fleet, tables
from compliance.simulator.market import Market
from compliance.simulator.script import Episode, Mishap

ROLES = {"demo-monitor": "monitor", "demo-qse": "qse", ADMIN: "admin"}
QSE = fleet.BRAZOS


def open_accounts(passwords: Mapping[str, str]) -> list[Account]:
    return [
        Account.objects.filter(name=name).first()
        or add_account("demo", name, role, QSE if role == "qse" else None, password=passwords[name])
        for name, role in ROLES.items()
    ]


def settle_earlier_month(monitor: Account, qse: Account, market: Market, month: Month) -> None:
    """A request that is granted and clears a finding, one denied, and a finding upheld."""
    eea, steam = _episode(market, month, Mishap.EEA), fleet.SLOW_STEAM.name
    evidence = "The control room was told by telephone to hold its output through the EEA."
    case = _request(qse, steam, "verbal_instruction", eea.start, eea.end, evidence)
    log = f"SIMULATED operator log\n{iso(eea.start)} Instructed to hold {steam} where it is.\n"
    attach(qse, case, ContentFile(log.encode(), "simulated-operator-log.txt"), "generation_log")
    workflow.decide(monitor, case, True, "The operator log confirms the instruction.")

    evidence = "We suspect that the meter feed lagged that week."
    case = _request(qse, steam, "bad_telemetry", month.start, month.start + 7 * DAY, evidence)
    workflow.decide(monitor, case, False, "The telemetry agrees with the settlement meter.")

    for finding in cases(database.current(), None, "finding"):
        about = finding.opened.event
        if finding.is_open and (about.month, about.kind) == (str(month), "monthly"):
            workflow.review(monitor, finding.id)
            workflow.decide(monitor, finding.id, True, "No request stands against the score.")


def open_cases(monitor: Account, qse: Account, month: Month) -> None:
    """Something waits on the monitor, something on the QSE and something on the administrator."""
    start, steam = month.start + 20 * DAY, fleet.SLOW_STEAM.name
    evidence = "Energy and Regulation together asked for more than the unit's ramp rate."
    case = _request(
        qse, fleet.MARGINAL_GAS.name, "ramp_rate_sharing", start, start + 2 * DAY, evidence
    )
    workflow.comment(qse, case, "The plant's ramp rate curves can be sent if they would help.")

    window = {"at": start + 9 * HOUR, "until": start + 15 * HOUR}
    derate = act(qse, "forced_derate", resource=steam, note="A coal mill tripped.", **window)
    due_at = timezone.now() + 5 * DAY
    workflow.request_documents(monitor, derate.id, ["generation_log", "equipment_failure"], due_at)

    period = {"period_start": start + DAY, "period_end": start + 2 * DAY}
    evidence = "The unit was following a verbal instruction for part of that day."
    act(qse, "dispute_filed", resource=steam, evidence=evidence, **period)


def issue_and_correct(market: Market, month: Month) -> None:
    """The statements are issued, and then the prices of the EEA are corrected."""
    quiet = {"stdout": StringIO(), "stderr": StringIO()}
    # By name, since this app does not import settlement.
    call_command("issue", str(month), reason="Simulated: issued on schedule.", **quiet)
    eea = _episode(market, month, Mishap.EEA)
    prices = tables.prices(market.grid(operating_day(eea.start)), market.plants)
    prices = prices.filter(prices["interval_start"].is_between(eea.start, eea.end))
    with TemporaryDirectory(prefix="basepoint-demo-") as folder:
        path = Path(folder, "simulated-price-correction.parquet")
        prices.with_columns(prices["price"] - 85).write_parquet(path)
        record([path])


def _request(
    qse: Account, unit: str, ground: str, start: datetime, end: datetime, evidence: str
) -> str:
    fields = {"unit": unit, "ground": ground, "period_start": start, "period_end": end}
    return act(qse, "recalculation_requested", evidence=evidence, **fields).id


def _episode(market: Market, month: Month, what: Mishap) -> Episode:
    return next(each for each in market.episodes(month) if each.what is what)
