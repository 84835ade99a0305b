"""A real worker on a real broker."""

from compliance.ledger.models import Entry
from compliance.runs import staleness, tasks
from compliance.runs.models import Owed, Piece
from config.broker import live_workers
from config.celery import app
from tests.processes import wait_for
from tests.small_month import START, record_small_month, verdict


def test_an_event_and_its_void_each_reach_the_published_verdict(worker, market):
    record_small_month(market)
    assert verdict("RIVAL_1") == "fail"
    excuse = market.event(
        "abnormal_period", START, until="2024-06-03T11:00", reason="Test", resource="RIVAL_1"
    )
    wait_for(lambda: verdict("RIVAL_1") != "fail")
    market.void(excuse)
    wait_for(lambda: verdict("RIVAL_1") == "fail")
    assert verdict("ALPHA_1") == "pass"
    assert live_workers() == 1


def test_the_schedules_task_closes_a_month_that_has_ended_once(worker, market, client):
    market.register("UNIT_1")
    market.steady("UNIT_1", START, 10, 100.0)
    for _ in range(2):
        app.send_task("basepoint.close_months")
    closings = Entry.objects.filter(type="month_closed")
    wait_for(lambda: closings.exists() and verdict("UNIT_1") and not staleness.backlog().waiting)
    assert [each.recorded.event.month for each in closings] == ["2024-06"]
    assert client.get("/healthz").json() == {
        "status": "ok",
        "database": True,
        "broker": True,
        "workers": 1,
        "waiting_jobs": 0,
        "oldest_waiting_seconds": 0,
        "failed_jobs": 0,
    }


def test_whichever_measure_comes_first_shares_out_the_terms(empty_storage, market, monkeypatch):
    market.register("UNIT_1")
    for day in ("2024-06-03", "2024-06-05"):
        market.steady("UNIT_1", f"{day}T10:00", 5, 100.0)
    staleness.collect()
    sent = []
    monkeypatch.setattr(tasks.compute_piece, "delay", sent.append)
    tasks.recompute("2024-06", "settlement")
    assert [Piece.objects.get(pk=each).day.day for each in sent] == [3, 5]
    assert Owed.objects.filter(measure="settlement").exists()


def test_every_task_on_the_schedule_exists():
    app.loader.import_default_modules()
    assert {each["task"] for each in app.conf.beat_schedule.values()} <= set(app.tasks)
