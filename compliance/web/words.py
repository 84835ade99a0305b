"""Names and values as people read them."""

import math
import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from compliance.rules import clock

T = TypeVar("T")
_SPELLED = {
    word.lower(): word
    for line in (
        "MW MWh Hz QSE QSEs EEA VDI VDIs HSL LSL HDL DSR SCE RRS ECRS IRR ESR CLR AEPFR WAN BUL",
        "GREDP ERCOT SCED NOIE ERS EMRE EBPWAPR SCPS1 SCPS2 CPS1 RSME COP",
        "PRR586 PRR656 PRR661 SHA256",
    )
    for word in line.split()
} | {"pct": "%", "nonspin": "Non-Spin"}

# By the package that declares an event or a report.
_AREAS = {
    "runs": "Following dispatch",
    "ledger": "The grid, resources and rules",
    "capacity": "Capacity and qualification",
    "checks": "Capacity and qualification",
    "review": "Review",
    "settlement": "Settlement",
    "zonal": "The zonal market",
}

# Each tone has a mark of its own in the style sheet, so that none depends on colour.
TONES = {
    word: tone
    for tone, words in {
        "good": "pass met granted cleared qualified ok certain in_force recorded done "
        "accepted documented checked",
        "bad": "fail missed upheld denied refused impossible not_qualified failed rejected "
        "disqualified revoked expired",
        "warn": "estimated incomplete late granted_in_part unconfirmed above_tested provisional",
        "wait": "open due reviewed waiting_on_documents queued running",
        "plain": "excluded not_scored no_data offline not_curtailed in_portfolio cancelled "
        "dismissed withdrawn superseded unknown voided corrected unchanged skipped "
        "ended unqualified",
    }.items()
    for word in words.split()
}


@lru_cache(maxsize=4096)
def label(name: str) -> str:
    """`pass_pct` as "Pass %"."""
    text = " ".join(_SPELLED.get(word, word) for word in str(name).replace("-", "_").split("_"))
    text = re.sub(r"^as (?!of)|(?<=^up )as$", lambda found: found[0].upper(), text)
    return text[:1].upper() + text[1:]


def by_area(declared: Iterable[tuple[str, T]]) -> dict[str, list[T]]:
    """Things under their headings, given the module that declares each."""
    found: dict[str, list[T]] = {title: [] for title in _AREAS.values()}
    for module, each in declared:
        packages = [name for name in module.split(".") if name in _AREAS]
        found[_AREAS[packages[0] if packages else "runs"]].append(each)
    return {title: held for title, held in found.items() if held}


def about(declared: type) -> str:
    """What a type of event is, from the first line of its declaration."""
    return (declared.__doc__ or "").partition("\n")[0].replace("`", "")


def when(moment: datetime | str) -> str:
    """Central time, with the autumn's repeated hour marked."""
    instant = clock.parse_time(moment) if isinstance(moment, str) else moment
    return clock.shown(instant) + (" (repeated hour)" if clock.is_repeated(instant) else "")


def typed(moment: datetime) -> str:
    """As a form takes it: with an offset only in the hour that happens twice."""
    local = moment.astimezone(clock.CENTRAL)
    twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    precision = "auto" if local.second or local.microsecond else "minutes"
    return (local if twice else local.replace(tzinfo=None)).isoformat(" ", precision)


def quantity(value: float, places: int = 2) -> str:
    return f"{round(value, places) + 0:,.{places}f}".replace("-", "−")


def share(pct: float) -> str:
    """Rounded down, so that a failure at 84.999 % does not read as 85.00."""
    return quantity(math.floor(round(pct * 100, 6)) / 100)


def dollars(value: Decimal | str) -> str:
    amount = Decimal(value)
    return f"{'−' if amount < 0 else ''}${abs(amount):,.2f}"
