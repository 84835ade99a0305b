import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from django.db import IntegrityError, connection, transaction

from compliance.errors import Conflict, Refused, Unknown
from compliance.ledger import database, visibility
from compliance.ledger.append import append
from compliance.ledger.event import EVENT_TYPES, parse
from compliance.ledger.events.grid import AbnormalPeriod, EeaDeclared, FrequencyEvent
from compliance.ledger.models import Entry
from compliance.ledger.recorded import decode

STORM = {"type": "abnormal_period", "at": "2024-06-03T10:00", "until": "2024-06-03T11:00"}


def storm(id, reason="Storm", **more):
    return STORM | {"id": id, "reason": reason} | more


def standing(declared=AbnormalPeriod, as_of=None):
    return [each.id for each in database.as_of(as_of).events(declared)]


@pytest.mark.parametrize("role", ["origin", "replica"])
@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE compliance_event SET recorded_by = 'somebody else'",
        "DELETE FROM compliance_event",
        "TRUNCATE compliance_event",
    ],
)
def test_raw_sql_cannot_change_the_ledger(market, sql, role):
    market.events(storm("a"))
    with connection.cursor() as cursor:
        cursor.execute(f"SET LOCAL session_replication_role = {role}")
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            cursor.execute(sql)
    assert Entry.objects.get().recorded_by == "tester"


def test_raw_sql_cannot_leave_a_hole(market):
    market.events(storm("a"))
    entry = Entry.objects.get()
    entry.position, entry.event_id = 3, "b"
    with pytest.raises(IntegrityError, match="hole"), transaction.atomic():
        entry.save(force_insert=True)


def test_writers_at_once_get_contiguous_positions(transactional_db):
    def write(client):
        for n in range(10):
            append([parse(storm(f"{client}-{n}")), parse(storm("shared"))], f"client {client}")
        connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    entries = list(Entry.objects.order_by("position"))
    assert [each.position for each in entries] == list(range(1, 42))
    assert [each.recorded_at for each in entries] == sorted(each.recorded_at for each in entries)


def test_the_leaf_hash_covers_canonical_salted_bytes(market):
    market.events(storm("a", "Tormenta eléctrica"), storm("b", "Tormenta eléctrica"))
    first, second = Entry.objects.order_by("position")
    body = bytes(first.body)
    stored = json.loads(body)
    assert bytes(first.leaf_hash) == hashlib.sha256(b"\0" + body).digest()
    assert body.decode() == json.dumps(
        stored, sort_keys=True, separators=(",", ":"), ensure_ascii=False
    )
    assert (stored["position"], stored["version"], stored["recorded_by"]) == (1, 1, "tester")
    assert stored["salt"] != json.loads(bytes(second.body))["salt"]


def test_a_retry_is_harmless_and_other_content_is_refused(market):
    (first,) = market.events(storm("a"))
    (again,) = market.events(storm("a", at="2024-06-03T15:00:00Z"))
    assert (again.position, database.head()) == (first.position, 1)
    with pytest.raises(Conflict, match="'a' already names an event with other content"):
        market.events(storm("a", "Ice"))


def test_a_batch_is_recorded_whole_or_not_at_all(market):
    with pytest.raises(Unknown) as refused:
        market.events(storm("a"), storm("b", resource="NOBODY"))
    assert (refused.value.index, database.head()) == (1, 0)


def test_voiding_a_correction_brings_back_what_it_corrected(market):
    market.events(storm("a"), storm("b", replaces="a"))
    (third,) = market.events(storm("c", replaces="b"))
    market.void(third)
    assert [standing(as_of=n) for n in range(5)] == [[], ["a"], ["b"], ["c"], ["b"]]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (storm("x", replaces="a"), "already been corrected or voided by 'b'"),
        (storm("x", replaces="nothing"), "no event has the id 'nothing'"),
        ({"type": "eea_ended", "at": "2024-06-03", "replaces": "b"}, "keeps the type"),
        ({"type": "event_voided", "at": "2024-06-03", "event": "v", "reason": "?"}, "cannot be"),
    ],
)
def test_only_a_standing_event_can_be_amended(market, event, message):
    void = {"type": "event_voided", "id": "v", "at": "2024-06-04", "event": "z", "reason": "Wrong"}
    market.events(storm("a"), storm("b", replaces="a"), storm("z"), void)
    with pytest.raises(Refused, match=message):
        market.events(event)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"type": "abnormal_priod"}, "did you mean abnormal_period"),
        ({"until": "2024-06-03T10:00"}, "until .* must be after at"),
        ({"at": "2024-03-10T02:30"}, "at: 2024-03-10T02:30:00 does not exist"),
        ({"until": "2024-11-03T01:30"}, "happens twice: write 2024-11-03T01:30:00-05:00 or"),
        ({"reason": " "}, "reason: abnormal_period requires it"),
        ({"reason": "a\0b"}, "reason: it holds a character"),
        ({"resorce": "A"}, "did you mean resource"),
        ({"type": "result_published"}, "only by Basepoint itself"),
    ],
)
def test_a_bad_event_is_refused_with_its_field_and_cause(change, message):
    with pytest.raises(Refused, match=message):
        parse(storm("a") | change)


def test_an_old_version_is_upcast_on_read_and_a_later_one_refused(market, monkeypatch):
    market.event("eea_declared", "2024-06-03T10:00", level=1)
    body = bytes(Entry.objects.get().body)
    with pytest.raises(Refused, match="later release"):
        decode(body.replace(b'"version":1', b'"version":2'))

    monkeypatch.setitem(EVENT_TYPES, "eea_declared", EeaDeclared)

    class Renamed(EeaDeclared):
        type = "eea_declared"
        version = 2
        step: int

        @classmethod
        def upcast(cls, version, content):
            return content | {"step": content["level"] * 10}

    assert decode.__wrapped__(body).event.step == 10


def test_as_of_takes_a_position_or_a_time(market):
    (first,) = market.events(storm("a"))
    market.events(storm("b"))
    assert standing(as_of="1") == standing(as_of=first.recorded_at.isoformat()) == ["a"]
    assert standing(as_of=first.recorded_at - timedelta(seconds=1)) == []
    assert standing(as_of=datetime.now(UTC).date().isoformat()) == ["a", "b"]
    with pytest.raises(Refused, match="no position 3: the ledger holds 2"):
        database.as_of("3")


def test_a_forced_outages_public_record_names_nobody_and_follows_it(market):
    market.register("TRIPPED")
    outage = {"resource": "TRIPPED", "frequency_deviation_hz": -0.09}
    market.event("forced_outage", "2024-06-03T10:00", id="TRIPPED-1", **outage)
    (seen,) = visibility.entries(market.view, "QB")
    assert seen.type == "frequency_event"
    assert b"TRIPPED" not in bytes(seen.body) and b"QA" not in bytes(seen.body)

    def public_hours():
        return [each.event.at.hour for each in market.view.events(FrequencyEvent)]

    later = market.event("forced_outage", "2024-06-03T11:00", replaces="TRIPPED-1", **outage)
    assert public_hours() == [16]
    market.void(later)
    assert public_hours() == [15]
    assert all(b"TRIPPED" not in bytes(e.body) for e in visibility.entries(market.view, "QB"))
    with pytest.raises(Refused, match="public record"):
        market.void(seen.recorded)


def test_a_qse_sees_a_resources_events_only_for_its_own_days(market):
    market.register("SOLD")
    market.register("SOLD", qse="QB", effective_from="2024-06-15")
    for day in (14, 15):
        market.event("forced_derate", f"2024-06-{day}T10:00", id=f"on {day}", resource="SOLD")
    view = market.view
    for qse, expected in (("QA", ["on 14"]), ("QB", ["on 15"]), ("QC", [])):
        queried = visibility.entries(view, qse).filter(type="forced_derate")
        checked = [e.event_id for e in Entry.objects.all() if view.visible(e.recorded, qse)]
        assert (
            [e.event_id for e in queried] == [e for e in checked if e.startswith("on ")] == expected
        )
