import shutil
import struct
import zipfile

import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely

from seisync.errors import InputError
from seisync.evaluation import open_delivery
from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.dictionary import tables
from seisync.evaluation.intake.values import parse_values
from seisync.tables import write_xlsx
from tests.evaluation.deliveries import as_sheet, read, write_layer
from tests.evaluation.filled import NAME, differences, filled_database
from tests.wording import assert_chinese


@pytest.fixture(scope="module")
def filled():
    return filled_database()


@pytest.fixture(scope="module")
def without_pictures(filled):
    frames = {
        number: frame.assign(**{n: None for n, f in tables()[number].fields.items() if f.type == "Image"})
        for number, frame in filled.tables.items()
    }
    return ProjectDatabase(NAME, frames)


def faults(database):
    return [each for each in database.faults if each.rule != "missing_table"]


def test_shapefiles_whose_names_collide_at_ten_characters(without_pictures, tmp_path):
    colliding = [n for n, spec in tables().items() if len({f[:10] for f in spec.fields}) < len(spec.fields)]
    assert len(colliding) > 25
    for number in colliding:
        suffix = ".shp" if tables()[number].geometry else ".dbf"
        path = tmp_path / f"{tables()[number].title_zh}{suffix}"
        write_layer(path, number, without_pictures.tables[number], encoding="GBK" if number % 2 else "UTF-8")
    database = read(tmp_path)
    assert (faults(database), database.absent_fields, database.crs) == ([], {}, {})
    assert differences(without_pictures, database, colliding) == []
    assert any("BedrockP_1 = BedrockPGA50a10" in note for note in database.notes)


def test_a_zip_of_chinese_sheets_and_shapefiles_with_its_archive(without_pictures, tmp_path):
    frames, folder = without_pictures.tables, tmp_path / NAME
    (folder / f"{NAME}YSDA" / "G").mkdir(parents=True)
    (folder / f"{NAME}YSDA" / "G" / "SiteSa.xlsx").write_bytes(b"no table")
    sheets = {"项目基本信息": as_sheet(1, frames[1], True), "Sheet2": as_sheet(31, frames[31], True)}
    write_xlsx(sheets | {"表3": as_sheet(3, frames[3])[:0]}, folder / "属性表.xlsx")
    write_layer(folder / "region_fault.shp", 3, frames[3])
    with open_delivery(shutil.make_archive(tmp_path / "提交", "zip", tmp_path, NAME)) as database:
        assert (database.name, faults(database)) == (NAME, [])
        assert differences(without_pictures, database, [1, 3, 31]) == []
        assert (database.archive / "G" / "SiteSa.xlsx").read_bytes() == b"no table"
        assert list(database.tables[1].index) == [2, 3]
    assert not database.archive.exists()


@pytest.mark.parametrize("inside", [".", f"{NAME}.gdb"])
def test_a_zipped_geodatabase_finds_its_own_archive_beside_it(filled, tmp_path, inside):
    path = write_layer(tmp_path / f"{NAME}.gdb", 36, filled.tables[36], driver="OpenFileGDB")
    for name in (NAME, "1401002020AB0120210101"):
        (tmp_path / f"{name}YSDA").mkdir()
    database = read(shutil.make_archive(tmp_path / NAME, "zip", path if inside == "." else tmp_path, inside))
    assert (database.name, database.archive.name) == (NAME, f"{NAME}YSDA")
    assert differences(filled, database, [36]) == []


def test_another_projects_archive_is_not_taken(filled, tmp_path):
    (tmp_path / "1401002020AB0120210101YSDA").mkdir()
    assert read(write_layer(tmp_path / f"{NAME}.gpkg", 36, filled.tables[36])).archive is None


def test_a_spreadsheets_points_come_from_its_coordinates(filled, tmp_path):
    holes = filled.tables[31].assign(DrillHoleID=["A", "B"], DrillHoleLon=[111.0, 112.0], DrillHoleLat=40.0)
    quakes = filled.tables[10].assign(RgnEpicenterLon=113.0, RgnEpicenterLat=[41.0, None])
    frames = {10: quakes, 31: holes, 48: filled.tables[48].assign(DrillHoleID=["B", "C"])}
    write_xlsx({f"表{n}": as_sheet(n, frame) for n, frame in frames.items()}, tmp_path / "x.xlsx")
    database = read(tmp_path / "x.xlsx")
    assert database.tables[10]["geometry"].tolist() == [shapely.Point(113, 41), None]
    assert database.tables[48]["geometry"].tolist() == [shapely.Point(112, 40), None]


def test_a_hazards_layers_become_one_table(filled, tmp_path):
    for level in ("0.10g", "0.15g"):
        write_layer(tmp_path / "x.gpkg", 81, filled.tables[81], layer=f"软土震陷分区_{level}")
    database = read(tmp_path / "x.gpkg")
    assert (list(database.tables[81].index), faults(database)) == ([1, 2, 3, 4], [])


@pytest.mark.parametrize(
    ("crs", "declared"),
    [(4546, "CGCS2000 / 3-degree Gauss-Kruger CM 111E"), (4326, "WGS 84"), (4610, "Xian 1980"), (None, None)],
)
def test_another_coordinate_system_is_recorded(filled, tmp_path, crs, declared):
    database = read(write_layer(tmp_path / "x.gpkg", 27, filled.tables[27], crs=crs))
    assert database.crs == {27: declared}
    assert database.tables[27].at[2, "geometry"].distance(shapely.Point(111.7, 40.8)) < 1e-8


def test_a_true_curve_is_read_as_a_line(tmp_path):
    arc = struct.pack("<BII6d", 1, 8, 3, 111, 40, 112, 41, 113, 40)
    layer = {"layer": "pga_contour_50a2", "geometry_name": "geom", "geometry_type": "Unknown"}
    pyogrio.write_arrow(pa.table({"ID": ["a"], "geom": [arc]}), tmp_path / "x.gpkg", crs="EPSG:4490", **layer)
    assert read(tmp_path / "x.gpkg").tables[55].at[1, "geometry"].length == pytest.approx(3.1416, abs=0.01)


@pytest.mark.parametrize(
    ("table", "field", "written", "value"),
    [
        (3, "RgnFaultLength", "１２.５", 12.5),
        (3, "RgnFaultLength", "1,200.5 km", 1200.5),
        (3, "RgnFaultLength", "500米", "wrong"),
        (3, "RgnFaultLength", "inf", "wrong"),
        (3, "RgnFaultLength", ">30", "wrong"),
        (3, "RgnFaultLength", "—", None),
        (3, "RegionFaultID", "3.0", 3),
        (3, "RegionFaultID", "3000000000", "wrong"),
        (1, "CentralLon", "111°30′", 111.5),
        (1, "CompletionDate", "2022年4月13日", "2022-04-13"),
        (1, "CompletionDate", "01/02/2022", "wrong"),
        (11, "ModernRgnEarthquakeTime", "2020/3/30 16:20:50", "2020-03-30T16:20:50"),
        (11, "ModernRgnEarthquakeTime", "2020/3/30", "2020-03-30"),
        (11, "ModernRgnEarthquakeTime", "2020年3月", "wrong"),
        (11, "ModernRgnEarthquakeTime", "昨天", "wrong"),
        (81, "Intensity", "Ⅷ", "VIII"),
        (80, "HarmfulVI", "无", "无"),
    ],
)
def test_written_values(table, field, written, value):
    values, wrong = parse_values(
        pd.Series([written, None], dtype="str"), tables()[table].fields[field], False
    )
    assert values.dropna().tolist() == ([] if value in (None, "wrong") else [value])
    assert list(wrong) == ([0] if value == "wrong" else [])


def test_what_is_no_delivery_is_refused(filled, tmp_path):
    (tmp_path / "schools.csv").write_text("name,lon\na,1\n")
    (tmp_path / "cut.gpkg").write_bytes(b"SQLite format 3\0" + b"x" * 200)
    (tmp_path / "two").mkdir()
    for name in ("a", "b"):
        write_layer(tmp_path / "two" / f"{name}.gpkg", 1, filled.tables[1])
    with zipfile.ZipFile(tmp_path / "out.zip", "w") as archive:
        archive.writestr("../project.csv", "ID\n")
    for name, cause in {
        "schools.csv": "none of the tables",
        "cut.gpkg": "damaged",
        "two": "several databases",
        "out.zip": "points outside",
        "absent.gdb": "does not exist",
    }.items():
        with pytest.raises(InputError, match=cause) as raised:
            read(tmp_path / name)
        assert_chinese(str(raised.value))
