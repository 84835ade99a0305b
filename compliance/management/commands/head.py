"""Print the number of events in the ledger."""

from typing import Any

from compliance.ledger import database
from compliance.management.base import BasepointCommand


class Command(BasepointCommand):
    def handle(self, *args: Any, **options: Any) -> None:
        self.stdout.write(str(database.head()))
