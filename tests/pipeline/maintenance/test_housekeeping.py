import datetime as dt
import shutil

import pytest

from seisync import clock
from seisync.pipeline.verify import dropped_snapshot_ids
from tests.agency import TILE_SOURCE, schools

pytestmark = pytest.mark.both_stores


@pytest.fixture
def on(monkeypatch):
    def set_date(date):
        moment = dt.datetime.fromisoformat(f"{date}T02:00+08:00")
        monkeypatch.setattr(clock, "now", lambda: moment)

    return set_date


def due(agency):
    return agency("housekeeping", "--dry-run", "--json").json["dropped_snapshots"]


@pytest.mark.slow
def test_retention_drops_only_what_nothing_needs(agency, on):
    agency.configure(TILE_SOURCE)
    on("2026-03-06")
    agency.load(schools(28))
    # The first and third are the same bytes. The fourth is what the layer stands on: the rest are blocked.
    for day, count in enumerate([30, 31, 30, 32, 5, 6], 1):
        agency.deliver(f"2026-03-0{day}", schools(count))
    agency.night("2026-03-06", status=3)
    on("2026-06-01")
    assert due(agency) == []

    agency.configure("[housekeeping]\nkeep_days = 30")
    on("2026-04-05")
    assert due(agency) == []
    on("2026-06-01")
    assert due(agency) == [f"tiles/2026-03-0{day}.1" for day in (1, 2, 3, 5)]
    agency.night("2026-03-03")
    expected = [f"tiles/2026-03-0{day}.1" for day in (1, 2, 5)]
    assert (due(agency), dropped_snapshot_ids(agency.workspace)) == (expected, set())

    def objects():
        return set(agency.root.glob("snapshots/objects/*/*"))

    before, export = objects(), agency.export("--as-of", "2026-03-02")
    assert agency("housekeeping", "--json").json["dropped_snapshots"] == expected
    store, after = agency.workspace.snapshots, objects()
    assert (len(before - after), dropped_snapshot_ids(agency.workspace)) == (2, set(expected))
    assert [fault for snapshot in store.list("tiles") for fault in store.check(snapshot)] == []
    assert agency.export("--as-of", "2026-03-02") == export

    # Even with its memory of the inbox lost, a source does not take the old deliveries again.
    shutil.rmtree(agency.root / "snapshots" / "state")
    assert "Retention has dropped tiles/2026-03-02.1" in agency.night("2026-03-02")["layers"][0]["message"]
    assert (objects(), len(store.list("tiles")), due(agency)) == (after, 6, [])
    assert agency("backup", "--json").json["warnings"] == []
    assert "retention has removed: 3." in agency("verify").out


def test_an_unprocessed_snapshot_is_kept_however_old(agency, on):
    agency.configure(f"{TILE_SOURCE}[sources.tiles.layers.primary_school]\n[housekeeping]\nkeep_days = 1")
    on("2026-03-02")
    agency.deliver("2026-03-01", schools(30))
    agency.deliver("2026-03-02", schools(31))
    agency.night("2026-03-02", "--layer", "middle_school")
    on("2026-06-01")
    assert due(agency) == []
    settings = agency.root / "seisync.toml"
    settings.write_bytes(settings.read_bytes().replace(b"[sources.tiles.layers.primary_school]", b""))
    assert due(agency) == ["tiles/2026-03-01.1"]


def test_a_dropped_file_given_again_by_hand_is_kept_again(agency):
    store, path = agency.workspace.snapshots, agency.file(schools())
    snapshot = store.add("file-square", dt.date(2026, 3, 1), path)
    assert store.drop([snapshot], "operator") == path.stat().st_size
    assert store.add("file-square", dt.date(2026, 3, 1), path) == snapshot
    with store.open(snapshot) as stored:
        assert stored.read_bytes() == path.read_bytes()
