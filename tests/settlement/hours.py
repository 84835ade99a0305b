"""Small stretches of market, written by hand for settlement's tests."""

from datetime import timedelta

import polars as pl

from tests.market import at, series

MONTH = "2024-06"
TEN = "2024-06-03T10:00"
OFFER = [(50.0, 20.0), (150.0, 40.0)]
CAP = [(0.0, 100.0)]


def after(minutes, start=TEN):
    return at(start) + timedelta(minutes=minutes)


def quarters(start, **columns):
    """A row for each quarter hour of the longest list among the columns."""
    count = max((len(each) for each in columns.values() if isinstance(each, list)), default=1)
    return series(start, 15 * count, 900, **columns).rename({"time": "interval_start"})


def prices(values, node="NODE", start=TEN):
    return quarters(start, settlement_point=node, price=values)


def loads(count=1, start=TEN, **load_mwh):
    return pl.concat([quarters(start, qse=q, load_mwh=[v] * count) for q, v in load_mwh.items()])


def curves(resource, hour=TEN, **points):
    rows = [(at(hour), resource, name, *point) for name, each in points.items() for point in each]
    schema = {"hour_start": None, "resource": None, "curve": None, "mw": float, "price": float}
    return pl.DataFrame(rows, schema, orient="row")


def output(resources, start, minutes, mw, **columns):
    """Telemetry for each resource; a list gives a value for each quarter hour."""
    columns = {"mw": mw, "status": "ON", "hsl_mw": 300.0, "lsl_mw": 0.0} | columns
    each = {
        name: (lambda s, v=value: v[s // 900]) if isinstance(value, list) else value
        for name, value in columns.items()
    }
    return pl.concat([series(start, minutes, 20, resource=r, **each) for r in resources.split()])


def dispatch(resources, start, minutes, mw, **columns):
    """A Base Point every five minutes."""
    return pl.concat(
        [
            series(start, minutes, 300, resource=r, base_point_mw=mw, **columns)
            for r in resources.split()
        ]
    )


def frequency(start, minutes, hz=60.0):
    return series(start, minutes, 20, frequency_hz=hz)


def worked_emergency(start=TEN):
    """BP 100, then EBP 200 for a quarter hour; metered 45 MWh at $30."""
    ordered = [False, True, True, True, False]
    levels = [200.0 if each else 100.0 for each in ordered]
    return {
        "base_points": dispatch("G1", after(-5, start), 25, levels, emergency=ordered),
        "price": prices([30.0], start=start),
        "meter": quarters(start, resource="G1", metered_mwh=45.0),
        "offer_curve": curves("G1", start, offer=OFFER),
        "cap_curve": curves("G1", start, cap=CAP),
        "load_share": loads(start=start, QA=1.0, QB=2.0),
    }


def cells(rows, *names):
    return [tuple(row[name] for name in names) if len(names) > 1 else row[names[0]] for row in rows]


def explained(view, subject, when, qse=None):
    """Settlement's facts, by label."""
    from compliance.runs.explanation import Question, explain

    when = when if isinstance(when, str) else when.isoformat()
    facts = {}
    for section in explain(Question.parse(view, subject, when, qse)):
        if section.title.startswith(("Deviation", "Emergency", "Statement", "Settlement")):
            for fact in section.facts:
                facts[fact.label] = f"{facts.get(fact.label, '')} {fact.text}".strip()
    return facts
