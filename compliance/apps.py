import gc

from django.apps import AppConfig

import compliance
from compliance.discovery import discover


class ComplianceConfig(AppConfig):
    name = "compliance"

    def ready(self) -> None:
        # A month's events are many objects and no garbage. Python's default of 700 would go
        # through them all again and again as they are read.
        gc.set_threshold(10_000)
        discover(compliance)
