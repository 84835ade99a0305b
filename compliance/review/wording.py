"""Cases and the steps of their threads in words, for the pages, the API and mail."""

from typing import Any

from compliance.ledger.event import Event
from compliance.ledger.recorded import Recorded
from compliance.review import events as e
from compliance.rules import clock

_FAILED = {"eea": "an EEA", "capacity_test": "a capacity test"}
_DONE = {
    "finding_reviewed": "Reviewed",
    "finding_upheld": "Upheld",
    "finding_dismissed": "Dismissed",
    "finding_cleared": "Cleared by a recomputation",
    "finding_reopened": "Reopened by a recomputation",
    "filing_accepted": "Accepted",
    "filing_rejected": "Rejected",
    "filing_withdrawn": "Withdrawn",
    "derate_rejected": "Rejected",
    "recalculation_withdrawn": "Withdrawn",
    "dispute_withdrawn": "Withdrawn",
    "event_voided": "Voided",
}


def _words(name: str) -> str:
    return name.replace("_", " ").replace("hsl", "HSL").replace("clr", "CLR").replace("dsr", "DSR")


def title_of(opened: Event) -> str:
    if isinstance(opened, e.FindingOpened):
        if opened.kind == "monthly":
            return f"{opened.unit} failed {opened.month}"
        return f"{opened.unit} failed {_FAILED[opened.kind]} in {opened.month}"
    if isinstance(opened, e.FilingSubmitted):
        return f"Filing: {title_of(opened.proposed)}"
    fields = vars(opened)
    what = {"recalculation_requested": "recalculation", "dispute_filed": "dispute"}
    words = _words(what.get(opened.type, opened.type).removesuffix("_submitted"))
    whose = fields.get("unit") or fields.get("resource") or fields.get("qse") or fields.get("vdi")
    return f"{words[0].upper()}{words[1:]} for {whose}"


def summary_of(opened: Event) -> str:
    if isinstance(opened, e.FindingOpened):
        return opened.summary
    if isinstance(opened, e.FilingSubmitted):
        return summary_of(opened.proposed)
    fields = vars(opened)
    start = fields.get("period_start") or opened.at
    end = fields.get("period_end") or fields.get("until")
    when = clock.shown(start)
    if end or "until" in fields:
        when = f"From {when}" + (f" to {clock.shown(end)}" if end else ", with no end yet")
    ground = f", on the ground of {_words(fields['ground'])}" if "ground" in fields else ""
    return f"{when}{ground}."


def step_text(recorded: Recorded[Any]) -> str:
    event, fields = recorded.event, vars(recorded.event)
    said = fields.get("reason") or fields.get("summary") or fields.get("evidence") or event.note
    if isinstance(event, e.CommentAdded):
        return event.text
    if isinstance(event, e.DocumentAttached):
        kind = "" if event.kind == "other" else f" ({e.DOCUMENT_KINDS[event.kind]})"
        done = f"Attached {event.name}{kind}"
    elif isinstance(event, e.DocumentsRequested):
        kinds = ", ".join(e.DOCUMENT_KINDS[each] for each in event.kinds)
        done = f"Asked, before {clock.shown(event.due_at)}, for: {kinds}"
    elif "granted" in fields:
        done = _decision(fields)
    elif event.replaces:
        done = "Accepted as documented" if fields.get("documented") else "Corrected"
    else:
        done = _DONE.get(event.type, "Opened")
    if isinstance(event, e.FilingSubmitted):
        said = event.proposed.note
    return f"{done}. {said}" if said else f"{done}."


def _decision(fields: dict[str, Any]) -> str:
    if not fields["granted"]:
        return "Denied"
    ends = (("from", fields["period_start"]), ("to", fields["period_end"]))
    part = "".join(f" {word} {clock.shown(moment)}" for word, moment in ends if moment)
    level = fields.get("instructed_mw")
    return f"Granted{part}" + ("" if level is None else f", resettled at {level:g} MW")
