"""An hour of June 2024 for two QSEs, with enough in it to have verdicts and charges."""

import polars as pl

from compliance.rules.clock import Month
from compliance.runs.models import Published
from compliance.runs.publishing import bring_up_to_date
from tests.market import series

JUNE = Month.parse("2024-06")
START = "2024-06-03T10:00"


def record_small_month(market):
    """ALPHA_1 follows its Base Point. RIVAL_1 runs 30 MW over it, and fails."""
    market.register("ALPHA_1", qse="QALPHA", settlement_point="NODE_A")
    market.register("RIVAL_1", qse="QRIVAL", settlement_point="NODE_B")
    market.frequency(START, 60)
    market.steady("ALPHA_1", START, 60, 100.0)
    market.steady("RIVAL_1", START, 60, 130.0)

    def quarters(*rows):
        frames = [series(START, 60, 900, **row) for row in rows]
        return pl.concat(frames).rename({"time": "interval_start"})

    market.table(
        quarters(*({"settlement_point": node, "price": 40.0} for node in ("NODE_A", "NODE_B"))),
        quarters({"qse": "QALPHA", "load_mwh": 300.0}, {"qse": "QRIVAL", "load_mwh": 100.0}),
    )
    bring_up_to_date([JUNE])


def digests():
    return sorted(Published.objects.values_list("month", "measure", "kind", "subject", "digest"))


def verdict(unit):
    found = Published.objects.filter(measure="gredp", kind="monthly", subject=unit).first()
    return found and found.row["verdict"]
