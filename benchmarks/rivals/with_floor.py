"""The floor: read the columns that scoring needs, and do nothing with them."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl

from benchmarks.rivals import COLUMNS, Counts, Job


def score(job: Job) -> Counts:
    def read(path: str, columns: list[str] | None) -> int:
        return len(pl.read_parquet(path, columns=columns))

    # Most files are one row group, which one thread decodes, so several are read at once.
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        for day in job["days"]:
            list(pool.map(lambda path: read(path, COLUMNS), day["telemetry"]))
            list(pool.map(lambda path: read(path, None), day["base_points"] + day["frequency"]))
    return {}
