"""Zonal inputs to write by hand. With a bias of -500, K * L10 is 87.874875 MW."""

from datetime import timedelta

import polars as pl

from tests.market import at, series

MONTH = "2006-05"
START = "2006-05-01T10:00"


def on(clock_time, day="2006-05-01"):
    return f"{day}T{clock_time}"


def stepped(values, minutes):
    """A column that holds each value for that many minutes."""
    return lambda s: float(values[s // (60 * minutes)])


def sce(qse, mw, minutes, start=START, **columns):
    return series(start, minutes, 60, qse=qse, sce_mw=mw, **columns)


def system(minutes, start=START, ace_mw=0.0, regulation_mw=0.0, every_s=60):
    columns = {"ace_mw": ace_mw, "regulation_mw": regulation_mw, "bias_mw_per_tenth_hz": -500.0}
    return series(start, minutes, every_s, **columns)


def frequency(minutes, start=START, hz=60.0, every_s=60):
    return series(start, minutes, every_s, frequency_hz=hz)


def quarters(start, minutes, **columns):
    return series(start, minutes, 900, **columns).rename({"time": "interval_start"})


def hours(start, count, **columns):
    return series(start, 60 * count, 3600, **columns).rename({"time": "hour_start"})


def schedule(qse, minutes, start=START, energy_mw=1000.0, **columns):
    """From the quarter hour before `start`, so that the first change is known."""
    since = at(start) - timedelta(minutes=15)
    return quarters(since, minutes + 15, qse=qse, energy_mw=energy_mw, **columns)


def plan(resource, count, status="ON", planned_mw=100.0, hsl_mw=300.0, start=START, **columns):
    given = {"status": status, "planned_mw": planned_mw, "hsl_mw": hsl_mw}
    return hours(start, count, resource=resource, **given, **columns)


def together(*frames):
    return pl.concat(frames, how="diagonal_relaxed")


def quarter_share(market, mw, minutes, hz=60.0, **columns):
    """QA's SCE, with a participation factor of 0.25 and so a bound of 43.9374375 MW."""
    market.table(
        together(sce("QA", mw, minutes, **columns), sce("QB", 0.0, minutes)),
        together(schedule("QA", minutes, reg_up_mw=25.0), schedule("QB", minutes, reg_up_mw=75.0)),
        system(minutes),
        frequency(minutes, hz=hz),
    )


def scored_months(market, failures, first=1):
    """From that month of 2006, a day with ten periods, of which so many fail; None has no SCE."""
    days = {f"2006-{n:02}-10T10:00": each for n, each in enumerate(failures, first)}
    days = {start: count for start, count in days.items() if count is not None}
    periods = {start: stepped([100] * n + [0] * (10 - n), 10) for start, n in days.items()}
    market.table(
        together(*(sce("QA", mw, 100, start) for start, mw in periods.items())),
        together(*(schedule("QA", 105, day, reg_up_mw=120.0, reg_down_mw=80.0) for day in days)),
        together(*(system(100, day) for day in days)),
        together(*(frequency(100, day) for day in days)),
    )


def charged_quarter(market, without=()):
    """REGN is 150 + 50 = 200 MW, and the hour's Regulation costs 20 * 600 + 10 * 400 dollars."""
    prices = {"reg_up_price": 20, "reg_down_price": 10, "reg_up_mw": 600.0, "reg_down_mw": 400.0}
    tables = {
        "sce": together(sce("QA", -120.0, 15), sce("QB", 10.0, 15), sce("QC", -40.0, 15)),
        "schedules": together(
            schedule("QA", 60, reg_up_mw=25.0),
            schedule("QB", 60, reg_up_mw=15.0),
            schedule("QC", 60, energy_mw=300.0, reg_up_mw=60.0),
        ),
        "system": system(15, ace_mw=-50.0, regulation_mw=150.0),
        "market": hours(START, 1, **prices),
        "load": together(
            quarters(START, 15, qse="LA", load_mwh=100.0),
            quarters(START, 15, qse="LB", load_mwh=200.0),
        ),
    }
    market.table(*(table for name, table in tables.items() if name not in without))


def by(rows, key, *columns):
    """Rows as {key: value}, or as {key: (values)} for several columns."""
    values = {row[key]: tuple(row[name] for name in columns) for row in rows}
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}
