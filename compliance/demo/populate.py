"""Filling an empty home. Each step may be repeated, so an interrupted demo picks up again."""

import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from multiprocessing import get_context
from multiprocessing.pool import Pool

import django
from django.db import transaction

from compliance.demo import casework
from compliance.demo.imports import ADMIN, record_days
from compliance.ledger.append import append
from compliance.ledger.event import parse
from compliance.ledger.events.requests import RecalculationRequested
from compliance.ledger.models import Entry
from compliance.rules.clock import Month
from compliance.runs.publishing import bring_up_to_date
from compliance.simulator.market import Market
from compliance.simulator.paperwork import paperwork
from compliance.web import reviews

MARKET = Market()
# To start quickly, only the last complete month has a sample every four seconds.
THIN = replace(MARKET, sample_s=20)
PROCESSES = 2


def is_populated() -> bool:
    """The casework comes last, and is recorded whole or not at all."""
    return Entry.objects.filter(type=RecalculationRequested.type).exists()


def populate(today: date, passwords: Mapping[str, str], say: Callable[[str], None]) -> None:
    """Two complete months, and the present one up to yesterday."""
    earlier, last, present = (Month.of(today) + n for n in (-2, -1, 0))
    so_far = [day for day in present.days if day < today]
    with _processes() as pool:
        say(f"Simulating a market from {earlier} on, and importing it")
        # The resources alone, which every other import needs.
        record_days(MARKET, [])
        imports = [(MARKET, last.days), (THIN, earlier.days), (THIN, so_far)]
        pool.starmap(record_days, [*imports, (MARKET, last.days, True)], chunksize=1)
        append([parse(each) for each in paperwork(earlier, today)], ADMIN)
        say("Computing verdicts and charges")
        computing = pool.map_async(_compute, [last, earlier, present], chunksize=1)
        # Meanwhile, since hashing a password is slow on purpose.
        monitor, qse, _ = casework.open_accounts(passwords)
        computing.get()
        say("Adding requests, findings and statements")
        with transaction.atomic():
            for month in (earlier, last):
                reviews.mark(monitor, month)
            casework.settle_earlier_month(monitor, qse, MARKET, earlier)
            casework.open_cases(monitor, qse, last)
            casework.issue_and_correct(MARKET, earlier)
        pool.map(_compute, [last, earlier, present], chunksize=1)


def _compute(month: Month) -> None:
    bring_up_to_date([month])


@contextmanager
def _processes() -> Iterator[Pool]:
    # They inherit the ignoring of Ctrl-C, so only this process hears it, and it stops them.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    with get_context("spawn").Pool(PROCESSES, django.setup) as pool:
        signal.signal(signal.SIGINT, handler)
        yield pool
