import datetime as dt
import logging
import sqlite3
import warnings
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely

from seisync.errors import InputError
from seisync.pipeline.export import vector_limits
from seisync.pipeline.export.vector_files import VectorTable, write_vector
from seisync.reading.formats.vector import gdal
from tests.wording import assert_chinese


def test_a_shapefile_written_again_is_not_searched_through_its_old_index(tmp_path):
    out, cells = tmp_path / "shelter.shp", pd.DataFrame({"id": ["A", "B"]})
    places = shapely.points([(112, 37), (113, 38)])
    gpd.GeoDataFrame(cells[:1], geometry=places[:1], crs=4490).to_file(out, SPATIAL_INDEX="YES")
    write_vector([VectorTable("shelter", cells, cells["id"], "point", places, {})], out)
    assert gpd.read_file(out, bbox=(112.5, 37.5, 113.5, 38.5))["id"].tolist() == ["B"]


def shelters(columns, name="shelter"):
    """Two records, of which the second has the given values."""
    cells = pd.DataFrame({column: [None, value] for column, value in columns.items()}, index=[5, 3])
    ids, places = pd.Series(["A", "B"], index=cells.index), shapely.points([(112, 37), (113, 38)])
    return VectorTable(name, cells, ids, "point", places, {})


def whole(number):
    table = shelters({"n": 0})
    table.cells["n"] = pd.array([None, number], dtype="Int64")
    return table


@pytest.fixture
def said(monkeypatch):
    """The warnings given, whether or not a command has taken over the logging."""
    found = []
    for module in ("pipeline.export.vector_limits", "reading.formats.vector"):
        monkeypatch.setattr(logging.getLogger(f"seisync.{module}"), "warning", found.append)
    return found


def test_a_geopackage_is_of_the_version_that_arcmap_lists(tmp_path, said):
    write_vector([shelters({"n": 1.5}), shelters({"n": 2.5}, "square")], tmp_path / "out.gpkg")
    with closing(sqlite3.connect(tmp_path / "out.gpkg")) as file:
        assert file.execute("PRAGMA user_version").fetchone() == (10200,)
        triggers = file.execute("SELECT name FROM sqlite_master WHERE name LIKE 'rtree_%_update_'")
        assert {name[-1] for (name,) in triggers} == set("1234")
    assert said == []


@pytest.mark.parametrize(
    ("suffix", "table", "cause"),
    [
        (".shp", shelters({f"c{number}": "x" for number in range(300)}), "300 columns"),
        (".shp", shelters({"note": "长" * 85}), "note of record B is longer"),
        (".shp", shelters({"n": -1e30}), "n of record B is too large"),
        (".geojson", shelters({"n": float("inf")}), "n of record B is too large"),
        (".gdb", whole(2**53 + 1), "n of record B is too large"),
        (".gpkg", shelters({"note": "云岭\0青禾"}), "note of record B holds a NUL"),
        (".geojson", shelters({"Tel": "1", "tel": "2"}), "Two columns are named tel"),
        (".gpkg", shelters({"Tel": "1", "tel": "2"}), "A column does not fit"),
    ],
)
def test_what_a_format_would_lose_is_refused(tmp_path, suffix, table, cause):
    with pytest.raises(InputError, match=cause) as refused:
        write_vector([table], tmp_path / f"out{suffix}")
    assert not str(refused.value).in_language("zh").isascii()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("suffix", "table", "change"),
    [
        (
            ".shp",
            shelters({"可容纳人数": 1.0, "可容纳帐篷": 2.0}),
            "可容纳人数 → 可容纳, 可容纳帐篷 → 可容纳2",
        ),
        (".gdb", shelters({"a b": "x"}), "a b → a_b"),
        (".shp", shelters({"rate": 1e-18}), "rate were rounded to 15 decimals, as in record B"),
        (".gdb", whole(2**40), "its type is Double"),
        (".gpkg", shelters({"at": pd.Timestamp("2020-01-02 03:04:05.123456")}), "to the millisecond"),
        (".gdb", shelters({"at": pd.Timestamp("2020-01-02 03:04:05+08:00")}), "are in UTC"),
    ],
)
def test_a_lesser_change_is_said(tmp_path, said, suffix, table, change):
    write_vector([table], tmp_path / f"out{suffix}")
    (warning,) = said
    assert change in warning
    assert_chinese(warning)


@pytest.mark.parametrize("suffix", [".gpkg", ".gdb", ".shp", ".geojson"])
def test_ordinary_values_are_written_as_they_are_without_a_word(tmp_path, said, suffix):
    values = {"note": "长" * 84, "gdp": 123456789012.345, "rate": 0.000404, "Shape": "点", "geom": "x"}
    write_vector([shelters(values | {"day": dt.date(2020, 1, 2)})], out := tmp_path / f"out{suffix}")
    found = gpd.read_file(out).iloc[1]
    assert (found[list(values)].to_dict(), found.geometry, said) == (values, shapely.Point(113, 38), [])


def test_a_shapefile_beyond_its_size_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(vector_limits, "_SHAPEFILE_BYTES", 500)
    with pytest.raises(InputError, match="2 GB"):
        write_vector([shelters({"note": "x" * 250})], tmp_path / "out.shp")
    assert list(tmp_path.iterdir()) == []


def test_a_warning_that_was_not_foreseen_is_passed_on(tmp_path, monkeypatch, said):
    def write(*arguments, original=pyogrio.write_arrow, **options):
        warnings.warn("Something new.", RuntimeWarning, stacklevel=1)
        original(*arguments, **options)

    monkeypatch.setattr(pyogrio, "write_arrow", write)
    write_vector([shelters({"n": 1.5})], tmp_path / "out.gpkg")
    assert said == ["out.gpkg, layer shelter: Check the file. While writing it, GDAL said: Something new."]


def test_a_loss_that_only_gdal_notices_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(vector_limits, "_DBF_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="of field note has been truncated"):
        write_vector([shelters({"note": "x" * 300})], tmp_path / "out.shp")


def test_a_value_that_gdal_reads_in_part_is_said(tmp_path, said):
    write_vector([shelters({"beds": 125.0})], out := tmp_path / "out.shp")
    table = out.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"125.0", b"12a.0"))
    with gdal(out, "out.shp") as reader:
        reader.read_arrow(out)
    (warning,) = said
    assert "12a" in warning and warning.startswith("out.shp may not have been read")
