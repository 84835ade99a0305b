from django.urls import path

from compliance.web.navigation import Link
from compliance.zonal.web import qses, system, tabs

Link("Results", "Zonal measures", "zonal", rank=50, shown=lambda page: bool(tabs.offered(page)))

urlpatterns = [
    path("zonal/", qses.scores, name="zonal"),
    path("zonal/proposals/", qses.proposals, name="zonal_proposals"),
    path("zonal/system/", system.system, name="zonal_system"),
    path("zonal/qses/<path:name>/", qses.one, name="zonal_qse"),
]
