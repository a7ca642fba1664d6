import shutil

import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records

WEST = [
    (1, "2090101", "吕梁学院", 111.15, 37.58),
    (2, "2090102", "边界中学", 112.0, 37.5),
    (3, "2010101", "面馆", 111.2, 37.1),
]
EAST = [
    (2, "2090102", "边界中学", 112.0, 37.5),
    (4, "2090102", "太原五中", 112.56, 37.86),
    (5, None, "无类", 112.9, 37.2),
]


@pytest.fixture
def folder(write_tile):
    write_tile("tiles/N37E111.gpkg", WEST)
    return write_tile("tiles/N37E112.gpkg", EAST).parent


@pytest.mark.parametrize("packed", [False, True])
def test_tiles_are_filtered_merged_and_counted(read, folder, packed):
    if packed:
        folder = folder.with_name(shutil.make_archive(folder, "zip", folder).split("/")[-1])
    reading = read(folder, "middle_school", crs="cgcs2000")
    assert reading.records[["id", "name", "county_code", "category", "lon"]].values.tolist() == [
        ["2", "边界中学", "141102", "2090102", 112.0],
        ["4", "太原五中", "141102", "2090102", 112.56],
    ]
    assert (reading.rows_in, reading.filtered) == (6, {"other types": 2, "no type": 1, "duplicates": 1})
    assert reading.tiles == ((111, 37), (112, 37))
    assert any("2010101 (1), 2090101 (1)" in note for note in reading.notes)


def test_the_filter_is_pushed_down_to_gdal(read, folder, monkeypatch):
    import pyogrio

    real, fetched = pyogrio.read_arrow, []

    def counting(*arguments, **settings):
        meta, rows = real(*arguments, **settings)
        fetched.extend(rows["Name_CHN"].to_pylist() if "Name_CHN" in rows.column_names else [])
        return meta, rows

    monkeypatch.setattr(pyogrio, "read_arrow", counting)
    assert read(folder, "university", crs="gcj02").tiles == ((111, 37), (112, 37))
    assert fetched == ["吕梁学院"]


def test_type_codes_stored_as_numbers(read, write_tile):
    path = write_tile("a.gpkg", [(1, 2090101, "吕梁学院", 111.1, 37.5), (2, 2090102, "一中", 111.2, 37.5)])
    assert read(path, "university", crs="gcj02").records["category"].tolist() == ["2090101"]


def test_a_layer_without_codes_for_the_scheme_asks_for_them(read, folder):
    with pytest.raises(InputError, match=r"tiles scheme.*--types"):
        read(folder, "hospital", crs="gcj02")
    assert read(folder, "hospital", crs="gcj02", types=("2010101",)).records["name"].tolist() == ["面馆"]
    assert len(read(folder, "hospital", crs="gcj02", types=()).records) == 5


@pytest.mark.parametrize("damage", ["cut", "empty", "zeroed", "text"])
def test_a_corrupt_tile_is_named(read, folder, write_tile, damage):
    path = write_tile("tiles/N38E112.gpkg", [(n, "2090102", f"第{n}中学", 112.5, 38.5) for n in range(3000)])
    whole = path.read_bytes()
    page = whole.index("第1500中学".encode()) // 4096 * 4096
    zeroed = whole[:page] + bytes(4096) + whole[page + 4096 :]
    path.write_bytes(
        {"cut": whole[: len(whole) // 2], "empty": b"", "zeroed": zeroed, "text": b"404"}[damage]
    )
    for types in (None, ()):
        with pytest.raises(InputError, match=r"N38E112\.gpkg is (damaged|empty)"):
            read(folder, "middle_school", crs="gcj02", types=types)


@pytest.mark.parametrize(
    "name", ["N37E111", "e111n37", "poi_111_37", "37-111", "111E_37N", "2024_lon111_lat37"]
)
def test_a_cell_from_the_name(read, write_tile, name):
    assert read(write_tile(f"{name}.gpkg", WEST[:1]), crs="gcj02").tiles == ((111, 37),)


def test_cells_from_extents_and_an_empty_tile(read, write_tile):
    write_tile("tiles/a.gpkg", WEST)
    write_tile("tiles/N39E113.gpkg", [])
    reading = read(write_tile("tiles/N38E112.gpkg", EAST).parent, "square", crs="gcj02")
    assert reading.tiles == ((111, 37), (112, 37))
    assert any("no rows cover nothing: N39E113.gpkg" in note for note in reading.notes)
    assert any("outside the cell in their name" in note for note in reading.notes)


def test_files_that_are_not_tiles_claim_no_cells(read, write_tile):
    assert read(write_tile("province.gpkg", WEST + EAST), crs="gcj02").tiles is None
    assert read(write_tile("counties/离石.gpkg", WEST[:1]), crs="gcj02").tiles is None
    assert read(write_tile("counties/中阳.gpkg", WEST[2:]).parent, crs="gcj02").tiles is None


def test_ids_that_restart_in_each_tile_lose_no_place(read, write_tile):
    write_tile(
        "tiles/N37E111.gpkg", [(1, "2090102", "实验中学", 111.5, 37.5), (2, "2090102", "一中", 111.6, 37.5)]
    )
    path = write_tile(
        "tiles/N37E112.gpkg", [(1, "2090102", "实验中学", 112.5, 37.5), (2, "2090102", "二中", 112.6, 37.5)]
    )
    reading = read(path.parent, "middle_school", crs="gcj02")
    assert reading.records["id"].str.extract(r"^(\d)~\w{10}$")[0].tolist() == ["1", "2", "1", "2"]
    assert any("4 different places share an id" in note for note in reading.notes)


def test_a_database_of_several_layers(read, write_layer):
    write_layer("base.gpkg", {"name": ["汾阳医院"]}, [(111.8, 37.3)], layer="医院")
    path = write_layer("base.gpkg", {"name": ["汾阳中学"]}, [(111.7, 37.2)], layer="schools")
    assert read(path, "hospital").records["name"].tolist() == ["汾阳医院"]
    assert read(path, sheet="schools").records["name"].tolist() == ["汾阳中学"]
    with pytest.raises(InputError, match="Choose one with --sheet"):
        read(path, "square")


@pytest.mark.parametrize("name", ["a.shp", "a.gdb"])
def test_zipped_layers_and_awkward_paths(read, write_layer, tmp_path, name):
    write_layer(f"plain/{name}", {"name": ["汾阳医院"]}, [(111.8, 37.3)])
    folder = (tmp_path / "plain").rename(tmp_path / "新 数据!(1)")
    shutil.make_archive(tmp_path / "packed", "zip", folder)
    for path in (folder, folder / name, tmp_path / "packed.zip"):
        assert read(path).records["name"].tolist() == ["汾阳医院"]


@pytest.mark.parametrize("suffix", [".dbf", ".shx", ".shp"])
def test_an_incomplete_shapefile_is_refused(read, write_layer, suffix):
    path = write_layer("folder/a.shp", {"name": ["甲", "乙"]}, [(111.8, 37.3), (111.9, 37.3)])
    part = path.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-8])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(path)
    part.unlink()
    with pytest.raises(InputError, match=f"lacks its {suffix}"):
        read(path.parent)


def test_rows_of_joined_tiles_are_cited_by_their_own_file_and_number(read, folder, write_tile):
    write_tile("tiles/N38E112.gpkg", [(6, "2010101", "面馆", 112.2, 38.1), (7, "2090102", None, 112.5, 38.5)])
    reading = read(folder, "middle_school", crs="cgcs2000")
    assert reading.quarantine[["source_file", "source_row", "id"]].values.tolist() == [
        ["N38E112.gpkg", 2, "7"]
    ]
    assert reading.records[["source_file", "source_row"]].values.tolist()[-1] == ["N37E112.gpkg", 2]


def test_a_tile_in_another_scheme_or_with_swapped_axes_is_judged_by_itself(read, folder, write_tile):
    write_tile("tiles/N38E112.gpkg", [(6, "141202", "忻州一中", 112.7, 38.4)])
    assert "忻州一中" in set(read(folder, "middle_school", crs="cgcs2000").records["name"])
    write_tile(
        "tiles/N39E112.gpkg", [(7, "2090102", "甲中学", 39.2, 112.4), (8, "2090102", "乙中学", 39.5, 112.8)]
    )
    with pytest.raises(InputError, match=r"N39E112.gpkg, row 1 and all after it: .* swapped"):
        read(folder, "middle_school", crs="cgcs2000")


def test_a_survey_made_for_one_layer_serves_the_next(folder):
    surveys, options = {}, ReadOptions(crs="cgcs2000")
    for layer in map(find_layer, ("middle_school", "university")):
        shared, alone = (
            read_records(folder, layer, options, surveys=surveys),
            read_records(folder, layer, options),
        )
        assert len(shared.records) and shared.records.equals(alone.records)
        assert (shared.filtered, shared.notes) == (alone.filtered, alone.notes)
