"""Registers settlement's reports."""

from settlement.runs import issued_reports, reports

__all__ = ["issued_reports", "reports"]
