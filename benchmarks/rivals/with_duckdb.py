"""The same in SQL, a day at a time, on all cores."""

import duckdb
import pyarrow as pa

from benchmarks.rivals import RELEASED, TESTING, Counts, Job

WINDOW = pa.schema(dict.fromkeys(("unit", "start", "end"), pa.string()))
SET_UP = """
SET TimeZone = 'UTC';
SET preserve_insertion_order = false;
CREATE TABLE resources AS SELECT row_number() OVER ()::INT AS id, * FROM registered;
CREATE TABLE windows AS SELECT unit,
    epoch_us(start::TIMESTAMPTZ) AS t0, epoch_us("end"::TIMESTAMPTZ) AS t1 FROM given;
CREATE TABLE samples (id INT, t BIGINT, mw DOUBLE, told DOUBLE, lsl DOUBLE, span DOUBLE,
    testing BOOL, released BOOL);
CREATE TABLE hertz (t BIGINT, error DOUBLE);
CREATE TABLE points (id INT, t BIGINT, curtailed BOOL, emergency BOOL);
CREATE TABLE counts (unit TEXT, passed INT, failed INT, excluded INT);
"""

# Each table keeps the end of yesterday, which the first scans of today look back to.
A_DAY = """
CREATE OR REPLACE TABLE samples AS
FROM samples WHERE t >= {start} - 60e6
UNION ALL
SELECT id, epoch_us(time), mw, set_point_mw, lsl_mw, if(kind = 'esr', abs(hsl_mw - lsl_mw), hsl_mw),
    status IN {testing}, status IN {released}
FROM read_parquet({telemetry}, union_by_name = true) JOIN resources USING (resource);

CREATE OR REPLACE TABLE hertz AS
FROM hertz WHERE t >= {start} - 60e6
UNION ALL SELECT epoch_us(time), frequency_hz - 60 FROM read_parquet({frequency});

CREATE OR REPLACE TABLE points AS
FROM points WHERE t >= {start} - 1800e6
UNION ALL
SELECT id, epoch_us(time), round(hsl_mw - base_point_mw, 6) >= 2, emergency
FROM read_parquet({base_points}, union_by_name = true) JOIN resources USING (resource);

INSERT INTO counts
WITH scans AS MATERIALIZED (
    SELECT s.t, s.t // 300000000 * 300000000 AS start, if(s.t - h.t <= 60e6, error, 0) AS error
    FROM range({start}, {end}, 4000000) s(t) ASOF LEFT JOIN hertz h ON s.t >= h.t
), held AS (
    -- Each sample at each scan until the next one: quicker here than an ASOF JOIN.
    SELECT * EXCLUDE (t), unnest(range(
        (t + 3999999) // 4000000 * 4000000,
        least(lead(t) OVER (PARTITION BY id ORDER BY t), t + 60000001), 4000000)) AS t
    FROM samples
), terms AS (
    SELECT id, start, count(*) AS scans, avg(mw) AS mw, avg(told) AS told, avg(lsl) AS lsl,
        avg((least(greatest(error, -deadband_hz), deadband_hz) - error)
            / (droop * 60 - deadband_hz) * span) AS epfr,
        bool_or(testing) AS testing, bool_and(released) AS released
    FROM held JOIN scans USING (t) JOIN resources USING (id)
    GROUP BY ALL
), received AS (
    SELECT id, t // 300000000 * 300000000 AS start,
        bool_or(curtailed) AS curtailed, bool_or(emergency) AS emergency
    FROM points GROUP BY ALL
), members AS (
    SELECT terms.*, unit, kind, coalesce(r.curtailed, p.curtailed) AS curtailed,
        bool_or(coalesce(r.emergency, false) OR coalesce(p.emergency, false))
            OVER (PARTITION BY qse, terms.start) AS emergency
    FROM terms JOIN resources USING (id) LEFT JOIN received r USING (id, start)
    ASOF LEFT JOIN points p ON terms.id = p.id AND terms.start >= p.t
), units AS (
    SELECT unit, kind, start, sum(told) AS told, sum(lsl) AS lsl,
        sum(mw - told - if(released, epfr, 0)) AS gap,
        bool_or(testing) AS testing, bool_or(released) AS released,
        bool_or(curtailed) AS curtailed, bool_or(emergency) AS emergency
    FROM members GROUP BY ALL HAVING min(scans) >= 60
), states AS (
    SELECT unit, round(abs(gap), 6) AS mw, if(mw = 0, 0, round(abs(gap / told) * 100, 6)) AS pct,
        if(kind = 'esr', 3, 8) AS most,
        if(kind = 'irr', pct < 10 OR round(gap, 6) < 0, pct < most OR mw < most) AS passed,
        testing OR released AND (
            emergency OR kind IN ('generator', 'irr') AND round(told, 6) < round(lsl, 6)
            OR EXISTS (FROM windows w WHERE coalesce(w.unit, units.unit) = units.unit
                       AND start < t1 AND start + 300e6 > t0)
        ) AS excluded,
        released AND (kind <> 'irr' OR curtailed) AS due
    FROM units
)
SELECT unit, count_if(due AND NOT excluded AND passed),
    count_if(due AND NOT excluded AND NOT passed), count_if(excluded)
FROM states GROUP BY unit;
"""


def score(job: Job) -> Counts:
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        database.register("registered", pa.Table.from_pylist(job["resources"]))
        database.register("given", pa.Table.from_pylist(job["windows"], WINDOW))
        database.execute(SET_UP)
        for day in job["days"]:
            bounds = {end: f"epoch_us(TIMESTAMPTZ '{day[end]}')" for end in ("start", "end")}
            database.execute(A_DAY.format(**day | bounds, testing=TESTING, released=RELEASED))
        totals = "SELECT unit, sum(passed), sum(failed), sum(excluded) FROM counts GROUP BY unit"
        return {unit: counts for unit, *counts in database.execute(totals).fetchall()}
