"""Small appends that share a transaction answer as if each had gone alone."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import OperationalError, connection

from compliance.errors import Conflict, Unknown
from compliance.ledger import turns
from compliance.ledger.event import parse
from compliance.ledger.models import Entry
from tests.ledger.test_ledger import storm


def together(*batches):
    """Each batch's receipt or error, when all have queued in this order behind one turn."""

    def send(number):
        try:
            return turns.append_in_turn([parse(e) for e in batches[number]], f"client {number}")
        except Exception as error:
            return error
        finally:
            connection.close()

    with ThreadPoolExecutor(len(batches)) as pool:
        with turns._turn:
            sent = []
            for number in range(len(batches)):
                sent.append(pool.submit(send, number))
                while len(turns._waiting) <= number and not sent[-1].done():
                    time.sleep(0.001)
        return [each.result() for each in sent]


def ledger():
    return list(Entry.objects.order_by("position").values_list("event_id", "recorded_by"))


def transactions():
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(DISTINCT xmin::text) FROM compliance_event")
        return cursor.fetchone()[0]


def test_those_that_wait_are_recorded_at_once_each_under_its_own_author(transactional_db):
    first, retry, last = together([storm("a"), storm("b")], [storm("a")], [storm("c")])
    assert ledger() == [("a", "client 0"), ("b", "client 0"), ("c", "client 2")]
    assert transactions() == 1
    assert [each.position for each in (*first.new, *last.new)] == [1, 2, 3]
    assert (retry.new, retry.events[0].position) == ([], 1)


def test_one_that_is_refused_costs_the_others_nothing(transactional_db):
    good, bad, other = together(
        [storm("a")], [storm("b"), storm("x", resource="NONE")], [storm("c")]
    )
    assert isinstance(bad, Unknown) and bad.index == 1
    assert sorted(ledger()) == [("a", "client 0"), ("c", "client 2")]
    assert (good.new[0].id, other.new[0].id) == ("a", "c")


def test_of_two_that_contradict_each_other_one_wins(transactional_db):
    answers = together([storm("a", "Ice")], [storm("a", "Heat")])
    assert sorted(isinstance(each, Conflict) for each in answers) == [False, True]
    assert len(ledger()) == 1


def test_a_lost_database_is_told_to_all_and_none_is_tried_again(transactional_db, monkeypatch):
    def lost(batches):
        raise OperationalError("the connection was lost")

    monkeypatch.setattr(turns, "append_each", lost)
    monkeypatch.setattr(turns, "append", lambda *a, **k: pytest.fail("it was tried again"))
    answers = together([storm("a")], [storm("b")])
    assert [type(each) for each in answers] == [OperationalError] * 2
    assert not turns._waiting
