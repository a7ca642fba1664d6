import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import affinity

from seisync.geo.datum import cgcs2000_to_gcj02
from tests.agency import Agency

pytestmark = pytest.mark.both_stores

LAYERS = """
[layers.canal]
label = "Canals"
label_zh = "渠道"
id_prefix = "CNL"
geometry = "line"
move_m = 30
fields.width_m = { label_zh = "宽度", type = "real" }

[layers.pond]
label = "Ponds"
label_zh = "池塘"
id_prefix = "PND"
geometry = "polygon"
move_m = 30

[layers.harvest]
label = "Harvests"
label_zh = "产量"
id_prefix = "HRV"
geometry = "none"
key = ["county_code", "year"]
covers = ["year"]
fields.year = { label_zh = "年份", type = "integer" }
fields.tonnes = { label_zh = "吨", type = "real", minimum = 0 }
"""
METRE = 1 / 111_000
# Segments of one canal share its name and their end points; every third is nameless.
CANALS = [
    {
        "name": None if n % 3 == 2 else "青溪渠",
        "宽度": 4.5,
        "geometry": shapely.LineString(
            [(112.5 + 0.01 * n, 37.7), (112.504 + 0.01 * n, 37.703 + n * 0.0003), (112.51 + 0.01 * n, 37.7)]
        ),
    }
    for n in range(12)
]
PONDS = [
    {"name": f"{core}塘", "geometry": shapely.Point(112.5 + 0.02 * n, 37.8).buffer(0.003)}
    for n, core in enumerate("青柳松云金石白丹")
]


@pytest.fixture
def agency(cli, tmp_path):
    return Agency(cli, tmp_path, LAYERS)


def drawn(agency, rows, crs="EPSG:4490"):
    path = agency.file([], ["name"]).with_suffix(".gpkg")
    gpd.GeoDataFrame(rows, crs="EPSG:4490").to_crs(crs).to_file(path)
    return path


def update(agency, layer, rows, *more, status=0, crs="EPSG:4490"):
    path = drawn(agency, rows, crs) if "geometry" in rows[0] else agency.file(rows)
    return agency("update", path, "--layer", layer, "--json", *more, status=status).json


def nudged(row, north_m):
    return row | {"geometry": affinity.translate(row["geometry"], yoff=north_m * METRE)}


def stored(agency, layer):
    return agency.table(layer)


def test_lines_are_compared_within_a_tolerance_whatever_their_order_or_system(agency):
    assert update(agency, "canal", CANALS)["counts"]["added"] == 12
    redrawn = [row | {"geometry": row["geometry"].reverse().segmentize(0.001)} for row in CANALS]
    result = update(agency, "canal", [nudged(row, 10) for row in redrawn[::-1]], crs="EPSG:4547")
    assert (result["status"], result["counts"]["unchanged"], agency.reviews()) == ("unchanged", 12, [])
    assert (set(stored(agency, "canal").geom_type), stored(agency, "canal").crs.to_epsg()) == (
        {"MultiLineString"},
        4490,
    )


def test_a_redrawn_line_keeps_its_id_and_can_be_rolled_back(agency):
    update(agency, "canal", CANALS)
    before = agency.export(layer="canal")
    delivery = [nudged(CANALS[0], 45), CANALS[1] | {"宽度": 6.0}, CANALS[2] | {"name": "柳岭渠"}, *CANALS[4:]]
    counts = update(agency, "canal", delivery)["counts"]
    assert (counts["updated"], counts["filled"], counts["added"]) == (1, 1, 0)
    assert sorted(review["kind"] for review in agency.reviews()) == ["reshape", "retire"]
    assert agency.reviews("reshape")[0]["distance_m"] == 45
    accepted = agency.accept("--all")
    assert any(
        shape.equals_exact(shapely.MultiLineString([delivery[0]["geometry"]]), 1e-8)
        for shape in stored(agency, "canal").geometry
    )
    assert update(agency, "canal", delivery)["status"] == "unchanged"
    agency("rollback", accepted["run"], agency("runs", "--json").json["runs"][1]["run"])
    assert agency.export(layer="canal") == before
    assert update(agency, "canal", delivery)["status"] == "unchanged"


@pytest.mark.parametrize(("layer", "rows"), [("canal", CANALS), ("pond", PONDS)])
def test_shapes_in_the_wrong_datum_are_blocked_and_not_added_twice(agency, layer, rows):
    update(agency, layer, rows)
    offset = [
        row
        | {
            "geometry": shapely.transform(
                row["geometry"], lambda xy: np.column_stack(cgcs2000_to_gcj02(*xy.T))
            )
        }
        for row in rows
    ]
    assert (
        "GCJ-02 that was not converted"
        in update(agency, layer, offset, "--mode", "gap-fill", status=3)["problems"][0]
    )
    assert update(agency, layer, offset, "--crs", "gcj02")["counts"]["unchanged"] == len(rows)


def test_a_polygon_split_in_two_goes_to_review_and_nothing_is_added(agency):
    update(agency, "pond", PONDS)
    halves = [
        shapely.clip_by_rect(PONDS[0]["geometry"], *box)
        for box in ((112, 37, 112.5, 38), (112.5, 37, 113, 38))
    ]
    result = update(agency, "pond", [*(PONDS[0] | {"geometry": half} for half in halves), *PONDS[1:]])
    (question,) = agency.reviews()
    assert (result["status"], question["kind"], len(question["candidates"])) == ("unchanged", "match", 2)


def test_invalid_shapes_are_repaired_or_quarantined(agency):
    spike = "POLYGON((112 37,112.01 37,112.01 37.01,112.02 37.02,112.01 37.01,112 37.01,112 37))"
    bow_tie = "POLYGON((112.1 37,112.11 37.01,112.11 37,112.1 37.01,112.1 37))"
    odd = {"尖塘": spike, "结塘": bow_tie, "线塘": "LINESTRING(112.2 37,112.3 37)", "空塘": "POLYGON EMPTY"}
    rows = [*PONDS, *({"name": name, "geometry": shapely.from_wkt(text)} for name, text in odd.items())]
    result = update(agency, "pond", rows)
    report = json.loads((agency.root / "reports" / result["run"] / "report.json").read_bytes())["outcomes"][0]
    assert [row["name"] for row in report["quarantine"]] == ["结塘", "线塘", "空塘"]
    assert "row 9 was repaired" in " ".join(report["notes"])
    assert stored(agency, "pond").is_valid.tolist() == [True] * 9


def test_a_line_that_only_crosses_the_region_is_kept(agency):
    crossing = {"name": "长渠", "geometry": shapely.LineString([(112, 37), (140, 37)])}
    abroad = {"name": "远渠", "geometry": shapely.LineString([(135, 34), (136, 34)])}
    counts = update(agency, "canal", [crossing, abroad])["counts"]
    assert (counts["added"], counts["quarantined"]) == (1, 1)


@pytest.mark.parametrize("suffix", ["gpkg", "gdb", "shp", "geojson", "csv", "xlsx"])
@pytest.mark.slow
def test_exported_shapes_read_back_unchanged(agency, suffix):
    agency("import", drawn(agency, CANALS), "--layer", "canal")
    out = agency.folder / f"out.{suffix}"
    agency("export", "--layer", "canal", "--out", out)
    result = agency("update", out, "--layer", "canal", "--crs", "cgcs2000", "--json").json
    assert (result["status"], result["counts"]["unchanged"]) == ("unchanged", 12)


def test_a_shape_edited_in_a_gis_can_be_adopted(agency):
    update(agency, "pond", PONDS)
    assert agency("adopt", "--json").json["status"] == "unchanged"
    larger = shapely.Point(112.5, 37.8).buffer(0.004)
    agency.edit("UPDATE pond SET geom = :geom WHERE name = '青塘'", shapely.MultiPolygon([larger]))
    assert agency("adopt", "--json").json["counts"]["edited"] == 1
    assert shapely.from_wkt(
        next(r["wkt"] for r in agency.records(layer="pond").values() if r["name"] == "青塘")
    ).area == pytest.approx(larger.area)
    assert agency("adopt", "--json").json["status"] == "unchanged"


def harvests(year, tonnes=10):
    return [
        {"序号": n, "行政区划代码": code, "年份": year, "吨": tonnes}
        for n, code in enumerate(("140105", "140726", "141102"), 1)
    ]


def test_a_table_without_geometry_is_matched_by_key_year_by_year(agency):
    agency("import", agency.file(harvests(2020)), "--layer", "harvest")
    assert update(agency, "harvest", harvests(2021))["counts"]["added"] == 3
    counts = update(agency, "harvest", harvests(2020, 12)[::-1])["counts"]
    assert (counts["updated"], counts["added"], agency.reviews()) == (3, 0, [])
    assert "lon" not in agency.export(layer="harvest")
    assert list(stored(agency, "harvest")["tonnes"]) == [12, 12, 12, 10, 10, 10]
    agency("export", "--layer", "harvest", "--out", agency.folder / "out.gdb")
    assert len(gpd.read_file(agency.folder / "out.gdb")) == 6


def test_rows_that_share_a_key_and_differ_are_both_quarantined(agency):
    rows = [*harvests(2020), harvests(2020)[0], harvests(2020, 99)[1], harvests("")[2]]
    result = update(agency, "harvest", rows)
    assert (result["counts"]["added"], result["counts"]["quarantined"]) == (2, 3)
    assert "Rows 3, 6 have the same county_code and year but differ" in result["problems"][0]


def test_a_change_of_county_code_in_a_key_is_no_change(cli, tmp_path):
    agency = Agency(cli, tmp_path, LAYERS)
    update(agency, "harvest", harvests(2020))
    (agency.root / "codes.csv").write_text(
        "代码,一级行政区,二级行政区,名称,级别,状态,启用时间,变更/弃用时间,新代码\n"
        "140726,山西省,晋中市,太谷县,县级,弃用,1999,2019,140703\n140703,山西省,晋中市,太谷区,县级,在用,2019,,\n",
        encoding="utf-8",
    )
    settings = agency.root / "seisync.toml"
    settings.write_text(
        settings.read_text("utf-8").replace('code = "140000"', 'code = "140000"\ndivisions = "codes.csv"'),
        "utf-8",
    )
    renumbered = [
        row | {"行政区划代码": row["行政区划代码"].replace("140726", "140703")} for row in harvests(2020)
    ]
    assert (update(agency, "harvest", renumbered)["status"], agency.reviews()) == ("unchanged", [])


def test_changing_a_layers_geometry_is_refused(agency):
    update(agency, "canal", CANALS)
    settings = agency.root / "seisync.toml"
    settings.write_text(
        settings.read_text("utf-8").replace('geometry = "line"', 'geometry = "polygon"'), "utf-8"
    )
    assert (
        "its table holds MULTILINESTRING"
        in agency("export", "--layer", "canal", "--out", "x.csv", status=2).err
    )
