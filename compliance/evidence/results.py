"""Whether the results on show are those that the ledger announced, and still come out so."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from compliance.evidence.replay import Advance, Announcement, describe, is_current, replay, standing
from compliance.ledger.database import DatabaseSource
from compliance.runs.models import Published, Run


@dataclass
class ResultAudit:
    """Reads the rows at once: call it in the snapshot in which the events were read."""

    standing: list[Announcement]
    rows: dict[int, Published]
    runs: set[tuple[str, str]]
    recomputed: int = 0

    @classmethod
    def of(cls, announcements: Sequence[Announcement]) -> "ResultAudit":
        rows = {each.position: each for each in Published.objects.all()}
        return cls(standing(announcements), rows, set(Run.objects.values_list("month", "measure")))

    def check_rows(self) -> Iterator[str]:
        for each in self.standing:
            event, row = each.event, self.rows.get(each.position)
            if row is None:
                # Between the two halves of a rebuild there is neither a run nor a row.
                if (event.month, event.measure) in self.runs:
                    yield f"{describe(each)} is missing from the published results"
                continue
            said = (
                event.month,
                event.measure,
                event.kind,
                event.subject,
                event.digest,
                event.public,
            )
            shown = (row.month, row.measure, row.kind, row.subject, row.digest, row.public)
            headline = isinstance(row.row, dict) and event.headline.items() <= row.row.items()
            if said != shown or list(event.qses) != row.qses or not headline:
                yield f"{describe(each)} no longer matches: its row was edited"
                del self.rows[each.position]
        for position in sorted(self.rows.keys() - {each.position for each in self.standing}):
            row = self.rows[position]
            yield f"position {position}: the {row} is shown, but no event announces it"

    def check_by_recomputing(self, advance: Advance) -> Iterator[str]:
        for tried in replay(DatabaseSource(), [*filter(is_current, self.standing)], advance):
            row = self.rows.get(tried.announced.position)
            if tried.result is None:
                yield f"{describe(tried.announced)} {tried.fault}"
            elif row and row.row != tried.result.row:
                yield f"{describe(tried.announced)} no longer matches: its row was edited"
            self.recomputed += 1
