"""What GDAL has read of a tile is cached under its hash, and that changes no reading."""

import datetime as dt
import sqlite3
import warnings
from contextlib import closing

import geopandas as gpd
import pyogrio
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from seisync.cache import Cache, caching_in
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from seisync.sources import describe
from seisync.sources.manifest import SnapshotFile

TYPES = ["2090101", "2090102", "2070101"]


def read(folder, types, cache):
    hash_of = describe("tiles", dt.date(2026, 3, 1), folder).hash_of
    with caching_in(cache):
        found = read_records(folder, None, ReadOptions(crs="cgcs2000", types=types), hash_of=hash_of)
    return found.records.to_csv(), found.quarantine.to_csv(), found.filtered, found.notes, found.tiles


@pytest.fixture
def deliveries(tmp_path, write_tile):
    """Their tiles have the same names and row numbers, and other contents."""
    for shift in range(3):
        rows = [
            (n, TYPES[(n + shift) % 3], f"云岭{shift}{n}", 112.1 + n / 10, 37.5) for n in range(4 + shift)
        ]
        write_tile(f"{shift}/N37E112.gpkg", rows)
    return [tmp_path / str(shift) for shift in range(3)]


@settings(max_examples=12, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 2), st.sets(st.sampled_from(TYPES), min_size=1).map(tuple))
def test_a_cache_warmed_on_other_tiles_and_types_changes_no_reading(deliveries, tmp_path, which, types):
    cache = Cache(tmp_path / "cache", 10**8)
    read(deliveries[0], TYPES[:1], cache)
    assert read(deliveries[which], types, cache) == read(deliveries[which], types, Cache())


def test_a_tile_that_comes_again_is_not_opened_and_gdals_warning_is_repeated(
    deliveries, tmp_path, write_tile, monkeypatch
):
    cache, real, logged = Cache(tmp_path / "cache", 10**8), pyogrio.read_arrow, []

    def read_arrow(path, **more):
        assert "Type" in more.get("columns", ["Type"])
        opened.append(path.name)
        warnings.warn(f"12a in {path.name}", RuntimeWarning, stacklevel=1)
        return real(path, **more)

    monkeypatch.setattr(pyogrio, "read_arrow", read_arrow)
    monkeypatch.setattr("seisync.reading.formats.vector._log.warning", logged.append)
    opened = []
    read(deliveries[0], TYPES[:1], cache)
    write_tile("0/N38E112.gpkg", [(9, TYPES[0], "青禾大学", 112.5, 38.5)])
    opened.clear(), logged.clear()
    read(deliveries[0], TYPES[:1], cache)
    assert set(opened) == {"N38E112.gpkg"} and "12a in N37E112.gpkg" in logged[0]


def test_a_tile_with_a_write_ahead_log_is_not_known_by_its_own_hash(deliveries):
    alone = describe("tiles", dt.date(2026, 3, 1), deliveries[0])
    log = SnapshotFile(name="N37E112.gpkg-wal", sha256="0" * 64, size=1)
    logged = alone.model_copy(update={"files": (*alone.files, log)})
    assert alone.files[0].sha256 == alone.hash_of("N37E112.gpkg") != logged.hash_of("N37E112.gpkg")


@pytest.mark.parametrize("fids", [[1, 2, 3, 4], [3, 131, 40_000, 5_000_000_000], [-200, 0, 127, 255]])
def test_the_wanted_rows_are_found_whatever_their_numbers(tmp_path, fids):
    path = tmp_path / "N37E112.gpkg"
    rows = {"POIID": list("abcd"), "Type": ["2090102", "2010101", None, "2090102"], "Name_CHN": "云岭中学"}
    gpd.GeoDataFrame(rows, geometry=gpd.points_from_xy([112.5] * 4, [37.5] * 4), crs=4490).to_file(
        path, layer="POI", SPATIAL_INDEX="NO"
    )
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE POI SET fid = fid + 1000")
        connection.executemany("UPDATE POI SET fid = ? WHERE POIID = ?", zip(fids, "abcd", strict=True))
    found = read_records(path, find_layer("middle_school"), ReadOptions(crs="cgcs2000")).records
    assert found[["id", "source_row"]].to_numpy().tolist() == [["a", fids[0]], ["d", fids[3]]]
