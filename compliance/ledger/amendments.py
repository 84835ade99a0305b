"""Which events still stand, after the corrections and voids that followed them."""

from collections.abc import Iterable

from compliance.ledger.events.records import EventVoided


class Amendments:
    def __init__(self, amendments: Iterable[tuple[str, str, str]]):
        # The id of each event that no longer stands, with that of the one that ended it.
        self.ended: dict[str, str] = {}
        self._corrected: dict[str, str] = {}
        for amendment in amendments:
            self.add(*amendment)

    def add(self, event_id: str, type_name: str, target: str) -> None:
        self.ended[target] = event_id
        if type_name != EventVoided.type:
            self._corrected[event_id] = target
        elif target in self._corrected:
            # A voided correction gives way to what it corrected.
            del self.ended[self._corrected[target]]
