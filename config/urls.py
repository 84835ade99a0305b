from importlib.util import find_spec

from django.urls import include, path

from compliance.health import healthz


def _exists(module: str) -> bool:
    return bool(find_spec(module.rpartition(".")[0]) and find_spec(module))


urlpatterns = [path("healthz", healthz)] + [
    path(prefix, include(module))
    for prefix, module in (("api/v1/", "compliance.api.urls"), ("", "compliance.web.urls"))
    if _exists(module)
]
