import json
import zipfile
from datetime import date

import polars as pl
import pytest

from compliance.evidence import bundle_format, keys
from compliance.evidence.bundle_format import SIGNED
from compliance.evidence.checkpoint import encode
from compliance.ledger import files
from compliance.runs.models import Published
from tests.market import series
from tests.small_month import START


@pytest.fixture
def bundle(command, tmp_path):
    def write(*options):
        command("bundle", "2024-06", "--output", tmp_path / "bundle.zip", *options)
        return tmp_path / "bundle.zip"

    return write


def members(path):
    with zipfile.ZipFile(path) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def altered(path, changes):
    copy = path.with_name("altered.zip")
    with zipfile.ZipFile(copy, "w") as zipped:
        for name, data in (members(path) | changes).items():
            if data is not None:
                zipped.writestr(name, data)
    return copy


def signed_again(manifest):
    """What the operator, who has the key, could do."""
    text = json.dumps(manifest).encode()
    signature = encode(keys.signing_key().private.sign(SIGNED + text))
    return {"manifest.json": text, "manifest.sig": signature}


def test_a_bundle_is_recomputed_elsewhere_with_no_database(june, bundle, basepoint, command):
    mistake = june.event("abnormal_period", START, until="2024-06-03T11:00", reason="A mistake")
    june.void(mistake)
    june.event("abnormal_period", START, until="2024-06-03T10:20", reason="Test", qse="QRIVAL")
    path, key = bundle(), command("checkpoint", "--keys").split()[-1]
    done = basepoint("verify", "--bundle", path)
    assert "2 monthly" in done.stdout.partition("Recomputed, and as published:")[2]
    assert "not recomputed" not in done.stdout
    assert "That key came with the bundle" in done.stderr
    assert not (basepoint.home / "postgres").exists()

    manifest = json.loads(members(path)["manifest.json"])
    assert len(manifest["results"]) == Published.objects.count()
    assert manifest["rules"][0]["edition"] == "nodal"
    command("verify", "--bundle", path, "--key", key)
    other = "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k"
    assert "not the key given" in command("verify", "--bundle", path, "--key", other, fails=True)


def test_a_qses_bundle_names_no_rival_and_proves_its_share_of_charges(june, bundle, command):
    june.event("forced_outage", "2024-06-03T10:12", resource="RIVAL_1", frequency_deviation_hz=0.1)
    path = bundle("--qse", "qalpha")
    for name, data in members(path).items():
        text = data.decode() if "files/" not in name else pl.read_parquet(data).write_csv()
        assert "RIVAL" not in text, name
    assert b'"frequency_event"' in members(path)["events.jsonl"]

    recomputed, proved = command("verify", "--bundle", path).splitlines()[1:3]
    assert "1 monthly" in recomputed and "not recomputed" in proved
    shares = json.loads(members(path)["manifest.json"])["results"]
    (share,) = [each["row"] for each in shares if not each["recomputable"]]
    # RIVAL_1 pays for 25 MWh over its tolerance at $40, and QALPHA has three quarters of the load.
    assert share["net"] == "-750.00"


def test_series_imported_before_their_resources_go_to_their_own_qse(market, bundle, command):
    market.frequency(START, 60)
    market.steady("ALPHA_1", START, 60, 100.0)
    market.steady("RIVAL_1", START, 60, 130.0)
    market.register("ALPHA_1", qse="QALPHA")
    market.register("RIVAL_1", qse="QRIVAL")
    path = bundle("--qse", "QALPHA")
    assert b"RIVAL" not in members(path)["events.jsonl"]
    assert "1 monthly" in command("verify", "--bundle", path).splitlines()[1]


@pytest.mark.parametrize("corrected", [False, True])
def test_a_part_with_a_rivals_rows_is_left_out_and_what_read_it_is_named(
    market, bundle, command, corrected
):
    both = ("ALPHA_1", "RIVAL_1")
    if corrected:
        market.register(*both, qse="QALPHA")
    market.frequency(START, 60)
    market.table(
        pl.concat(series(START, 60, 4, resource=each, mw=100.0, status="ON") for each in both),
        pl.concat(series(START, 60, 300, resource=each, base_point_mw=100.0) for each in both),
    )
    market.register("ALPHA_1", qse="QALPHA")
    market.register("RIVAL_1", qse="QRIVAL")
    path = bundle("--qse", "QALPHA")
    for name, data in members(path).items():
        assert "files/" not in name or "RIVAL" not in pl.read_parquet(data).write_csv()
    assert b'["RIVAL_1",' not in members(path)["events.jsonl"]
    proved = command("verify", "--bundle", path).partition("but not recomputed")[2]
    assert "the monthly result of ALPHA_1 for 2024-06" in proved


def test_a_part_imported_before_its_resource_comes_with_its_void(market, bundle, command):
    market.frequency(START, 60)
    market.steady("ALPHA_1", START, 60, 100.0)
    market.telemetry("ALPHA_1", START, 60, 130.0)
    market.void(market.view.parts("telemetry", date(2024, 6, 3), ["ALPHA_1"])[-1])
    market.register("ALPHA_1", qse="QALPHA")
    assert "1 monthly" in command("verify", "--bundle", bundle("--qse", "QALPHA")).splitlines()[1]


def test_an_owners_bundle_names_the_joint_test_that_it_leaves_out(market, bundle, command):
    market.frequency(START, 60)
    for name in ("ALPHA", "RIVAL"):
        market.register(f"{name}_1", qse=f"Q{name}", split_of="JOINT")
        market.steady(f"{name}_1", START, 60, 100.0)
        market.event("vdi", START, resource=f"{name}_1", purpose="capacity_test")
    path = bundle("--qse", "QALPHA")
    assert b"RIVAL" not in members(path)["events.jsonl"] + members(path)["manifest.json"]
    assert "QSE's too: the capacity_test result of JOINT" in command("verify", "--bundle", path)
    assert "1 capacity_test" in command("verify", "--bundle", bundle()).splitlines()[1]


def test_a_later_engine_still_holds_each_row_to_its_event(june, bundle, command, monkeypatch):
    path = bundle()
    monkeypatch.setattr(bundle_format, "is_current", lambda announced: False)
    assert "but not recomputed" in command("verify", "--bundle", path)
    lie = json.loads(members(path)["manifest.json"].replace(b'"fail"', b'"pass"'))
    said = command("verify", "--bundle", altered(path, signed_again(lie)), fails=True)
    assert "RIVAL_1 for 2024-06 is not shown as it was published" in said


def test_any_change_to_a_bundle_is_found(june, bundle, command):
    path = bundle()
    held = members(path)
    events = held["events.jsonl"].splitlines(keepends=True)
    stored = next(name for name in held if name.startswith("files/"))
    lie = json.loads(held["manifest.json"].replace(b'"fail"', b'"pass"'))
    unchecked = lie | {"results": [each | {"recomputable": False} for each in lie["results"]]}
    without_files = json.loads(held["manifest.json"]) | {"files": []}
    for changes, said in (
        ({"events.jsonl": b"".join(events).replace(b"NODE_A", b"NODE_C")}, "was edited"),
        ({"events.jsonl": b"".join(events[1:])}, "was edited"),
        ({"events.jsonl": b"".join([events[0].replace(b"NODE_A", b"C"), *events])}, "was edited"),
        ({"events.jsonl": b"{}\n"}, "line 1, cannot be read"),
        ({"events.jsonl": None}, "has lost its events.jsonl"),
        ({stored: held[stored] + b" "}, "missing or was edited"),
        ({stored: None}, "missing or was edited"),
        ({"manifest.json": json.dumps(lie)}, "changed after it was signed"),
        ({"manifest.json": b"[]"}, "is not a bundle"),
        ({"manifest.sig": b"?"}, "changed after it was signed"),
        (signed_again(lie), "RIVAL_1 for 2024-06 is not shown as it was published"),
        (signed_again(unchecked), "RIVAL_1 for 2024-06 is not shown as it was published"),
        (signed_again(without_files), "cannot be recomputed"),
    ):
        assert said in command("verify", "--bundle", altered(path, changes), fails=True)
    path.write_bytes(path.read_bytes()[:-100])
    assert "is damaged" in command("verify", "--bundle", path, fails=True)


@pytest.mark.parametrize("options", [(), ("--qse", "QALPHA")])
def test_no_bundle_is_written_from_a_ledger_that_has_lost_a_file(
    june, command, empty_storage, tmp_path, options
):
    part = june.view.parts("telemetry", date(2024, 6, 3), ["ALPHA_1"])[0]
    (empty_storage / "files" / files.name_of(part.event.sha256)).unlink()
    said = command("bundle", "2024-06", "--output", tmp_path / "b.zip", *options, fails=True)
    assert "is missing" in said and said.endswith("run `basepoint verify`")


def test_a_month_with_no_results_is_refused_and_leaves_no_file(db, command, tmp_path):
    said = command("bundle", "2019-01", "--output", tmp_path / "b.zip", fails=True)
    assert said == "no result is published for 2019-01"
    assert list(tmp_path.iterdir()) == []
