"""The zonal market's measures, computed from the ledger."""
