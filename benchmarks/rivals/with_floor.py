"""The floor: read the columns that Basepoint reads, and do nothing with them."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

from benchmarks.rivals import Counts, Job


def _read(path: str) -> int:
    # Basepoint knows from the ledger which rows are whose, and never decodes the names.
    return len(pl.scan_parquet(path).drop("resource", strict=False).collect(engine="in-memory"))


def score(job: Job) -> Counts:
    # A small file is decoded by one thread, so several are read at once.
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        for day in job["days"]:
            list(pool.map(_read, day["telemetry"] + day["base_points"] + day["frequency"]))
    return {}
