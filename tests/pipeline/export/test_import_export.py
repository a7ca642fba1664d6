from functools import partial

import geopandas as gpd
import pandas as pd
import pytest

from tests.agency import schools

pytestmark = pytest.mark.both_stores

SCHOOLS = schools(6)


def test_import_keeps_ids_and_extra_columns_through_updates(agency):
    extras = {"校舍质量": "良", 'a "b" %s :c': "007", "FID": "3", "Origin": "普查"}
    agency.load([row | extras for row in SCHOOLS])
    agency.update(schools(7))
    record = agency.records()["S1"]
    assert (record["imported_id"], record["origin"], record["校舍质量"], record['a "b" %s :c']) == (
        "S1",
        "import",
        "良",
        "007",
    )
    assert {"3", "普查"} <= set(record.values())
    assert (list(record)[:2], list(record)[-2:]) == (["id", "name"], ["lon", "lat"])
    assert agency.workspace.store.state_with_edits(agency.workspace.layer("middle_school"))[1] == []


@pytest.mark.parametrize("with_ids", [True, False])
def test_importing_again_adds_only_the_new_rows(agency, with_ids):
    rows = SCHOOLS if with_ids else [{key: row[key] for key in ("name", "lon", "lat")} for row in SCHOOLS]
    agency.load(rows[:4])
    assert agency.load(rows)["counts"]["imported"] == 2
    assert agency.load(rows[::-1])["status"] == "unchanged"


def test_an_id_that_belongs_to_another_record_is_refused(agency):
    agency.load(SCHOOLS)
    clash = [schools(1, start=20)[0] | {"id": "S1"}]
    assert "row 2: the id S1 already belongs to" in agency.load(clash, status=2)["problems"][0]
    agency.load(clash, "--new-ids")
    assert agency.records()["MID-000001"]["imported_id"] == "S1"


def test_new_ids_never_collide_with_imported_ones(agency):
    agency.load([SCHOOLS[0] | {"id": "MID-000001"}])
    agency.update(SCHOOLS[:2], mode="gap-fill")
    assert list(agency.records()) == ["MID-000001", "MID-000002"]


@pytest.mark.parametrize("suffix", ["gpkg", "gdb", "shp", "geojson", "xlsx", "csv"])
def test_each_export_format_holds_the_records(agency, suffix):
    rows = [SCHOOLS[0] | {"学生数": 800, "建筑结构类型": "框架"}, SCHOOLS[1] | {"lon": "", "lat": ""}]
    agency.load(rows)
    out = agency.folder / "out" / f"中学.{suffix}"
    for _ in range(2):
        agency("export", "--layer", "middle_school", "--out", out)
    frame = {"xlsx": partial(pd.read_excel, engine="openpyxl"), "csv": pd.read_csv}.get(
        suffix, gpd.read_file
    )(out)
    assert list(frame["name"]) == [row["name"] for row in rows]
    assert (frame["pupils"][0], frame["lon"][0], "框架" in list(frame.iloc[0])) == (
        800,
        SCHOOLS[0]["lon"],
        True,
    )
    if suffix not in ("xlsx", "csv"):
        assert (frame.crs.to_epsg(), frame.geometry[0].y, frame.geometry[1]) == (
            4490,
            pytest.approx(SCHOOLS[0]["lat"], abs=1e-9),  # a geodatabase keeps coordinates on a grid
            None,
        )


@pytest.mark.parametrize("suffix", ["gpkg", "gdb", "shp", "geojson", "xlsx", "csv"])
def test_an_empty_layer_exports(agency, suffix):
    assert (
        "Wrote 0 records"
        in agency("export", "--layer", "hospital", "--out", agency.folder / f"out.{suffix}").out
    )


def test_export_refuses_to_lose_anything(agency):
    agency.load([SCHOOLS[0] | {"备注": "长" * 100}])

    def refusal(out, layer="middle_school"):
        return agency("export", "--layer", layer, "--out", out, status=2).err

    assert "254 bytes" in refusal(agency.folder / "out.shp")
    if own := agency.workspace.store.path:
        assert "own database" in refusal(own)
    agency("export", "--layer", "middle_school", "--out", agency.folder / "out.gpkg")
    assert "already holds middle_school" in refusal(agency.folder / "out.gpkg", "hospital")
