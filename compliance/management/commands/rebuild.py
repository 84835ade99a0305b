"""Make all derived data again, from the ledger and the stored files alone.

The cache and the tables of results are emptied first. A result that comes out as it was last
published adds no event.
"""

from typing import Any

from compliance.evidence.rebuild import rebuild
from compliance.management.base import BasepointCommand
from compliance.runs.models import Published


class Command(BasepointCommand):
    def handle(self, *args: str, **options: Any) -> None:
        with self.progress("Rebuilding") as advance:
            changes = rebuild(advance)
        self.say(
            f"Rebuilt {Published.objects.count():,} results, of which {len(changes):,} differ "
            "from what had been published."
        )
