"""The floor: read the columns that Basepoint reads, and do nothing with them."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

from benchmarks.rivals import Counts, Job


def _read(path: str) -> int:
    # Basepoint knows from the ledger which rows are whose, and never decodes the names.
    return len(pl.scan_parquet(path).drop("resource", strict=False).collect(engine="in-memory"))


def score(job: Job) -> Counts:
    paths = [
        p for day in job["days"] for n in ("telemetry", "base_points", "frequency") for p in day[n]
    ]
    # A small file is decoded by one thread, so it takes several at once to fill the cores.
    with ThreadPoolExecutor(2 * pl.thread_pool_size()) as pool:
        list(pool.map(_read, paths))
    return {}
