from django.apps import AppConfig

import compliance
from compliance.discovery import discover


class ComplianceConfig(AppConfig):
    name = "compliance"

    def ready(self) -> None:
        discover(compliance)
