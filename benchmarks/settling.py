"""The month's charges, payments and allocation to load. It has no target."""

import shutil
from argparse import Namespace
from collections.abc import Iterator

from django.core.files.storage import storages

from benchmarks.building import MONTH
from benchmarks.harness import Row, apart
from compliance.ledger import database
from compliance.runs.publishing import bring_up_to_date
from settlement.runs.measures import ALLOCATED, OWN


def measure(size: Namespace) -> Iterator[Row]:
    bring_up_to_date([MONTH])
    shutil.rmtree(storages["cache"].path("json"), ignore_errors=True)
    settled = apart(size.home, _settle)
    yield Row(
        f"Settle the month of {size.resources:,} resources, from cached terms",
        f"{settled.seconds:.1f} s and {settled.peak_gb:.2f} GB",
    )


def _settle() -> None:
    for each in (OWN, ALLOCATED):
        list(each.compute(database.current(), MONTH, None))
