"""Importing the simulator's files, always under the label `simulated`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from compliance.errors import Refused
from compliance.ingest.importer import import_paths
from compliance.ingest.options import Options
from compliance.simulator.market import Market
from compliance.simulator.zonal import write_zonal

ADMIN = "demo-admin"


def record(paths: Sequence[Path]) -> None:
    for summary in import_paths(paths, by=ADMIN, options=Options(simulated=True)):
        if summary.outcome in ("refused", "skipped"):
            raise Refused(f"{summary.name} was not recorded: {summary.reason}")


def record_days(market: Market, days: Sequence[date], zonal: bool = False) -> None:
    """The days' nodal series and events or, with `zonal`, their zonal ones."""
    with TemporaryDirectory(prefix="basepoint-demo-") as name:
        folder = Path(name)
        record(write_zonal(folder, market, days) if zonal else market.write(folder, days))
