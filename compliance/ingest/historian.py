"""A historian's export, with a column for each tag, and the mappings that explain them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from compliance.errors import Refused, Unknown
from compliance.ingest.events import HistorianMappingSaved, MappedTag
from compliance.ingest.layout import KINDS, Layout, plain
from compliance.ingest.layouts import OWN, REPEATED, TIME
from compliance.ingest.rows import Rows
from compliance.ingest.shapes import Frames, Shaped, near_60_hz
from compliance.ingest.summary import quoted, some
from compliance.ledger.event import Event, build
from compliance.ledger.series import SERIES
from compliance.ledger.view import LedgerView

# Only series of samples. A Base Point that was sampled would start its ramp afresh each time.
_SAMPLED = ("telemetry", "frequency", "dsr_load", "regulation_deployments", "sce", "system")
_NEEDS = {
    layout.makes: [field for field in layout.required if field not in ("time", "resource", "qse")]
    for layout in OWN
    if layout.makes in _SAMPLED
}
_CLOCK = Layout("", "", {}, {"time": TIME} | REPEATED)


def _same(tag: str) -> str:
    return tag.strip().casefold()


def mappings_in(rows: Rows, file_name: str, view: LedgerView) -> Iterator[Event]:
    """The mappings that a table of tags saves. One with no name takes its file's."""
    found: dict[str, dict[str, MappedTag]] = defaultdict(dict)
    for frame in rows:
        for row in frame.iter_rows(named=True):
            tags = found[_same(row.get("mapping") or PurePosixPath(file_name).name.split(".")[0])]
            try:
                tag = _tag(row)
                if (known := tags.get(_same(tag.tag))) == tag:
                    rows.summary.duplicates += 1
                elif known:
                    raise Refused(f"the tag {quoted(tag.tag)} is mapped twice")
                tags[_same(tag.tag)] = tag
            except Refused as error:
                rows.faults.add(row["row"], rows.heading("column"), str(error))
    for name, tags in found.items():
        if not rows.faults.rows:
            _targets(list(tags.values()), "the mapping has")
        fields = {"at": view.now, "name": name, "tags": list(tags.values())}
        yield build(HistorianMappingSaved, fields)


def _tag(row: dict[str, Any]) -> MappedTag:
    owner = "resource" if row.get("resource") else "qse" if row.get("qse") else None
    offered = {
        plain(column): (name, column)
        for name in _SAMPLED
        if SERIES[name].owner == owner
        for column in SERIES[name].columns
        if column not in SERIES[name].key
    }
    if plain(row["column"]) not in offered:
        whose = f"column for a {owner}" if owner else "column with no resource or qse"
        raise Unknown.among(whose, row["column"], [column for _, column in offered.values()])
    series, column = offered[plain(row["column"])]
    scale = 1 if row.get("scale") is None else row["scale"]
    if scale == 0 or (scale != 1 and column in KINDS):
        raise Refused(f"{column} cannot have a scale of {scale:g}")
    return MappedTag(
        tag=row["tag"], series=series, column=column, owner=row.get(owner or ""), scale=scale
    )


def _targets(tags: Sequence[MappedTag], subject: str) -> dict[tuple[str, str | None], list[int]]:
    """The tags, by their places, that make up each resource's or QSE's series."""
    targets = defaultdict(list)
    for place, tag in enumerate(tags):
        targets[tag.series, tag.owner].append(place)
    for (series, owner), places in targets.items():
        columns = [tags[place].column for place in places]
        for column in [*_NEEDS[series], *columns]:
            if columns.count(column) != 1:
                how_many = "two tags" if column in columns else "no tag"
                raise Refused(f"{subject} {how_many} for {column} of {owner or series}")
    return targets


class Mappings:
    """The saved mappings that a file may be read through."""

    def __init__(self, view: LedgerView, chosen: str | None) -> None:
        recorded = sorted(view.events(HistorianMappingSaved), key=lambda each: each.position)
        self._saved = {each.event.name: each.event for each in recorded}
        if chosen:
            if _same(chosen) not in self._saved:
                raise Unknown.among("mapping", chosen, self._saved)
            self._saved = {_same(chosen): self._saved[_same(chosen)]}
        self._tags = {name: {_same(t.tag) for t in m.tags} for name, m in self._saved.items()}

    def knowing(self, header: Sequence[str]) -> list[HistorianMappingSaved]:
        cells = {_same(cell) for cell in header[1:]}
        return [self._saved[name] for name, tags in self._tags.items() if tags & cells]


class Export:
    def __init__(self, header: Sequence[str], mappings: Sequence[HistorianMappingSaved]) -> None:
        if len(mappings) > 1:
            names = some([each.name for each in mappings])
            raise Refused(f"the mappings {names} all have its tags; choose one with --mapping")
        self.mapping = mappings[0]
        cells = [_same(cell) for cell in header]
        self._tags = [tag for tag in self.mapping.tags if _same(tag.tag) in cells]
        self.absent = [tag.tag for tag in self.mapping.tags if _same(tag.tag) not in cells]
        self._targets = _targets(self._tags, "the file has")
        for tag in self._tags:
            if cells.count(_same(tag.tag)) > 1:
                raise Refused(f"two columns are headed {quoted(tag.tag)}")
        self.columns = ({"time": 0} | _CLOCK.columns(header)) | {
            f"tag{n}": cells.index(_same(tag.tag)) for n, tag in enumerate(self._tags)
        }
        self.layout = Layout(
            f"historian export, through the mapping {self.mapping.name}",
            "historian",
            {"time": TIME},
            ours=True,
            kinds={f"tag{n}": KINDS.get(tag.column, "number") for n, tag in enumerate(self._tags)},
        )

    def shaped(self, rows: Rows, frames: Frames) -> Shaped:
        for frame in frames:
            rows.summary.missing += sum(
                frame[f"tag{n}"].null_count() for n in range(len(self._tags))
            )
            by_series = defaultdict(list)
            for (series, owner), places in self._targets.items():
                columns = [self._column(place) for place in places]
                whose = {SERIES[series].owner or "": pl.lit(owner)} if owner else {}
                samples = frame.select("row", "time", *columns, **whose).drop_nulls(_NEEDS[series])
                if series == "frequency":
                    samples = near_60_hz(rows, samples, f"tag{places[0]}")
                by_series[series].append(samples)
            for series, pieces in by_series.items():
                yield series, pl.concat(pieces, how="diagonal")

    def _column(self, place: int) -> pl.Expr:
        tag, cells = self._tags[place], pl.col(f"tag{place}")
        # Rounded, so that 264,350 kW is the very number that 264.35 MW is.
        return (cells if tag.scale == 1 else (cells * tag.scale).round(9)).alias(tag.column)
