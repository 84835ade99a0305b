"""The manual names everything that users can reach, and nothing that is not there."""

import json
import re
from pathlib import Path

from django.core.management import get_commands

from compliance.ledger.event import EVENT_TYPES, parse
from compliance.runs.report import REPORTS

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path: path.read_text() for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
MANUAL = "\n".join(PAGES.values())


def test_every_report_and_event_type_is_described():
    names = [*REPORTS, *(name for name, declared in EVENT_TYPES.items() if declared.roles)]
    assert [name for name in names if not re.search(rf"[` ]{name}[` ]", MANUAL)] == []


def test_every_link_leads_to_a_file():
    links = [
        path.parent / target
        for path, text in PAGES.items()
        for target in re.findall(r"\]\((?!http)([^)#]+)", text)
    ]
    assert links and [link for link in links if not link.exists()] == []


def test_every_command_and_report_shown_exists():
    assert set(re.findall(r"(?:^ *|`)basepoint ([a-z]+)", MANUAL, re.MULTILINE)) <= set(
        get_commands()
    )
    assert set(re.findall(r"basepoint report ([a-z][a-z0-9-]+)", MANUAL)) <= set(REPORTS)


def test_the_examples_of_events_can_be_recorded():
    lines = re.findall(r'^\{.*"type".*\}$', PAGES[ROOT / "docs" / "events.md"], re.MULTILINE)
    assert [parse(json.loads(line)).type for line in lines] == [
        "abnormal_period",
        "abnormal_period",
        "event_voided",
    ]
