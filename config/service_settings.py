"""Accounts, review and the API."""

SERVICE_APPS: list[str] = []
# Runs after Django's own middleware.
SERVICE_MIDDLEWARE: list[str] = []
