"""What an import says about each file, as data and as sentences."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import Literal

from pydantic import BaseModel

from compliance.ledger.series import SERIES

Outcome = Literal["recorded", "checked", "unchanged", "empty", "skipped", "refused"]


class BadRow(BaseModel):
    sheet: str | None = None
    row: int
    column: str | None = None
    cause: str

    def __str__(self) -> str:
        sheet = f"sheet {self.sheet}, " if self.sheet else ""
        column = f", column {self.column}" if self.column else ""
        return f"{sheet}row {self.row}{column}: {self.cause}"


class SeriesSummary(BaseModel):
    series: str
    rows: int
    # How many resources, QSEs or settlement points the rows are of.
    names: int
    first: str
    last: str
    # Rows whose key was already recorded, and which now stand in place of the earlier values.
    replaced: int = 0
    # Rows whose key has a later publication, which still stands.
    outdated: int = 0

    def __str__(self) -> str:
        noun = {"resource": "resource", "qse": "QSE", None: "settlement point"}
        names = f" for {count(self.names, noun[SERIES[self.series].owner])}" if self.names else ""
        text = f"{self.series}: {count(self.rows, 'row')}{names}, {self.first} to {self.last}"
        if self.replaced:
            text += f"; replaced {count(self.replaced, 'earlier row')}"
        if self.outdated:
            text += f"; a later publication stands for {count(self.outdated, 'row')}"
        return text


class FileSummary(BaseModel):
    name: str
    outcome: Outcome = "checked"
    # Why the file was not recorded.
    reason: str | None = None
    layouts: list[str] = []
    rows: int = 0
    series: list[SeriesSummary] = []
    # New events by type, and how many more the ledger already had.
    events: dict[str, int] = {}
    known_events: int = 0
    duplicates: int = 0
    missing: int = 0
    months: list[str] = []
    # A registration or a rule has no end, so it bears on every month from this one.
    every_month_from: str | None = None
    warnings: list[str] = []
    # The first bad rows with their causes, and then the numbers of them all, as "7, 12-15".
    bad_rows: list[BadRow] = []
    bad_row_count: int = 0
    bad_row_numbers: str = ""
    # The position of the event that recorded the file.
    position: int | None = None

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def headline(self) -> str:
        if self.reason:
            return f"{self.name}: {self.outcome}: {self.reason}"
        layouts = " and ".join(self.layouts)
        return f"{self.name}: {self.outcome} {count(self.rows, 'row')} of {layouts}"

    def details(self) -> list[str]:
        """What was read and what was left out, apart from bad rows and warnings."""
        lines = [str(series) for series in self.series]
        if self.events:
            lines.append("events: " + ", ".join(f"{n:,} {t}" for t, n in self.events.items()))
        if self.known_events:
            lines.append(f"{count(self.known_events, 'event')} already recorded")
        if self.duplicates:
            lines.append(f"dropped {count(self.duplicates, 'exact duplicate row')}")
        if self.missing:
            lines.append(f"{count(self.missing, 'missing sample')}, not taken as zero")
        if self.bad_row_count and self.outcome != "refused":
            lines.append(f"left out {count(self.bad_row_count, 'bad row')}")
        return lines

    def faults(self, most: int = 20) -> list[str]:
        shown = self.bad_rows[:most]
        rest = self.bad_row_count - len({(each.sheet, each.row) for each in shown})
        return [str(each) for each in shown] + [f"and {count(rest, 'more bad row')}"] * (rest > 0)

    def lines(self) -> list[str]:
        warnings = [f"warning: {warning}" for warning in self.warnings]
        return [self.headline(), *self.details(), *self.faults(), *warnings]


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Collection[str], most: int = 5) -> str:
    rest = len(names) - most
    return ", ".join(list(names)[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def quoted(cell: object) -> str:
    """A cell as a message shows it: short, and with control characters spelled out."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def merged(summaries: Sequence[FileSummary], most: int = 4) -> Iterator[FileSummary]:
    """The summaries, with each long run of alike and faultless files told as one."""

    def likeness(summary: FileSummary) -> object:
        faultless = not summary.bad_row_count and summary.outcome not in ("refused", "skipped")
        return (summary.outcome, summary.layouts, summary.warnings) if faultless else id(summary)

    for _, alike in groupby(summaries, likeness):
        run = list(alike)
        yield from run if len(run) <= most else [_as_one(run)]


def _as_one(run: list[FileSummary]) -> FileSummary:
    name = f"{count(len(run), 'file')}, {run[0].name} to {run[-1].name}"
    totals = {
        field: sum(getattr(each, field) for each in run)
        for field in ("rows", "known_events", "duplicates", "missing")
    }
    series: dict[str, list[SeriesSummary]] = {}
    for each in run:
        for one in each.series:
            series.setdefault(one.series, []).append(one)
    return run[0].model_copy(
        update=totals
        | {
            "name": name,
            "reason": "the ledger already has them"
            if run[0].outcome == "unchanged"
            else run[0].reason,
            "events": sum((Counter(each.events) for each in run), Counter()),
            "series": [_series_as_one(each) for each in series.values()],
        }
    )


def _series_as_one(run: list[SeriesSummary]) -> SeriesSummary:
    """The names are not kept, so how many the files have between them is left unsaid."""
    return SeriesSummary(
        series=run[0].series,
        rows=sum(each.rows for each in run),
        names=0,
        first=min((each.first for each in run), key=datetime.fromisoformat),
        last=max((each.last for each in run), key=datetime.fromisoformat),
        replaced=sum(each.replaced for each in run),
        outdated=sum(each.outdated for each in run),
    )
