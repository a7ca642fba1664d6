"""Each test breaks one thing in the synthetic project, and gets that finding and no other of its family."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from seisync.evaluation import check_database
from seisync.evaluation.database import table_frame
from seisync.evaluation.dictionary import tables
from seisync.evaluation.intake.kinds import KINDS
from tests.evaluation.deliveries import as_sheet, field_findings, places, read, write_layer
from tests.evaluation.filled import JPG, picture
from tests.wording import assert_chinese


def expect(findings, *expected):
    assert places(findings) == list(expected)
    for each in findings:
        assert each.clause
        for wording in (each.message, each.remedy, KINDS[each.rule].title):
            assert_chinese(wording)


def alone(database, number):
    """A copy with one table only, which keeps the suites small."""
    frames = {
        other: frame.copy() if other == number else frame[:0] for other, frame in database.tables.items()
    }
    return type(database)(database.name, frames)


def test_the_synthetic_project_has_no_fault_of_its_own(sound):
    assert check_database(sound, KINDS) == []


@pytest.mark.parametrize(
    ("kind", "table", "field", "value"),
    [
        ("required", 1, "ReviewInstitution", None),
        ("required", 1, "ReviewInstitution", "　"),
        ("required", 30, "DrillColumnMap", None),
        ("required", 31, "StratumID", None),
        ("length", 1, "Remarks", "字" * 51),
        (None, 1, "Remarks", "字" * 50),
        ("range", 1, "CentralLon", 180.0001),
        (None, 1, "DrillLength", 0),
        ("range", 3, "RegionFaultID", 0),
        ("range", 3, "RgnFaultDipAngle", "６０～９５°"),
        ("range", 3, "RgnFaultDipAngle", "-5"),
        (None, 3, "RgnFaultDipAngle", "60-90"),
        ("allowed", 81, "HarmLevel", "较重"),
        ("allowed", 45, "BaselineDrift", 2),
        ("image", 2, "RegionMap", b"not a picture"),
        ("image", 2, "RegionMap", JPG[: len(JPG) // 2]),
        ("image", 30, "DrillColumnMap", picture("PNG")),
        (None, 30, "Drillingphotos", picture("PNG")),
    ],
    ids=lambda each: "bytes" if isinstance(each, bytes) else str(each)[:20],
)
def test_a_value(sound, kind, table, field, value):
    broken = alone(sound, table)
    row = broken.tables[table].index[-1]
    broken.tables[table].at[row, field] = value
    expect(field_findings(broken), *([(kind, "error", table, row, field)] if kind else []))


def test_every_constraint_of_every_field_is_reported_at_its_own_cell(sound):
    for kind, spoil in {
        "required": lambda field: (None,) if field.required else (),
        "length": lambda field: ("x" * (field.length + 1),) if field.length else (),
        "allowed": lambda field: ("x" if field.length else 7,) if field.allowed else (),
        "range": lambda field: (
            ("91" if field.length else -999,) if field.domain and not field.allowed else ()
        ),
    }.items():
        broken, expected = sound.copy(), set()
        for number, frame in broken.tables.items():
            for name, field in tables()[number].fields.items():
                for value in spoil(field):
                    frame.at[frame.index[-1], name] = value
                    expected.add((kind, "error", number, frame.index[-1], name))
        assert set(places(check_database(broken, [kind]))) == expected


def test_no_project_row(sound):
    broken = alone(sound, 1)
    broken.tables[1] = table_frame(1)
    expect(check_database(broken, KINDS), ("project", "error", 1, None, None))


@pytest.mark.parametrize(
    ("table", "field", "severity"),
    [
        (1, "ReviewInstitution", "error"),
        (1, "CentralLat", "warning"),
        (1, "Remarks", "warning"),
        (24, "SampleCount", None),
        (3, "geometry", "error"),
    ],
)
def test_a_missing_field(sound, tmp_path, table, field, severity):
    path = write_layer(tmp_path / "x.gpkg", table, sound.tables[table].drop(columns=field))
    expect(
        field_findings(read(path)), *([("missing_field", severity, table, None, field)] if severity else [])
    )


def test_a_missing_table(sound, tmp_path):
    findings = check_database(read(write_layer(tmp_path / "x.gpkg", 1, sound.tables[1])), KINDS)
    expect(findings, *(("missing_table", "warning", number, None, None) for number in range(2, 86)))


def test_an_unknown_column_is_kept(sound, tmp_path):
    frame = sound.tables[1].assign(经办人="合成", Shape_Length=1.0)
    database = read(write_layer(tmp_path / "x.gpkg", 1, frame))
    expect(field_findings(database), ("unknown_field", "warning", 1, None, "经办人"))
    assert database.tables[1]["经办人"].tolist() == ["合成"]


def test_an_unknown_table(sound, tmp_path):
    path = write_layer(tmp_path / "x.gpkg", 1, sound.tables[1])
    write_layer(path, 1, pd.DataFrame({"道路": ["甲", "乙"]}), layer="roads")
    expect(findings := field_findings(read(path)), ("unknown_table", "warning", None, None, None))
    assert (findings[0].value, "2 rows" in findings[0].message) == ("x.gpkg: roads", True)


def test_a_table_that_could_be_several_is_not_guessed(sound, tmp_path):
    path = write_layer(tmp_path / "x.gpkg", 1, sound.tables[1])
    write_layer(path, 53, sound.tables[53], layer="contours")
    expect(field_findings(database := read(path)), ("unknown_table", "error", None, None, None))
    assert database.tables[53].empty


def test_a_table_twice(sound, tmp_path):
    path = write_layer(tmp_path / "x.gpkg", 33, sound.tables[33])
    write_layer(path, 33, sound.tables[33], layer="剪切波速测试成果")
    expect(field_findings(read(path)), ("duplicate_table", "error", 33, None, None))


def test_a_file_that_is_no_table(sound, tmp_path):
    write_layer(tmp_path / "x.gpkg", 1, sound.tables[1])
    (tmp_path / "more.rar").write_bytes(b"Rar!")
    expect(field_findings(read(tmp_path)), ("unread", "warning", None, None, None))


def test_a_column_of_another_type(sound, tmp_path):
    frame = sound.tables[1].astype({"DrillLength": "str"})
    database = read(write_layer(tmp_path / "x.gpkg", 1, frame))
    expect(field_findings(database), ("field_type", "warning", 1, None, "DrillLength"))
    assert database.tables[1]["DrillLength"].tolist() == sound.tables[1]["DrillLength"].tolist()


@pytest.mark.parametrize(
    ("field", "value"), [("DrillLength", "很多"), ("TrenchCount", 1.5), ("CompletionDate", "2024-02-30")]
)
def test_a_value_that_gdal_would_quietly_change(sound, tmp_path, field, value):
    path = write_layer(tmp_path / "x.gpkg", 1, sound.tables[1])
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(f"UPDATE project SET {field} = ?", [value])
    expect(findings := field_findings(database := read(path)), ("type", "error", 1, 1, field))
    assert findings[0].value == str(value)
    assert database.tables[1][field].isna().all()


def test_a_raster_field_warns_once(sound, tmp_path):
    frame = sound.tables[12][:1].assign(NearFieldMap=pd.array([1], dtype="int32"))
    path = write_layer(tmp_path / "x.gdb", 12, frame, driver="OpenFileGDB")
    expect(field_findings(read(path)), ("image", "warning", 12, 1, "NearFieldMap"))


def test_shortened_names_with_one_missing_are_not_guessed(sound, tmp_path):
    frame = sound.tables[10].drop(columns="RgnEpicenterLon")
    write_layer(tmp_path / "region_destructive_earthquake.shp", 10, frame)
    findings = field_findings(database := read(tmp_path))
    expect(
        [each for each in findings if each.rule != "missing_field"],
        *(("unclear_field", "error", 10, None, header) for header in ("RgnEpicent", "RgnEpice_1")),
    )
    assert database.tables[10]["RgnEpicenterLon"].isna().all()


def test_a_whole_name_that_may_be_a_shortened_one_is_not_guessed(sound, tmp_path):
    frame = sound.tables[50].drop(columns="Gamma100a1").assign(Gamma100a10=0.9)
    write_layer(tmp_path / "design_spectrum_by_zone.shp", 50, frame)
    database = read(tmp_path)
    assert ("unclear_field", "error", 50, None, "Gamma100a1") in places(database.faults)
    assert database.tables[50][["Gamma100a1", "Gamma100a10"]].isna().all(axis=None)


def csv(sound, tmp_path, number, change):
    path = tmp_path / f"{tables()[number].name}.csv"
    change(as_sheet(number, sound.tables[number][:2]).astype(object)).to_csv(path, index=False)
    return path


def test_a_header_in_another_unit(sound, tmp_path):
    path = csv(
        sound,
        tmp_path,
        33,
        lambda sheet: sheet.rename(columns={"VelocityTestDepth": "VelocityTestDepth(cm)"}),
    )
    expect(field_findings(read(path)), ("unit", "error", 33, None, "VelocityTestDepth"))


def test_a_time_in_another_zone(sound, tmp_path):
    times = ["2020-03-30T08:20:59Z", "2020-03-30 16:20:59+08:00"]
    path = csv(sound, tmp_path, 11, lambda sheet: sheet.assign(ModernRgnEarthquakeTime=times))
    expect(field_findings(read(path)), ("time_zone", "warning", 11, 2, "ModernRgnEarthquakeTime"))


def test_a_row_with_too_many_cells(sound, tmp_path):
    path = csv(sound, tmp_path, 33, lambda sheet: sheet)
    path.write_text(path.read_text(encoding="utf-8").rstrip() + ",spilt,over\n", encoding="utf-8")
    assert places(field_findings(read(path))) == [("row", "error", 33, 3, None)]


def test_a_picture_is_taken_only_from_the_delivery(sound, tmp_path):
    (folder := tmp_path / "delivery").mkdir()
    for place in (tmp_path / "outside.jpg", folder / "Inside.JPG"):
        place.write_bytes(JPG)
    csv(sound, folder, 12, lambda sheet: sheet.assign(NearFieldMap=["inside.jpg", "../outside.jpg"]))
    expect(field_findings(database := read(folder)), ("image", "error", 12, 3, "NearFieldMap"))
    assert database.tables[12].at[2, "NearFieldMap"] == JPG
