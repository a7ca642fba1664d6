"""An import neither doubles what the layer has, nor drops what only resembles it."""

import json

import geopandas as gpd
import pytest
import shapely

from seisync.reports import RunReport
from tests.agency import schools, shifted
from tests.wording import assert_chinese

WITH_IDS = [row | {"tel": f"0351-5700{n}"} for n, row in enumerate(schools(4))]
WITHOUT_IDS = [{name: value for name, value in row.items() if name != "id"} for row in WITH_IDS]
TOWN = {"id": "1", "name": "城关中学", "adcode": "140121", "lon": 112.35, "lat": 37.6}


def take(agency, rows, *more, layer="middle_school", crs="cgcs2000"):
    """How many rows were imported, and the outcome."""
    path = agency.file(rows) if isinstance(rows, list) else rows
    run = agency("import", path, "--layer", layer, "--crs", crs, "--json", *more).json["run"]
    (outcome,) = RunReport.model_validate_json(
        (agency.root / "reports" / run / "report.json").read_bytes()
    ).outcomes
    for text in outcome.warnings:
        assert_chinese(text)
    return len(outcome.changes), outcome


def said(outcome):
    return " ".join([*outcome.warnings, *outcome.notes])


@pytest.mark.parametrize(
    "namesake",
    [
        TOWN | {"adcode": "140122", "lon": 112.67, "lat": 38.06},
        shifted(TOWN, north_m=8000),
        TOWN | {"adcode": "140122", "lon": "", "lat": ""},
    ],
)
def test_a_namesake_under_the_same_id_is_another_record(agency, namesake):
    take(agency, [TOWN])
    assert (
        "id 1 already belongs to a record of the same name"
        in agency.load([namesake], status=2)["problems"][0]
    )
    assert [take(agency, [row], "--new-ids")[0] for row in (namesake, namesake, TOWN)] == [1, 0, 0]


def test_branches_of_a_chain_are_all_imported(agency):
    first = {"name": "中国石化加油站", "lon": 112.35, "lat": 37.6}
    take(agency, [first, shifted(first, 60)], layer="petrol_station")
    assert take(agency, [shifted(first, 400)], layer="petrol_station")[0] == 1
    assert take(agency, [shifted(first, 60), first, shifted(first, 120)], layer="petrol_station")[0] == 1


@pytest.mark.parametrize(("rows", "more"), [(WITHOUT_IDS, []), (WITH_IDS, []), (WITH_IDS, ["--new-ids"])])
def test_another_datum_is_reported_and_loads_after_the_rollback(agency, rows, more):
    wrong = take(agency, [row | {"备注": "误"} for row in rows], *more, crs="bd09")[1].step.run_id
    ids = {row["name"]: record_id for record_id, row in agency.records().items()}
    imported, outcome = take(agency, rows[::-1], *more)
    assert imported == 0
    assert "4 rows were imported before with other positions or values (position)" in said(outcome)
    assert f"`seisync rollback {wrong}`" in said(outcome)
    agency("rollback", wrong)
    assert take(agency, rows[::-1], *more)[0] == 4
    assert {(id_, float(row["lon"]), row.get("备注", "")) for id_, row in agency.records().items()} == {
        (ids[row["name"]], row["lon"], "") for row in rows
    }


def test_the_same_bytes_in_another_projection_are_recognised(agency):
    path = agency.file([{"name": "青溪中学", "x": 510_000, "y": 4_180_000}])
    take(agency, path, crs="EPSG:4546")
    imported, outcome = take(agency, path, crs="EPSG:4547")
    assert (imported, "other positions" in said(outcome)) == (0, True)


@pytest.mark.parametrize("rows", [WITHOUT_IDS, WITH_IDS])
def test_an_edited_cell_is_listed_and_doubles_nothing(agency, rows):
    take(agency, rows)
    for column, edited in {
        "tel": rows[0] | {"tel": "0351-9"},
        "name": rows[0] | {"name": "鹤汀中学"},
        "address": rows[0] | {"address": "新街8号"},
        "position": shifted(rows[0], 2000),
    }.items():
        imported, outcome = take(agency, [*rows[1:], edited])
        assert (imported, len(outcome.warnings)) == (0, 2)
        assert f"row 5: {edited['name']} was imported before" in outcome.notes[-1]
        assert f"differs: {column} was" in outcome.notes[-1]


def test_a_whole_file_a_little_way_off_is_not_doubled_and_one_row_is_not_silent(agency):
    take(agency, WITHOUT_IDS)
    moved = [shifted(row, 110, 20) for row in WITHOUT_IDS[::-1]]
    imported, outcome = take(agency, moved)
    assert (imported, "4 rows were imported before with other positions" in said(outcome)) == (0, True)
    imported, outcome = take(agency, moved[:1])
    assert (imported, "may double the record" in said(outcome)) == (1, True)


def test_a_file_sorted_and_numbered_afresh_was_imported_before(agency):
    take(agency, [row | {"id": n} for n, row in enumerate(WITH_IDS, 1)], "--new-ids")
    imported, outcome = take(
        agency, [row | {"id": n} for n, row in enumerate(WITH_IDS[::-1], 1)], "--new-ids"
    )
    assert (imported, outcome.warnings[0][:34]) == (0, "4 rows were imported before, and a")


def test_what_a_source_added_is_not_doubled_in_silence(agency):
    agency.update(WITH_IDS[:3])
    rows = [WITH_IDS[0], shifted(WITH_IDS[1], 40), shifted(WITH_IDS[2], 700), WITH_IDS[3]]
    imported, outcome = take(agency, rows)
    assert imported == 2
    assert [warning[:24] for warning in outcome.warnings] == [
        "2 rows were not imported",
        "1 rows were imported as ",
    ]


def test_a_layers_own_export_adds_nothing(agency):
    take(agency, WITH_IDS[:2], "--new-ids")
    agency.update(WITH_IDS)
    agency.export()
    assert take(agency, agency.folder / "export.csv")[0] == 0


def shock(time, magnitude=4.0):
    return {"发震时刻": f"2026-01-01 {time}", "经度": 112.5, "纬度": 37.5, "震级": magnitude}


def test_a_catalogue_in_another_time_zone_is_not_doubled_and_aftershocks_are_kept(agency):
    shocks = [shock("09:00:00", 5.0), shock("09:00:06"), shock("11:00:00")]
    wrong = take(agency, shocks, "--timezone", "utc", layer="earthquake")[1].step.run_id
    imported, outcome = take(agency, shocks[::-1], "--timezone", "beijing", layer="earthquake")
    assert (
        imported,
        "3 rows were imported before with other positions or values (time)" in said(outcome),
    ) == (0, True)
    ids = {row["magnitude"]: id_ for id_, row in agency.records(layer="earthquake").items()}
    agency("rollback", wrong)
    assert take(agency, shocks, "--timezone", "beijing", layer="earthquake")[0] == 3
    assert agency.records(layer="earthquake")[ids["5.0"]]["time"] == "2026-01-01T01:00:00Z"
    for later in ([shock("09:00:09")], [shock("19:00:00")], [*shocks[1:], shock("23:00:00", 5.0)]):
        assert take(agency, later, "--timezone", "beijing", layer="earthquake")[0] == 1


def test_nameless_segments_are_told_apart_by_their_shapes(agency):
    def segments(name, *starts):
        lines = [shapely.LineString([(x, y), (x + 0.004, y + 0.002), (x + 0.01, y)]) for x, y in starts]
        path = agency.folder / f"{name}.geojson"
        frame = gpd.GeoDataFrame({"id": range(1, len(lines) + 1)}, geometry=lines, crs=4326)
        path.write_text(json.dumps(frame.to_geo_dict(drop_id=True)))
        return path

    first = [(112.5, 37.7), (112.51, 37.7)]
    take(agency, segments("a", *first), "--new-ids", layer="road")
    assert take(agency, segments("b", (112.5, 37.7002), (112.52, 37.7)), "--new-ids", layer="road")[0] == 2
    imported, outcome = take(agency, segments("c", *first[::-1]), "--new-ids", layer="road", crs="gcj02")
    assert (imported, "2 rows were imported before with other positions" in said(outcome)) == (0, True)


def test_keyed_rows_go_by_their_key(agency):
    tents = {"仓库": "一号库", "品名": "帐篷", "数量": 5}
    take(agency, [tents], layer="supply_stock")
    imported, outcome = take(agency, [tents | {"数量": 7}, tents | {"仓库": "二号库"}], layer="supply_stock")
    assert (imported, "quantity was 5.0 and is 7.0 here" in said(outcome)) == (1, True)
