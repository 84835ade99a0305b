"""The ledger's filters give the same events whether few match or many do."""

import pytest

from compliance.web import entries
from tests.web.scene import exported


@pytest.mark.parametrize("few", [2, 1000])
def test_each_filter_lists_the_newest_that_the_account_may_see(scene, monkeypatch, few):
    monkeypatch.setattr(entries, "_FEW", few)
    for name, day, resource in (("a", 5, "SLOW"), ("b", 6, "RIVAL"), ("c", 6, "STEADY")):
        start, end = (f"2025-10-0{day}T{hour}:00" for hour in (10, 11))
        fields = {"id": name, "until": end, "reason": "Ice", "resource": resource}
        scene.market.event("abnormal_period", start, by="clerk", **fields)

    def ids(account, **given):
        asked = given | {"type": "abnormal_period", "events.export": "csv"}
        return [row["id"] for row in exported(scene.client(account).get("/ledger/", asked))]

    assert ids("admin", by="clerk") == ["c", "b", "a"]
    assert ids("admin", first="2025-10-06", last="2025-10-06") == ["c", "b"]
    assert ids("admin", subject="alpha") == ids("own", by="clerk") == ["c", "a"]
    assert ids("admin", by="nobody") == ids("own", subject="BRAVO") == []
