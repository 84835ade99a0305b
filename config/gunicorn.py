"""Gunicorn's settings: `gunicorn -c python:config.gunicorn`."""

import os

from config.lifeline import follow_parent

wsgi_app = "config.wsgi:application"
worker_class = "gthread"
workers = int(os.environ.get("WEB_CONCURRENCY", "2"))
threads = 4
# Each process loads the app after the fork, since Polars does not survive one.
preload_app = False
timeout = 120
graceful_timeout = 5
loglevel = "warning"
control_socket_disable = True


def when_ready(server: object) -> None:
    follow_parent()
