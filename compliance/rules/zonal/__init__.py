"""The zonal market's measures: Resource Plans, Schedule Control Error, and the system."""
