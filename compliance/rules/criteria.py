"""What each kind of unit must meet: 8.1.1.4.1(7) to (9)."""

from dataclasses import dataclass
from typing import Any, Literal

from compliance.rules import thresholds as t
from compliance.rules.parameters import Parameter, Rules

UnitKind = Literal["generator", "irr", "group", "esr", "clr", "portfolio"]


@dataclass(frozen=True)
class Criterion:
    measure: str
    # The paragraphs that hold the formula and the criterion.
    formula: str
    paragraph: str
    limit_pct: Parameter[float]
    # An IRR has none: it passes instead by staying below its expected output.
    limit_mw: Parameter[float] | None
    required_pct: Parameter[float]

    @property
    def parameters(self) -> list[Parameter[Any]]:
        return [each for each in (self.limit_pct, self.limit_mw, self.required_pct) if each]


GENERATOR = Criterion("GREDP", "(2)", "(7)", t.X_PCT, t.Y_MW, t.REQUIRED_PCT)
PORTFOLIO = Criterion("GREDP", "(3)", "(7)", t.X_PCT, t.Y_MW, t.REQUIRED_PCT)
IRR = Criterion("GREDP", "(2)", "(8)", t.Z_PCT, None, t.IRR_REQUIRED_PCT)
LOAD = Criterion("CLREDP", "(4)", "(9)", t.X_PCT, t.Y_MW, t.REQUIRED_PCT)
STORAGE = Criterion("ESREDP", "(2)", "(7)", t.V_PCT, t.W_MW, t.REQUIRED_PCT)


def criterion(kind: UnitKind, rules: Rules) -> Criterion:
    if kind == "esr" and rules[t.STORAGE_SCORING] == "esredp":
        return STORAGE
    return {"irr": IRR, "group": IRR, "clr": LOAD, "portfolio": PORTFOLIO}.get(kind, GENERATOR)
