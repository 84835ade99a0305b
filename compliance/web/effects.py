"""A preview's effects, as the lines of a small table."""

from collections.abc import Iterator

from django.template.loader import render_to_string

from compliance.review.previews import Effect, Preview
from compliance.runs.columns import Column
from compliance.runs.report import REPORTS
from compliance.web import cells, words

_SHOWN = 40
_NO_ROW = "None"
_JUDGEMENTS = ("verdict", "outcome")
# They follow from the share passed, which is shown.
_IMPLIED = ("scored", "passed")


class Effects:
    def __init__(self, preview: Preview):
        self.preview = preview

    def __str__(self) -> str:
        effects = sorted(self.preview.effects, key=lambda each: not _turns(each))
        context = {
            "effects": [(each, _subject(each), list(_changes(each))) for each in effects[:_SHOWN]],
            "turned": sum(map(_turns, effects)),
            "more": max(0, len(effects) - _SHOWN),
            "notes": self.preview.notes,
        }
        return render_to_string("web/parts/effects.html", context)


def _subject(effect: Effect) -> str:
    """The key of an EEA or of a test ends in its time."""
    name, _, time = effect.subject.rpartition(" ")
    timed = len(REPORTS[effect.report].key) > 1
    return f"{name}, {words.when(time)}" if timed else effect.subject


def _turns(effect: Effect) -> bool:
    before, after = effect.before or {}, effect.after or {}
    return any(before.get(name) != after.get(name) for name in _JUDGEMENTS)


def _changes(effect: Effect) -> Iterator[tuple[str, str, str]]:
    """Each value that moves, and the verdict even if it does not."""
    before, after = effect.before or {}, effect.after or {}
    columns = {each.name: each for each in REPORTS[effect.report].columns}
    for name in before | after:
        old, new, column = before.get(name), after.get(name), columns.get(name, Column(name))
        if (old != new and name not in _IMPLIED) or name in _JUDGEMENTS:
            was, now = (cells.shown(r[name], column) if r else _NO_ROW for r in (before, after))
            yield name, was, now
