"""Settings, all from the environment. docs/deployment.md lists the variables."""

from pathlib import Path
from urllib.parse import unquote

import environ

from config.home import find_home, secret_key, socket_folder
from config.service_settings import *
from config.web_settings import *

env = environ.Env()

HOME = find_home()
SECRET_KEY = env.str("BASEPOINT_SECRET_KEY", "") or secret_key(HOME)
KEY_FOLDER = Path(env.str("BASEPOINT_KEY_FOLDER", "") or HOME / "keys")
DEBUG = False

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "compliance",
    "settlement",
    *SERVICE_APPS,
    *WEB_APPS,
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "config.middleware.timed",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    *WEB_MIDDLEWARE,
    *SERVICE_MIDDLEWARE,
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                *WEB_CONTEXT_PROCESSORS,
            ]
        },
    }
]
ROOT_URLCONF = "config.urls"
WSGI_APPLICATION = "config.wsgi.application"

TIME_ZONE = "America/Chicago"
USE_I18N = False

# The database
EMBEDDED_DATABASE = not env.str("DATABASE_URL", "")
_embedded = {
    "ENGINE": "django.db.backends.postgresql",
    "HOST": str(socket_folder(HOME)),
    "PORT": 5432,
    "NAME": "postgres",
    "USER": "postgres",
}
_database = _embedded if EMBEDDED_DATABASE else env.db_url("DATABASE_URL")
# libpq writes a socket's folder as a percent-encoded host.
_database["HOST"] = unquote(str(_database["HOST"]))
DATABASES = {"default": _database | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# The broker: the one named, or the home's own while `serve` runs, or none.
_socket = socket_folder(HOME) / "valkey.sock"
EMBEDDED_BROKER = not env.str("REDIS_URL", "")
BROKER_ADDRESS = f"redis+socket://{_socket}" if EMBEDDED_BROKER else env.str("REDIS_URL")
BROKER_URL = None if EMBEDDED_BROKER and not _socket.exists() else BROKER_ADDRESS
BROKER_PREFIX = env.str("BASEPOINT_REDIS_PREFIX", "basepoint:")


def _storage(name: str, durable: bool) -> dict[str, object]:
    if bucket := env.str("BASEPOINT_S3_BUCKET", ""):
        options = {"bucket_name": bucket, "location": name, "file_overwrite": True}
        return {"BACKEND": "storages.backends.s3.S3Storage", "OPTIONS": options}
    return {
        "BACKEND": "config.storage.AtomicStorage",
        "OPTIONS": {"location": HOME / name, "durable": durable},
    }


STORAGES = {
    # Originals and series, named by their SHA-256. With the ledger, they are the truth.
    "files": _storage("files", durable=True),
    # Derived, and safe to delete.
    "cache": _storage("cache", durable=False),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}

# Static files are served from the installed packages, so there is nothing to collect.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

# HTTPS is assumed. `serve` turns it off when it listens on loopback for this machine alone.
HTTPS = env.bool("BASEPOINT_HTTPS", True)
PUBLIC_HOSTS = [each.strip() for each in env.list("BASEPOINT_HOSTS", default=[])]
ALLOWED_HOSTS = [*PUBLIC_HOSTS, "localhost", "127.0.0.1", "[::1]"]
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = HTTPS
SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if HTTPS else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS

_email = env.email_url("EMAIL_URL", default="consolemail://")
globals().update(_email)
DEFAULT_FROM_EMAIL = env.str("BASEPOINT_FROM_EMAIL", "basepoint@localhost")

METRICS_TOKEN = env.str("BASEPOINT_METRICS_TOKEN", "")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
        "json": {"()": "config.logs.JsonFormatter"},
    },
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": env.str("BASEPOINT_LOG_FORMAT", "text"),
        }
    },
    "root": {"handlers": ["stderr"], "level": env.str("BASEPOINT_LOG_LEVEL", "WARNING").upper()},
    "loggers": {"django": {"handlers": [], "level": "NOTSET"}},
}
