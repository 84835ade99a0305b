from importlib import import_module

from django.apps import AppConfig


class PagesConfig(AppConfig):
    """An app that adds pages. Its `urls` module is mounted at the root."""

    default = False


class WebConfig(AppConfig):
    name = "compliance.web"

    def ready(self) -> None:
        import_module("compliance.web.events")
