"""A QSE's qualification for one Ancillary Service, and the clocks of 6.10.3."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from compliance.rules.clock import DAY, Month, day_start, operating_day
from compliance.rules.parameters import Rules
from compliance.rules.zonal import parameters as p


def months_after(moment: datetime, months: int) -> datetime:
    """The start of the same date that many months on, or of that month's last day."""
    day = operating_day(moment)
    last = (Month.of(day) + months).last_day
    return day_start(last.replace(day=min(day.day, last.day)))


def meets_criteria(record: Sequence[bool | None], rules: Rules) -> bool | None:
    """Five passes in the last six months or deployments. Unknown while the gaps could decide."""
    span, needed = rules[p.REQUALIFICATION_SPAN], rules[p.REQUALIFICATION_PASSES]
    recent = list(record[-span:])
    if recent.count(True) >= needed:
        return True
    return False if span - recent.count(False) < needed else None


@dataclass
class Qualification:
    """Fed its events in time order. Each method returns the rules that its event broke."""

    expires_at: datetime | None = None
    provisional_until: datetime | None = None
    next_request_at: datetime | None = None
    loads_only: bool = False
    revoked: bool = False
    deployments: list[bool] = field(default_factory=list)

    def standing(self, at: datetime) -> str:
        if self.expires_at and at < self.expires_at:
            return "qualified"
        if self.provisional_until and at < self.provisional_until:
            return "provisional"
        if self.revoked:
            return "revoked"
        return "expired" if self.expires_at or self.provisional_until else "unqualified"

    def passed_test(self, at: datetime, loads_only: bool, rules: Rules) -> None:
        self._renew(at, rules)
        self.loads_only = loads_only

    def requested(self, at: datetime, meets: bool | None, rules: Rules) -> list[str]:
        """A timely request that meets the criteria spares the QSE a test for five years."""
        broken = {
            "request_after_expiry": self.expires_at is not None and at >= self.expires_at,
            "request_after_revocation": self.revoked,
            "request_too_soon": self.next_request_at is not None and at < self.next_request_at,
        }
        violations = [name for name, is_broken in broken.items() if is_broken]
        if not violations:
            self.next_request_at = months_after(at, rules[p.REQUEST_INTERVAL_MONTHS])
            if meets:
                self._renew(at, rules)
        return violations

    def granted_provisionally(
        self, at: datetime, until: datetime | None, rules: Rules
    ) -> list[str]:
        """A grant runs for 90 days at most, whatever it says."""
        latest = day_start(operating_day(at) + rules[p.PROVISIONAL_DAYS] * DAY)
        self.provisional_until = min(until or latest, latest)
        too_long = until is not None and operating_day(until) > operating_day(latest)
        return ["provisional_too_long"] if too_long else []

    def revoke(self) -> None:
        self.expires_at = self.provisional_until = None
        self.revoked = True

    def _renew(self, at: datetime, rules: Rules) -> None:
        self.expires_at = months_after(at, 12 * rules[p.QUALIFICATION_YEARS])
        self.revoked = False
