"""The GeoPackage's version, and the triggers that keep its spatial index."""

import pytest
import shapely

from seisync.store.geopackage import GeoPackage, encode

TRIGGERS = {10200: "1234", 10400: "24567"}


def point(lon):
    return encode(shapely.Point(lon, 37).wkb)


@pytest.fixture(params=TRIGGERS)
def store(request, tmp_path):
    """A new store, or one that an earlier seisync made as version 1.4, gets a layer."""
    (tmp_path / "store.gpkg").touch()
    backend = GeoPackage(tmp_path / "store.gpkg")
    with backend.connect(writing=True) as connection:
        backend.before_migrating(connection, 0)
        if request.param == 10400:
            connection.exec_driver_sql("PRAGMA user_version = 10400")
        backend.create_feature_table(connection, "shelter", "POINT", "")
        yield request.param, connection.exec_driver_sql


def test_the_triggers_are_those_of_the_files_version(store):
    version, run = store
    assert run("PRAGMA user_version").scalar() == version
    names = run("SELECT name FROM sqlite_master WHERE type = 'trigger' ORDER BY 1").scalars()
    assert [name.removeprefix("rtree_shelter_geom_") for name in names] == [
        *("delete", "insert", *(f"update{number}" for number in TRIGGERS[version]))
    ]


def test_the_index_follows_every_way_of_writing(store):
    _, run = store
    upsert = "INSERT INTO shelter (id, geom) VALUES ('A', ?) ON CONFLICT DO UPDATE SET geom = excluded.geom"
    for statement, values, indexed in [
        (upsert, (point(111),), [(1, 111)]),
        (upsert, (point(112),), [(1, 112)]),
        ("UPDATE shelter SET geom = NULL", (), []),
        ("UPDATE shelter SET geom = ?", (point(113),), [(1, 113)]),
        ("UPDATE shelter SET fid = 7", (), [(7, 113)]),
        ("DELETE FROM shelter", (), []),
    ]:
        run(statement, values)
        assert run("SELECT id, minx FROM rtree_shelter_geom").all() == indexed, statement
