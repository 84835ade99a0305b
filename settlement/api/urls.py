from django.urls import path

from settlement.api.statements import Statements

urlpatterns = [path("statements/", Statements.as_view())]
