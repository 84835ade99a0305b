from django.urls import include, path

from compliance.health import healthz, metrics

urlpatterns = [
    path("healthz", healthz),
    path("metrics", metrics),
    path("api/v1/", include("settlement.api.urls")),
    path("api/v1/", include("compliance.api.urls")),
    path("", include("compliance.web.urls")),
]
