from django.urls import path, re_path
from django.views.decorators.cache import cache_page
from drf_spectacular.views import SpectacularJSONAPIView

from compliance.api import accounts, cases, evidence, imports, ledger, results
from compliance.api.base import not_found
from compliance.api.schema import Docs

urlpatterns = [
    path("schema/", cache_page(600)(SpectacularJSONAPIView.as_view()), name="api-schema"),
    path("docs/", Docs.as_view(url_name="api-schema"), name="api-docs"),
    path("login/", accounts.Login.as_view()),
    path("me/", accounts.Me.as_view()),
    path("tokens/", accounts.Tokens.as_view()),
    path("tokens/<str:key>/", accounts.OneToken.as_view()),
    path("accounts/", accounts.Accounts.as_view()),
    path("accounts/<str:name>/", accounts.OneAccount.as_view()),
    path("events/", ledger.Events.as_view()),
    path("events/<int:position>/", ledger.OneEvent.as_view()),
    path("event-types/", ledger.EventTypes.as_view()),
    path("previews/", ledger.Previews.as_view()),
    path("imports/", imports.Imports.as_view()),
    path("imports/<str:id>/", imports.OneImport.as_view(), name="api-import"),
    path("months/", results.Months.as_view()),
    path("reports/", results.Reports.as_view()),
    path("reports/<str:name>/<str:period>/", results.OneReport.as_view()),
    path("reports/<str:name>/<str:period>/reconciliation/", results.Reconciliation.as_view()),
    path("explain/<path:unit>/<str:time>/", results.Explain.as_view()),
    path("diff/<str:period>/", results.Diff.as_view()),
    # A sender's id may hold a slash, so the case itself comes last.
    path("cases/", cases.Cases.as_view()),
    path("cases/<path:id>/comments/", cases.Comments.as_view()),
    path("cases/<path:id>/review/", cases.Review.as_view()),
    path("cases/<path:id>/decision/", cases.Decide.as_view()),
    path("cases/<path:id>/withdrawal/", cases.Withdraw.as_view()),
    path("cases/<path:id>/document-requests/", cases.RequestDocuments.as_view()),
    path("cases/<path:id>/documents/", cases.Attach.as_view()),
    path("cases/<path:id>/preview/", cases.PreviewCase.as_view()),
    path("cases/<path:id>/", cases.OneCase.as_view()),
    path("documents/<str:id>/", cases.Document.as_view()),
    path("checkpoint/", evidence.Checkpoint.as_view()),
    path("proofs/inclusion/<int:position>/", evidence.Inclusion.as_view()),
    path("proofs/consistency/<int:old_size>/", evidence.Consistency.as_view()),
    path("bundles/<str:period>/", evidence.Bundle.as_view()),
    re_path("", not_found),
]
