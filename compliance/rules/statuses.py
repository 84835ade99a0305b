"""Resource Statuses as bits, so that an interval can hold every status that it saw."""

from compliance.rules.parameters import Edition

_GENERATION = (
    "ON",
    "ONREG",
    "ONOS",
    "ONOSREG",
    "ONRUC",
    "ONOPTOUT",
    "ONEMR",
    "ONDSR",
    "ONDSRREG",
)
_LOAD = ("ONRGL", "ONRRCLR", "ONCLR")
_NAMED = (
    *_GENERATION,
    *_LOAD,
    *("ONL", "ONTEST", "STARTUP", "SHUTDOWN", "OFF", "OFFNS", "OFFQS", "OUT", "OUTL"),
    *("EMR", "EMRSWGR", "ONRR", "ONRL", "ONHOLD", "ONSC"),
)
# ERCOT's other statuses. None is released, and they share one bit.
KNOWN = frozenset(
    (*_NAMED, "ONECL", "ONECRS", "ONFFRRRS", "ONFFRRRSL", "FRRSUP", "FRRSDN", "ONREGL")
)

_BITS = {name: 1 << n for n, name in enumerate((*_NAMED, "other", "none"))}
OTHER = _BITS["other"]
NONE = _BITS["none"]


def bit(status: str | None) -> int:
    return _BITS.get(status.upper(), OTHER) if status else NONE


def bits(*statuses: str) -> int:
    return sum(_BITS[status] for status in statuses)


def names(mask: int) -> list[str]:
    return [name for name, each in _BITS.items() if mask & each]


ONTEST = bits("ONTEST")
STARTUP = bits("STARTUP")
DSR = bits("ONDSR", "ONDSRREG")
REGULATING = bits("ONREG", "ONOSREG", "ONDSRREG", "ONRGL")


def released(kind: str, edition: Edition) -> int:
    """The statuses in which a resource of this kind is released to SCED (a reading)."""
    if kind not in ("clr", "load"):
        return bits(*_GENERATION)
    return bits(*_LOAD, "ONL") if edition == "rtcb" else bits(*_LOAD)
