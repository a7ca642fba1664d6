import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.agency import TILE_SOURCE, schools


@pytest.fixture
def used(agency):
    agency.configure(TILE_SOURCE)
    agency.deliver("2026-03-01", schools())
    agency.night("2026-03-01")
    return agency


def files(root, folder):
    found = (path for path in (root / folder).rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(root): path.read_bytes() for path in found}


def test_a_restored_workspace_is_the_same_and_goes_on(used, tmp_path):
    project = used.root / "evaluation" / "园区" / "project.gpkg"
    project.parent.mkdir()
    with (
        closing(sqlite3.connect(project, isolation_level=None)) as gis,
        closing(sqlite3.connect(used.root / "emergency.gpkg", isolation_level=None)) as writer,
    ):
        # One has rows that are only in its write-ahead log; the other is in the middle of a transaction.
        gis.executescript("PRAGMA journal_mode = WAL; CREATE TABLE holes (n); INSERT INTO holes VALUES (7)")
        writer.executescript("BEGIN IMMEDIATE; DELETE FROM gpkg_contents")
        made = Path(used("backup", "--json").json["backup"])
    original, export, steps = used.root, used.export(), used.workspace.store.steps()

    used.root = tmp_path / "restored"
    assert "Its last run is 20260301-01" in used.cli("restore", made, used.root).out
    assert (used.export(), used.workspace.store.steps()) == (export, steps)
    # No backup holds the cache, which the restored workspace works out again.
    assert not (made / "snapshots" / "cache").exists()
    shutil.rmtree(original / "snapshots" / "cache")
    shutil.rmtree(used.root / "snapshots" / "cache", ignore_errors=True)
    for folder in ("reports", "snapshots"):
        assert files(used.root, folder) == files(original, folder) != {}
    with closing(sqlite3.connect(used.root / project.relative_to(original))) as copy:
        assert copy.execute("SELECT n FROM holes").fetchall() == [(7,)]
    with closing(sqlite3.connect(used.root / "emergency.gpkg")) as copy:
        assert copy.execute("SELECT count(*) FROM gpkg_contents").fetchone()[0] > 0
    used.deliver("2026-03-02", schools(33))
    assert used.night("2026-03-02")["counts"]["added"] == 3
    used("verify")


def test_nothing_is_ever_written_over(agency, tmp_path):
    made = Path(agency("backup", "--json").json["backup"])
    before = files(agency.root, "."), files(made, ".")
    assert "never written over" in agency.cli("restore", made, agency.root).err
    assert "never written over" in agency("backup", "--out", made, status=2).err
    assert "Keep backups somewhere else" in agency("backup", "--out", agency.root / "inbox/b", status=2).err
    assert "is not a workspace" in agency.cli("status", "-w", made).err
    assert "is no backup" in agency.cli("restore", agency.root, tmp_path / "new").err
    assert (files(agency.root, "."), files(made, ".")) == before


def test_a_damaged_backup_restores_nothing(agency, tmp_path):
    made, empty = Path(agency("backup", "--json").json["backup"]), tmp_path / "empty"
    empty.mkdir()
    whole = (made / "emergency.gpkg").read_bytes()
    (made / "emergency.gpkg").write_bytes(whole[:-1])
    refused = agency.cli("restore", made, empty)
    assert (refused.status, "emergency.gpkg is missing or has been altered" in refused.err) == (2, True)
    assert list(empty.iterdir()) == []
    (made / "emergency.gpkg").write_bytes(whole)
    assert (agency.cli("restore", made, empty).status, agency.cli("status", "-w", empty).status) == (0, 0)


def test_a_backup_that_fails_leaves_no_part(agency, monkeypatch):
    monkeypatch.setattr("seisync.store.geopackage._BUSY_TIMEOUT_S", 0.1)
    (agency.root / "evaluation" / "a.gpkg").touch()
    with closing(sqlite3.connect(agency.root / "evaluation" / "a.gpkg", isolation_level=None)) as gis:
        gis.execute("BEGIN EXCLUSIVE")
        assert "a.gpkg is locked" in agency("housekeeping", status=1).err
    assert list((agency.root / "backups").iterdir()) == []


def test_rotation_spares_manual_backups_and_stops_at_damage(used):
    used.configure("[housekeeping]\nkeep_backups = 1")
    manual = used("backup", "--json").json["backup"]
    first, second = (used("housekeeping", "--json").json for _ in range(2))
    assert second["dropped_backups"] == [first["backup"]]

    next(used.root.glob("snapshots/objects/*/*")).unlink()
    third = used("housekeeping", "--json").json
    assert "tiles/2026-03-01.1 is damaged" in third["warnings"][0]
    assert set(map(str, used.root.glob("backups/*"))) == {manual, second["backup"], third["backup"]}


@pytest.mark.parametrize("lost", ["snapshots", "snapshots/manifests/tiles"])
def test_the_last_backup_that_holds_a_lost_snapshot_is_not_rotated_out(used, lost):
    used.configure("[housekeeping]\nkeep_backups = 1")
    sound = used("housekeeping", "--json").json["backup"]
    shutil.rmtree(used.root / lost)
    after = used("housekeeping", "--json").json
    assert (after["dropped_backups"], Path(sound).is_dir()) == ([], True)
    assert "1 in all, such as tiles/2026-03-01.1" in after["warnings"][0]
