from django.apps import AppConfig

import settlement
from compliance.discovery import discover


class SettlementConfig(AppConfig):
    name = "settlement"

    def ready(self) -> None:
        discover(settlement)
