import pandas as pd
import pytest

from seisync.evaluation import check_database
from seisync.evaluation.dictionary import tables
from seisync.evaluation.intake.notation import read_notation
from seisync.evaluation.projects.records import extras_of, to_frame, to_rows
from seisync.evaluation.writing import _layer
from seisync.pipeline.export.vector_files import write_vector
from tests.evaluation.deliveries import as_sheet, places, read


@pytest.mark.parametrize(
    ("table", "field", "cell", "number", "is_kept"),
    [
        (10, "RgnMagnitude", "6½", 6.5, True),
        (18, "NearFieldMagnitude", "Ms6.4", 6.4, True),
        (39, "Mu", "7 3/4", 7.75, True),
        (31, "SPTHitNum", "＞50", 50, True),
        (31, "SPTHitNum", ">50击", 50, True),
        (31, "SPTHitNum", "50/12cm", 50, True),
        (30, "SteadyWaterLevelDepth", "未见", None, True),
        (30, "InitialWaterLevelDepth", "干孔", None, True),
        (30, "CoverLayerThickness", ">80m", None, True),
        (43, "Period", "PGA", 0, False),
    ],
)
def test_what_a_cell_stands_for(table, field, cell, number, is_kept):
    numbers, written = read_notation(pd.Series([cell], dtype="str"), tables()[table].fields[field])
    assert [None if pd.isna(each) else each for each in numbers] == [number]
    assert written.tolist() == [cell] * is_kept


@pytest.mark.parametrize(
    ("table", "field", "cell"),
    [
        (30, "DrillHoleDepth", ">50"),
        (30, "DrillHoleDepth", "未见"),
        (31, "SPTHitNum", "很多"),
        (10, "RgnMagnitude", "强"),
    ],
)
def test_it_means_nothing_elsewhere(table, field, cell):
    assert read_notation(pd.Series([cell], dtype="str"), tables()[table].fields[field]).numbers.empty


def delivered(sound, folder, changes):
    for number, cells in changes.items():
        sheet = as_sheet(number, sound.tables[number]).astype(object)
        for field, value in cells.items():
            sheet.loc[1, field] = value
        sheet.to_csv(folder / f"{tables()[number].name}.csv", index=False)
    return read(folder)


def test_the_meaning_survives_storing_and_export(sound, tmp_path):
    changes = {
        10: {"RgnMagnitude": "Ms6½"},
        30: {"InitialWaterLevelDepth": "未见", "SteadyWaterLevelDepth": "无"},
        31: {"SPTHitNum": ">50"},
        43: {"Period": "PGA"},
    }
    (folder := tmp_path / "in").mkdir()
    first, layers = delivered(sound, folder, changes), []
    for number in changes:
        extras = extras_of(number, first.tables[number], ())
        rows = to_rows(number, first.tables[number], extras, {})
        layers.append(_layer(tables()[number], to_frame(number, rows, extras, {})))
    write_vector(layers, tmp_path / "out.gpkg")
    for database in (first, read(tmp_path / "out.gpkg")):
        found = check_database(database, ["type", "required", "unknown_field", "notation"])
        assert {each.field for each in found} == {"Drillingphotos", "DrillColumnMap"}
        shock, hole, layer, spectrum = (database.tables[number].iloc[0] for number in changes)
        assert (shock["RgnMagnitude"], shock["RgnMagnitude_text"]) == (6.5, "Ms6½")
        assert pd.isna(hole["InitialWaterLevelDepth"]) and hole["InitialWaterLevelDepth_text"] == "未见"
        assert (layer["SPTHitNum"], layer["SPTHitNum_text"], spectrum["Period"]) == (50, ">50", 0)


def test_an_empty_water_level_is_still_missing_and_stale_text_is_found(sound, tmp_path):
    changes = {30: {"SteadyWaterLevelDepth": None, "InitialWaterLevelDepth_text": "未见"}}
    found = check_database(delivered(sound, tmp_path, changes), ["required", "notation"])
    assert [place for place in places(found) if "Water" in place[4]] == [
        ("required", "error", 30, 2, "SteadyWaterLevelDepth"),
        ("notation", "warning", 30, 2, "InitialWaterLevelDepth_text"),
    ]


def test_remarks_can_say_that_a_borehole_is_dry(sound, tmp_path):
    changes = {30: {"SteadyWaterLevelDepth": None, "Remarks": "勘探期间未见地下水"}}
    found = check_database(delivered(sound, tmp_path, changes), ["required"])
    assert {each.field for each in found} == {"Drillingphotos", "DrillColumnMap"}


def test_a_full_width_number_is_one_finding_that_names_it(sound, tmp_path):
    name = sound.tables[30].at[1, "DrillHoleID"]
    wide = name[:-1] + chr(ord(name[-1]) + 0xFEE0)
    database = delivered(sound, tmp_path, {30: {"DrillHoleID": wide}, 31: {}, 33: {}})
    (found,) = check_database(database, ["notation", "R35", "R40"])
    assert (found.severity, found.value) == ("warning", wide)
    assert f"was read as {name} in row 2" in found.message
