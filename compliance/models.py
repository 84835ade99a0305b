"""Django looks here for the app's tables; each lives with the code that uses it."""

from compliance.ledger.models import Entry
from compliance.runs.models import Cursor, OperatingMonth, Owed, Piece, Published, Run

__all__ = ["Cursor", "Entry", "OperatingMonth", "Owed", "Piece", "Published", "Run"]
