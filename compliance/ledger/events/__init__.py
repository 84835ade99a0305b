"""The event types that GREDP rests on. Other areas declare theirs in their own `events`."""

from compliance.ledger.events import grid, records, requests, resources, rules

__all__ = ["grid", "records", "requests", "resources", "rules"]
