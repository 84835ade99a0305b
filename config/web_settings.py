"""The pages."""

from importlib.resources import files

# The `urls` module of each `PagesConfig` among these is mounted at the root.
WEB_APPS = [
    "django_htmx",
    "compliance.web",
    "settlement.web",
    "compliance.zonal.web",
]
# Runs after Django's own middleware.
WEB_MIDDLEWARE = ["compliance.web.middleware.content_security_policy"]
WEB_CONTEXT_PROCESSORS: list[str] = []

LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"
STATICFILES_DIRS = [("fonts", str(files("fontpkg_inter") / "files"))]
AXES_LOCKOUT_TEMPLATE = "web/locked_out.html"
