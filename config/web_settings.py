"""The pages."""

WEB_APPS: list[str] = []
# Runs after Django's own middleware.
WEB_MIDDLEWARE: list[str] = []
WEB_CONTEXT_PROCESSORS: list[str] = []
