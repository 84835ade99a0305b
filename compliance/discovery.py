"""Finds each area's declarations, so that no central list has to name them."""

import pkgutil
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_DECLARATIONS = (
    "thresholds",
    "parameters",
    "events",
    "measures",
    "reports",
    "explain",
    "causes",
    "receivers",
)


def discover(app: ModuleType) -> None:
    """Import the declaring modules of an app and of each package directly in it."""
    areas = [each.name for each in pkgutil.iter_modules(app.__path__) if each.ispkg]
    for name in _DECLARATIONS:
        for package in (app.__name__, *(f"{app.__name__}.{area}" for area in areas)):
            # Their modules of these names are views, which load with the URLs.
            if not package.endswith((".api", ".web")) and _has(package, name):
                import_module(f"{package}.{name}")


def _has(package: str, name: str) -> bool:
    module = import_module(package)
    return hasattr(module, "__path__") and find_spec(f"{package}.{name}") is not None
