import datetime as dt
import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

from seisync.errors import InputError
from seisync.evaluation import write_database
from seisync.evaluation.database import empty_database
from seisync.evaluation.dictionary import tables
from tests.evaluation.deliveries import read
from tests.evaluation.filled import JPG, NAME, differences, filled_database
from tests.wording import assert_chinese


@pytest.mark.parametrize("suffix", [".gpkg", ".gdb", ".xlsx"])
@pytest.mark.slow
def test_every_field_survives_a_round_trip(tmp_path, suffix):
    database = filled_database()
    database.archive = tmp_path / f"{NAME}YSDA"
    (database.archive / "G").mkdir(parents=True)
    (database.archive / "G" / "报告.pdf").write_bytes(b"%PDF")
    remarks = ["=1+1", "x" * 80] if suffix == ".xlsx" else [" N/A\r\n𠮷 ", "x" * 80]
    database.tables[4] = database.tables[4].assign(Remarks=remarks, 经办人=["007", None])
    database.tables[9]["geometry"] = shapely.force_3d(database.tables[9]["geometry"].to_numpy(), 1050.5)
    path = tmp_path / "out" / f"{NAME}{suffix}"
    write_database(database, path)

    back = read(path)
    assert differences(database, back) == []
    assert [(each.rule, each.field) for each in back.faults] == [("unknown_field", "经办人")]
    assert (back.name, back.crs, back.absent_fields) == (NAME, {}, {})
    assert (back.archive / "G" / "报告.pdf").read_bytes() == b"%PDF"
    if suffix != ".xlsx":
        about = pyogrio.read_arrow(path, layer="region_fault")[1].schema.field("RgnFaultName").metadata
        assert (about[b"GDAL:OGR:alternative_name"].decode(), about[b"GDAL:OGR:width"]) == (
            "断层名称",
            b"100",
        )


@pytest.mark.slow
def test_a_database_template_has_every_table_and_takes_rows(cli, tmp_path):
    assert cli("evaluation", "template", NAME, "--out", tmp_path).status == 0
    path = tmp_path / f"{NAME}.gpkg"
    shapes = {"Point": "Point", "Polyline": "MultiLineString", "Polygon": "MultiPolygon", None: None}
    assert dict(pyogrio.list_layers(path)) == {spec.name: shapes[spec.geometry] for spec in tables().values()}
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(
            "INSERT INTO project (ProjectName, CompletionDate, ConstructionMap) VALUES (?, ?, ?)",
            ["合成", "2022-04-13", JPG],
        )
    back = read(path)
    assert (back.faults, back.absent_fields, back.crs, back.archive.name) == ([], {}, {}, f"{NAME}YSDA")
    filled = back.tables[1].loc[1].dropna().to_dict()
    assert filled == {"ProjectName": "合成", "CompletionDate": "2022-04-13", "ConstructionMap": JPG}


def test_a_workbook_template_has_labels_and_lists_and_reads_back_once_filled(cli, tmp_path):
    path = tmp_path / f"{NAME}.xlsx"
    assert cli("evaluation", "template", NAME, "--out", path).status == 0
    book = openpyxl.load_workbook(path)
    assert len(book.sheetnames) == 86
    zones, project = book["81 软土震陷分区"], book["1 项目基本信息"]
    assert [cell.value for cell in project[1]][:2] == ["编码*", "项目名称*"]
    rules = [rule for sheet in book for rule in sheet.data_validations.dataValidation if rule.type == "list"]
    assert len(rules) == 37 and '"严重,中等,轻微"' in [rule.formula1 for rule in rules]
    zones.append(["a", "合成", "01", "VII", "轻微", "POLYGON ((111 40, 112 40, 112 41, 111 40))"])
    project["B3"], project["F3"], project["Z3"] = "合成", 111.5, dt.date(2022, 4, 13)
    project["X3"] = "规划.jpg"
    (tmp_path / f"{NAME}YSDA" / "规划.jpg").write_bytes(JPG)
    for sheet in book.worksheets[4:]:
        if sheet is not zones:
            book.remove(sheet)
    book.save(path)

    back = read(path)
    assert {each.rule for each in back.faults} == {"missing_table"}
    assert back.tables[1].loc[3].dropna().tolist() == ["合成", 111.5, JPG, "2022-04-13"]
    assert back.tables[81].loc[3, ["SubsidenceID", "HarmLevel"]].tolist() == ["01", "轻微"]
    assert back.tables[81].at[3, "geometry"].area == 0.5


def test_nothing_is_overwritten(cli, tmp_path):
    (tmp_path / "mine.gpkg").write_text("mine")
    refused = cli("evaluation", "template", NAME, "--out", tmp_path / "mine.gpkg")
    assert (refused.status, (tmp_path / "mine.gpkg").read_text()) == (2, "mine")

    database = empty_database(NAME)
    database.archive = tmp_path / "from" / f"{NAME}YSDA"
    for folder, text in ((database.archive, "new"), (tmp_path / f"{NAME}YSDA", "old")):
        folder.mkdir(parents=True)
        (folder / "a.txt").write_text(text)
    with pytest.raises(InputError, match="exists already and differs") as raised:
        write_database(database, tmp_path / "x.xlsx")
    assert_chinese(str(raised.value))
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"{NAME}YSDA", "from", "mine.gpkg"]
    assert (tmp_path / f"{NAME}YSDA" / "a.txt").read_text() == "old"


@pytest.mark.parametrize(
    ("name", "out"), [("152501", "x.gpkg"), ("../" + NAME[3:], "x.gpkg"), (NAME, "x.shp")]
)
def test_a_wrong_name_or_format_writes_nothing(cli, tmp_path, name, out):
    assert cli("evaluation", "template", name, "--out", tmp_path / out).status == 2
    assert list(tmp_path.iterdir()) == []


def test_mixed_shapes_are_refused(tmp_path):
    database = filled_database()
    database.tables[3]["geometry"] = pd.Series([shapely.Point(111, 40), shapely.box(0, 0, 1, 1)], [1, 2])
    with pytest.raises(InputError, match="Table 3") as raised:
        write_database(database, tmp_path / "x.gdb")
    assert_chinese(str(raised.value))
