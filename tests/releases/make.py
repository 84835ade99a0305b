"""Writes this release's home, for every later release to open: `python -m tests.releases.make`.

Run it once for each release, and never again for one that has been published. The data is made up.
"""

import os
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import django


def write(scratch, folder):
    from django.core.management import call_command

    from compliance.ingest.importer import import_paths
    from compliance.ingest.options import Options
    from compliance.review.accounts import add_account
    from tests.market import Market
    from tests.small_month import START, record_small_month

    class Simulated(Market):
        def load(self, *paths):
            return import_paths(paths, by="tester", options=Options(simulated=True))

    market = Simulated(scratch)
    record_small_month(market)
    add_account("tester", "monitor", "monitor")
    market.event("eea_declared", "2024-06-03T10:10", level=1)
    market.event("eea_ended", "2024-06-03T10:40")
    market.event("parameter_set", "2024-06-01", name="x_pct", value=7)
    market.void(market.event("wan_outage", START, qse="QRIVAL", until="2024-06-03T11:00"))
    period = {"period_start": START, "period_end": "2024-06-03T10:10"}
    asked = {"unit": "RIVAL_1", "ground": "bad_telemetry", "evidence": "A meter fault", **period}
    request = market.event("recalculation_requested", "2024-06-04", **asked)
    market.event(
        "recalculation_decided", "2024-06-05", request=request.id, granted=True, reason="Shown"
    )

    call_command("bundle", "2024-06", output=folder / "bundle.zip")
    call_command("backup", folder / "backup.zip")
    with (folder / "checkpoint.txt").open("w", encoding="utf-8") as file:
        call_command("checkpoint", stdout=file)


def main():
    folder = Path(__file__).with_name(version("basepoint"))
    folder.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        for name in [name for name in os.environ if name.startswith("BASEPOINT_")]:
            del os.environ[name]
        os.environ |= {"BASEPOINT_HOME": f"{scratch}/home", "DATABASE_URL": "", "REDIS_URL": ""}
        os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
        django.setup()
        from compliance.management.base import database

        with database():
            write(Path(scratch), folder)


if __name__ == "__main__":
    main()
