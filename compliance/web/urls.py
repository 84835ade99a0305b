from django.apps import apps
from django.contrib.auth.views import LoginView, LogoutView
from django.urls import include, path

from compliance.web.apps import PagesConfig
from compliance.web.navigation import Link
from compliance.web.views import (
    accounts,
    alerts,
    capacity,
    cases,
    imports,
    intervals,
    ledger,
    month,
    queues,
    recording,
    registry,
    reports,
    units,
)

Link("Results", "The month", "home", 10)
Link("Results", "Emergency alerts", "eea", 20)
Link("Results", "Capacity tests", "capacity_tests", 30)
Link("Results", "What if", "what_if", 60)
Link("Results", "Reports", "reports", 70)
Link("Review", "Findings", "findings", 10)
Link("Review", "Requests and filings", "requests", 20)
Link("Review", "Disputes", "disputes", 25)
Link("Review", "Doubtful results", "attention", 30)
Link("Review", "Deadlines", "deadlines", 40)
Link("Records", "Ledger", "ledger", 10)
Link("Records", "Record an event", "record_index", 20, shown=lambda page: not page.as_of)
Link("Records", "Import", "import", 30, ("admin",))
Link("Records", "Data coverage", "coverage", 40)
Link("Set-up", "Resources and groups", "resources", 10)
Link("Set-up", "Parameters", "parameters", 20)
Link("Set-up", "Accounts", "accounts", 30, ("admin",))
Link("Set-up", "Background work", "backlog", 40, ("admin",))

# Names and ids may hold slashes, so each comes last in its path.
own_patterns = [
    path("login/", LoginView.as_view(template_name="web/login.html"), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("", month.home, name="home"),
    path("reviewed/", month.mark_reviewed, name="mark_reviewed"),
    path("freshness/", month.freshness, name="freshness"),
    path("monthly-report/", month.printed, name="printed"),
    path("units/<path:name>/", units.unit, name="unit"),
    path("causes/<path:name>/", units.causes, name="causes"),
    path("intervals/<path:name>/", intervals.interval, name="interval"),
    path("eea/", alerts.eea, name="eea"),
    path("capacity-tests/", capacity.capacity_tests, name="capacity_tests"),
    path("capacity-tests/<path:vdi>/", capacity.capacity_test, name="capacity_test"),
    path("what-if/", reports.what_if, name="what_if"),
    path("changes/", reports.changes, name="changes"),
    path("reports/", reports.index, name="reports"),
    path("reports/<name>/", reports.report, name="report"),
    *(
        path(f"{name}/", queues.queue, {"name": name}, name=name)
        for name in ("findings", "requests", "disputes")
    ),
    path("doubtful/", queues.attention, name="attention"),
    path("deadlines/", queues.deadlines, name="deadlines"),
    path("background/", queues.backlog, name="backlog"),
    path("cases/<path:name>/", cases.case, name="case"),
    path("case-previews/<path:name>/", cases.preview, name="case_preview"),
    path("documents/<path:name>/", cases.document, name="document"),
    path("ledger/", ledger.ledger, name="ledger"),
    path("ledger/<int:position>/", ledger.event, name="event"),
    path("ledger/<int:position>/effects/", ledger.effects, name="effects"),
    path("ledger/id/<path:name>/", ledger.event_by_id, name="event_by_id"),
    path("checkpoint/", ledger.checkpoint, name="checkpoint"),
    path("bundle/", ledger.bundle, name="bundle"),
    path("record/", recording.index, name="record_index"),
    path("record/<name>/", recording.record, name="record"),
    path("record/<name>/preview/", recording.preview, name="preview"),
    path("import/", imports.imports, name="import"),
    path("import/uploads/", imports.progress, name="uploads"),
    path("coverage/", registry.coverage, name="coverage"),
    path("resources/", registry.resources, name="resources"),
    path("parameters/", registry.parameters, name="parameters"),
    path("accounts/", accounts.index, name="accounts"),
    path("accounts/<path:name>/", accounts.account, name="account"),
    path("profile/", accounts.profile, name="profile"),
]
_added = (each.name for each in apps.get_app_configs() if isinstance(each, PagesConfig))
urlpatterns = [*own_patterns, *(path("", include(f"{name}.urls")) for name in _added)]
