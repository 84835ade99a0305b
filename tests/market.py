"""A small market to write by hand. Everything goes in through the real importer and ledger."""

import csv
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from compliance.ledger import database
from compliance.ledger.append import append
from compliance.ledger.event import parse
from compliance.rules import clock
from compliance.runs.publishing import bring_up_to_date
from compliance.runs.report import report


def at(moment):
    """A Central time such as "2024-06-03T10:00", as an instant."""
    return moment if isinstance(moment, datetime) else clock.parse_time(moment)


def series(start, minutes, every_s, **columns):
    """A column is a constant, a list with a value per row, or a function of seconds elapsed."""
    offsets = range(0, round(minutes * 60), every_s)
    values = {
        name: [value(s) for s in offsets] if callable(value) else value
        for name, value in columns.items()
    }
    times = [at(start) + timedelta(seconds=s) for s in offsets]
    return pl.DataFrame({"time": times, **values}, strict=False)


class Market:
    def __init__(self, folder):
        self.folder = folder
        self.files = 0

    def load(self, *paths):
        from compliance.ingest.importer import import_paths

        summaries = import_paths(paths, by="tester")
        assert not [each.lines() for each in summaries if each.outcome == "refused"]
        return summaries

    def table(self, *frames):
        """Import frames in any of our layouts, each as one file."""
        paths = []
        for frame in frames:
            self.files += 1
            paths.append(self.folder / f"table-{self.files}.parquet")
            frame.write_parquet(paths[-1])
        return self.load(*paths)

    def events(self, *contents, by="tester"):
        return append([parse(content) for content in contents], by).events

    def event(self, type, at, by="tester", **fields):
        return self.events({"type": type, "at": at, **fields}, by=by)[0]

    def void(self, recorded):
        return self.event("event_voided", datetime.now(UTC), event=recorded.id, reason="A mistake")

    def register(self, *resources, qse="QA", kind="generator", **fields):
        common = {"type": "resource_registered", "at": "2020-01-01", "qse": qse, "kind": kind}
        return self.events(*(common | {"resource": name} | fields for name in resources))

    def telemetry(self, resource, start, minutes, mw, every_s=4, **columns):
        columns = {"status": "ON", "hsl_mw": 300.0, "lsl_mw": 0.0} | columns
        given = {name: value for name, value in columns.items() if value is not None}
        self.table(series(start, minutes, every_s, resource=resource, mw=mw, **given))

    def base_points(self, resource, start, minutes, mw, every_s=300, **columns):
        self.table(series(start, minutes, every_s, resource=resource, base_point_mw=mw, **columns))

    def frequency(self, start, minutes, hz=60.0):
        self.table(series(start, minutes, 4, frequency_hz=hz))

    def steady(self, resource, start, minutes, mw, base_point_mw=100.0, sced_hsl_mw=300.0, **more):
        """Output against one unchanging Base Point. A list gives the output of each interval."""
        output = (lambda s: float(mw[s // 300])) if isinstance(mw, list) else mw
        self.telemetry(resource, start, minutes, output, **more)
        self.base_points(resource, start, minutes, base_point_mw, hsl_mw=sced_hsl_mw)

    @property
    def view(self):
        return database.current()

    def run(self, name, period, unit=None, qse=None, as_of=None, edition=None, **values):
        """A report's table, as the command would get it. `values` are what-if parameters."""
        chosen = report(name)
        if as_of is None and not edition and not values:
            bring_up_to_date(chosen.period.parse(period).months, chosen.measures)
        query = chosen.query(database.as_of(as_of), period, unit, qse)
        if edition or values:
            query = replace(query, view=query.view.what_if(edition, values))
        return chosen.run(query)

    def report(self, *args, **kwargs):
        return list(self.run(*args, **kwargs).rows)

    def intervals(self, unit, start, count, **kwargs):
        month = clock.Month.of(at(start))
        first = (at(start) - month.start) // clock.INTERVAL
        return self.run("intervals", str(month), unit, **kwargs).rows[first : first + count]

    def states(self, unit, start, count, **kwargs):
        """Each interval's state or, if it is excluded, its reasons."""
        rows = self.intervals(unit, start, count, **kwargs)
        return [row["reasons"] or row["state"] for row in rows]


def assert_as_expected(rows, path, key):
    """Each row of a worked case's file agrees: `*` is any value, and quantities to 0.0001."""
    from compliance.runs.columns import text

    held = {tuple(row[name] for name in key): row for row in rows}
    with path.open() as file:
        expected = list(csv.DictReader(file))
    assert expected
    for want in expected:
        got = held[tuple(want[name] for name in key)]
        for name, value in want.items():
            if value and value != "*" and isinstance(got[name], float):
                assert got[name] == pytest.approx(float(value), abs=1e-4), (name, want, got)
            elif value != "*":
                assert text(got[name]) == value, (name, want, got)
    return len(expected)


@pytest.fixture
def market(db, tmp_path):
    """Use `transactional_db` beside it when another process must see what it records."""
    (tmp_path / "market").mkdir()
    return Market(tmp_path / "market")
