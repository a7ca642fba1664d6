import sqlite3
import stat
import threading
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
import shapely
import sqlalchemy as sa

from seisync.errors import ConflictError
from seisync.pipeline import Request, update_from_file
from seisync.reading import ReadOptions
from seisync.store import FORMAT_VERSION, features, schema
from tests.agency import schools, shifted

pytestmark = pytest.mark.both_stores
SCHOOLS = schools(12)


def table(agency):
    return agency.table().set_index("id").drop(columns="fid", errors="ignore")


@pytest.mark.one_store
def test_gdal_reads_the_store_as_cgcs2000_layers_with_a_working_index(agency):
    agency.configure('[approval]\nmove = "auto"')
    agency.load([SCHOOLS[0] | {"lon": "", "lat": ""}, *SCHOOLS[1:]])
    moved = shifted(SCHOOLS[1], 400)
    agency.update([SCHOOLS[0], moved, *SCHOOLS[3:]])
    agency.accept("--all")
    path = agency.root / "emergency.gpkg"
    assert dict(pyogrio.list_layers(path)) == {"middle_school": "Point", "seisync_runs": None}
    info = pyogrio.read_info(path, layer="middle_school")
    assert (info["crs"], info["features"], info["capabilities"]["fast_spatial_filter"]) == (
        "EPSG:4490",
        11,
        True,
    )

    def around(row):
        box = (row["lon"] - 1e-4, row["lat"] - 1e-4, row["lon"] + 1e-4, row["lat"] + 1e-4)
        return list(gpd.read_file(path, layer="middle_school", bbox=box)["id"])

    assert [around(row) for row in (SCHOOLS[0], moved, SCHOOLS[1], SCHOOLS[2])] == [["S1"], ["S2"], [], []]
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("SELECT rtreecheck('rtree_middle_school_geom')").fetchone() == ("ok",)
        assert connection.execute("SELECT count(*) FROM rtree_middle_school_geom").fetchone() == (11,)


def test_the_migrations_make_the_tables_that_the_queries_use(agency):
    with agency.workspace.store.reading() as connection:
        assert schema.stored_version(connection, "store") == FORMAT_VERSION == 2
        for used in (schema.RUNS, schema.STEPS, schema.CHANGES, schema.RECORDS, schema.LINKS, schema.REVIEWS):
            assert [
                column["name"] for column in sa.inspect(connection).get_columns(used.name)
            ] == used.c.keys()


def test_a_store_from_a_later_version_is_refused_untouched(agency):
    path = agency.workspace.store.path
    agency.edit("UPDATE seisync_format SET version_num = '99'")
    before = path and path.read_bytes()
    assert "Install a later seisync" in agency("status", status=2).err
    assert (path and path.read_bytes()) == before


@pytest.mark.one_store
def test_a_foreign_damaged_or_missing_database_gets_a_clear_error(agency):
    agency.load(SCHOOLS)
    path = agency.root / "emergency.gpkg"
    agency("export", "--layer", "middle_school", "--out", agency.folder / "theirs.gpkg")
    (agency.folder / "theirs.gpkg").replace(path)
    assert "was not made by seisync" in agency("status", status=2).err
    path.write_bytes(b"not a database" * 100)
    assert "restore a backup" in agency("status", status=1).err
    path.unlink()
    assert "is missing" in agency("status", status=2).err


def test_the_workspace_is_its_owners_alone(agency):
    assert stat.S_IMODE(agency.root.stat().st_mode) == 0o700


def test_a_failure_part_way_through_publishing_leaves_nothing(agency, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(type(agency.workspace.store.backend), "after_writing_features", fail)
        assert "No space left" in agency.update(SCHOOLS, status=1)["problems"][0]
    store, layer = agency.workspace.store, agency.workspace.layer("middle_school")
    assert (store.tallies(), store.changes(), store.state(layer).links) == ({}, [], {})
    with store.reading() as connection:
        assert features.stored_columns(connection, layer) is None
    assert agency.update(SCHOOLS)["counts"]["added"] == 12


def test_a_plan_made_against_an_older_state_is_refused(agency):
    agency.load(SCHOOLS[:6])
    store = agency.workspace.store
    stale = store.state(agency.workspace.layer("middle_school"))
    agency.update(SCHOOLS)
    with pytest.raises(ConflictError, match="changed by another run"):
        store.publish(store.steps()[-1], stale, stale)


def test_two_runs_at_once_add_each_site_once(agency):
    path, reports = agency.file(SCHOOLS), []
    agency.update(SCHOOLS[:1])

    def run():
        request = Request(mode="full-load")
        reports.append(
            update_from_file(agency.workspace, path, "middle_school", request, ReadOptions(crs="cgcs2000"))
        )

    threads = [threading.Thread(target=run) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(report.status for report in reports) == ["published", "unchanged", "unchanged"]
    assert len(agency.records()) == 12


def test_an_outside_edit_is_never_overwritten_and_can_be_adopted(agency):
    rows = [row | {"address": "旧街1号"} for row in SCHOOLS]
    agency.update(rows)
    edited = next(key for key, row in agency.records().items() if row["name"] == rows[0]["name"])
    agency.edit(f"UPDATE middle_school SET address = '手改5号' WHERE id = '{edited}'")
    delivery = [row | {"address": "新街8号"} for row in SCHOOLS]
    result = agency.update(delivery, "--waive", "change.overwritten_share", "--reason", "街道更名")
    assert result["counts"]["updated"] == 11
    assert "edited outside seisync" in result["problems"][0]
    assert table(agency).loc[edited, "address"] == "手改5号"

    assert agency("adopt", "--json").json["counts"]["edited"] == 1
    assert agency.update(delivery)["status"] == "unchanged"
    assert (agency.records()[edited]["address"], agency.records()[edited]["confirmed_by"]) == (
        "手改5号",
        "operator",
    )


def edit_in_a_gis(agency):
    agency.edit("UPDATE middle_school SET geom = :geom WHERE id = 'S1'", shapely.Point(112.5, 37.7))
    agency.edit("DELETE FROM middle_school WHERE id = 'S2'")
    agency.edit(
        "INSERT INTO middle_school (geom, name) VALUES (:geom, '鹤汀中学')", shapely.Point(112.4, 37.6)
    )
    agency.edit("ALTER TABLE middle_school ADD COLUMN 操场 TEXT")
    agency.edit("UPDATE middle_school SET 操场 = '有' WHERE id = 'S3'")


def test_adopting_moved_deleted_and_added_rows_and_a_new_column(agency):
    agency.load(SCHOOLS)
    agency.update(SCHOOLS)
    edit_in_a_gis(agency)
    agency("adopt")
    records = agency.records()
    assert (records["S1"]["lon"], "S2" in records, records["S3"]["操场"]) == ("112.5", False, "有")
    assert (records["MID-000001"]["name"], records["MID-000001"]["origin"]) == ("鹤汀中学", "operator")
    assert sorted(table(agency).index) == sorted(records)
    assert agency.update(SCHOOLS)["status"] == "unchanged"


def test_discarding_puts_the_rows_back_and_reports_what_they_held(agency):
    agency.load(SCHOOLS)
    before = table(agency)
    edit_in_a_gis(agency)
    assert (
        "edited outside seisync"
        in agency("rollback", agency("runs", "--json").json["runs"][0]["run"], status=1).err
    )
    report = agency("adopt", "--discard", "--json").json["report"]
    assert table(agency)[before.columns].sort_index().equals(before.sort_index())
    assert "鹤汀中学" in Path(report).read_text(encoding="utf-8")
