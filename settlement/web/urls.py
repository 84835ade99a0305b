from django.urls import path

from compliance.web.navigation import Link
from settlement.web import issued, quarters, statements

Link("Results", "Statements", "statements", rank=40)

urlpatterns = [
    path("statements/", statements.every, name="statements"),
    path("statements/month/<path:qse>/", statements.month, name="statement"),
    path("statements/day/<str:day>/<path:qse>/", statements.day, name="statement_day"),
    path("statements/quarter/<path:qse>/", quarters.quarter, name="statement_quarter"),
    path("statements/issue/", issued.issue, name="statement_issue"),
    path("statements/issued/<int:position>/", issued.frozen, name="statement_issued"),
]
