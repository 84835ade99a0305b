import re
from pathlib import Path

from compliance.ingest.layouts import OWN

PAGE = (Path(__file__).parents[2] / "docs" / "importing.md").read_text()


def test_the_page_lists_each_of_our_layouts_with_its_columns():
    def listed(fields):
        names = [headers.split("|")[0] for name, headers in fields.items() if name != "repeated"]
        return f" `{', '.join(names)}` " if names else " "

    for layout in OWN:
        assert f"| {layout.name} |{listed(layout.required)}|{listed(layout.optional)}|" in PAGE


def test_the_pages_historian_example_imports(load):
    mapping, export = load(*re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL))
    assert (mapping.outcome, export.outcome, export.missing) == ("recorded", "recorded", 2)
