import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from seisync.errors import InputError
from seisync.grid import build_grid, write_grid
from seisync.grid.spreading import apportion
from seisync.language import show
from seisync.pipeline import Request, import_file, update_from_file
from seisync.reading import ReadOptions
from seisync.workspace import Workspace
from tests.wording import assert_chinese

# Three counties of 朔州 side by side, with two towns in the first.
COUNTIES = {
    code: shapely.box(112.4 + n / 10, 39.3, 112.5 + n / 10, 39.4)
    for n, code in enumerate(["140602", "140603", "140621"])
}
TOWNS = {
    "140602100": shapely.box(112.4, 39.3, 112.43, 39.4),
    "140602101": shapely.box(112.43, 39.3, 112.5, 39.4),
}
POPULATION = """区划代码,地区,年份,常住人口
140602,朔城区,2010,90001
140602100,青溪镇,2010,60000
,柳岭镇,2010,30001
140603,平鲁区,2010,7
140600,朔州市,2020,160005
140602,朔城区,2020,100001
140603,平鲁区,2020,20001
140621,山阴县,2020,10003
,朔州经济开发区,2020,30000
"""
BUILDINGS = """区划代码,年份,多层砌体面积（万平方米）,多层砌体造价（元/平方米）
140600,2015,,1000
140602,2015,30.5,1500
140603,2015,10,
"""


def assert_chinese_notes(grid):
    for note in grid.notes:
        assert_chinese(note)


def make_workspace(folder, region, settings):
    Workspace.create(folder, region)
    (folder / "seisync.toml").write_text(
        f'format = 1\n[region]\ncode = "{region}"\n{settings}', encoding="utf-8"
    )
    return Workspace.open(folder)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    settings = (
        'boundaries = "c.gpkg"\ntown_boundaries = "t.gpkg"\nboundaries_crs = "cgcs2000"\ndivisions = "d.csv"'
    )
    workspace = make_workspace(folder, "140600", settings)
    (folder / "d.csv").write_text(
        "code,name\n140602,朔城区\n140603,平鲁区\n140621,山阴县\n", encoding="utf-8"
    )
    gpd.GeoDataFrame({"adcode": [*COUNTIES]}, geometry=[*COUNTIES.values()], crs=4490).to_file(
        folder / "c.gpkg"
    )
    towns = {"adcode": [*TOWNS], "name": ["青溪镇", "柳岭镇"]}
    gpd.GeoDataFrame(towns, geometry=[*TOWNS.values()], crs=4490).to_file(folder / "t.gpkg")
    for layer, text in (("population", POPULATION), ("buildings", BUILDINGS)):
        (folder / "table.csv").write_text(text, encoding="utf-8")
        assert import_file(workspace, folder / "table.csv", layer).status == "published"
    houses = [shapely.box(lon, 39.35, lon + 0.0002, 39.3502) for lon in (112.52, 112.57)]
    about = {"层数": [1, 3], "结构": ["平房", "砖混"], "建筑面积": [100, None]}
    gpd.GeoDataFrame(about, geometry=houses, crs=4490).to_file(folder / "houses.gpkg")
    assert import_file(workspace, folder / "houses.gpkg", "building_footprint").status == "published"
    return workspace


@given(st.integers(0, 10**9), st.lists(st.floats(1e-9, 1e3), min_size=1, max_size=50))
def test_whole_shares_sum_to_the_total_and_stray_by_less_than_one(total, weights):
    shares = apportion(total, np.array(weights), whole=True)
    assert shares.sum() == total
    assert (abs(shares - total * np.array(weights) / sum(weights)) <= 1).all()
    assert (shares % 1 == 0).all()


def test_cells_are_a_square_kilometre_on_the_ellipsoid_and_are_cut_at_borders(workspace):
    cells = build_grid(workspace).cells
    outline = shapely.segmentize(COUNTIES["140603"], 0.001)
    true_m2 = abs(pyproj.Geod(ellps="GRS80").geometry_area_perimeter(outline)[0])
    assert cells["area_km2"][cells["county_code"] == "140603"].sum() == pytest.approx(true_m2 / 1e6, rel=1e-5)
    inner = cells[cells["lon"].between(112.42, 112.68) & cells["lat"].between(39.32, 39.38)].groupby(
        "cell_id"
    )
    assert inner["county_code"].nunique().max() == 2
    assert np.allclose(inner["area_km2"].sum(), 1, atol=1e-4)


def test_the_finest_level_is_used_and_what_is_unknown_stays_empty(workspace):
    grid = build_grid(workspace, year=2012)
    cells = grid.cells
    assert cells.groupby("town_code")["population"].sum().to_dict() == {
        "140602100": 60000,
        "140602101": 30001,
    }
    assert cells["population"][cells["county_code"] == "140603"].sum() == 7
    assert cells["population"][cells["county_code"] == "140621"].isna().all()
    assert list(grid.inputs) == ["population"]
    assert (grid.inputs["population"].year, round(grid.inputs["population"].coverage, 3)) == (2010, 0.667)
    assert "population: No figure for population in all or part of 山阴县." in grid.notes
    assert_chinese_notes(grid)


def test_a_zone_is_spread_over_its_prefecture_and_reported(workspace):
    grid = build_grid(workspace)
    sums = grid.cells.groupby("county_code")["population"].sum()
    assert sums.sum() == 160_005
    assert sums.tolist() == pytest.approx([110_001, 30_001, 20_003], abs=40)
    assert "population: No boundary, so spread over 朔州市: 朔州经济开发区 (population 30,000)." in grid.notes
    assert any("朔州经济开发区（常住人口" in show(note, "zh") for note in grid.notes)
    assert_chinese_notes(grid)
    (step,) = workspace.store.steps(layer="population")
    assert (grid.inputs["population"].step_id, grid.inputs["population"].run_id) == (step.id, step.run_id)
    one = build_grid(workspace, county="140603").cells
    pd.testing.assert_frame_equal(
        one, grid.cells[grid.cells["county_code"] == "140603"].reset_index(drop=True)
    )


def test_a_cost_is_not_divided_and_may_come_from_above(workspace):
    counties = build_grid(workspace, cell_m=500).cells.groupby("county_code")
    assert counties["masonry_m2"].sum().tolist()[:2] == pytest.approx([305_000, 100_000], rel=1e-12)
    assert counties["masonry_cost_yuan_m2"].mean().tolist()[:2] == pytest.approx([1500, 1000])


def test_footprints_weight_the_figures_and_stand_in_for_buildings(workspace):
    cells = build_grid(workspace, year=2020, layers=["population"], footprints=True).cells
    built = cells[cells["floor_area_m2"] > 0].sort_values("lon")
    three_storeys_m2 = 3 * 17.24 * 22.20
    assert built["single_storey_m2"].tolist() == [100, 0]
    assert built["masonry_m2"].tolist() == pytest.approx([0, three_storeys_m2], rel=1e-3)
    assert built["population"].iloc[1] / built["population"].iloc[0] == pytest.approx(
        three_storeys_m2 / 100, rel=1e-2
    )
    assert cells["population"].sum() == 160_005


def test_the_command_writes_either_format_and_overwrites_no_database(workspace, cli, tmp_path):
    assert "160,005" in cli("grid", "-w", workspace.root, "--out", tmp_path / "g.csv").out
    assert pd.read_csv(tmp_path / "g.csv")["population"].sum() == 160_005
    for _ in range(2):
        write_grid(build_grid(workspace), tmp_path / "g.gpkg")
    written = gpd.read_file(tmp_path / "g.gpkg")
    assert written["population"].sum() == 160_005
    assert written.total_bounds == pytest.approx([112.4, 39.3, 112.7, 39.4], abs=1e-5)
    for wrong in (
        ["--out", workspace.store.path],
        ["--out", "g.txt"],
        ["--out", tmp_path / "g.csv", "--county", "110101"],
    ):
        assert cli("grid", "-w", workspace.root, *wrong).status == 2


def test_what_is_missing_is_named(tmp_path):
    workspace = make_workspace(tmp_path, "140600", "builtin_boundaries = false")
    with pytest.raises(InputError, match="population: The layer is empty") as refused:
        build_grid(workspace)
    assert_chinese(str(refused.value))
    (tmp_path / "table.csv").write_text(POPULATION, encoding="utf-8")
    import_file(workspace, tmp_path / "table.csv", "population")
    with pytest.raises(InputError, match="needs boundaries"):
        build_grid(workspace)


def test_the_built_in_outlines_are_enough(tmp_path):
    workspace = make_workspace(tmp_path, "140602", "")
    (tmp_path / "table.csv").write_text(POPULATION, encoding="utf-8")
    import_file(workspace, tmp_path / "table.csv", "population")
    grid = build_grid(workspace)
    assert grid.cells["population"].sum() == 100001
    assert any("not approved for publication" in note for note in grid.notes)


def test_shanxis_censuses_survive_to_the_person(shared, tmp_path):
    files = [shared(f"data/{name}").as_posix() for name in ("divisions/result.csv", "boundaries")]
    settings = f"divisions = '{files[0]}'\nboundaries = '{files[1]}/14*.json'\nboundaries_crs = 'gcj02'"
    workspace = make_workspace(tmp_path, "140000", settings)
    for year in (2010, 2020):
        census = shared(f"data/census/census_county_{year}_v1.xlsx")
        report = update_from_file(workspace, census, "population", Request(), ReadOptions(year=year))
        assert (report.status, report.counts["quarantined"], report.counts["missing"]) == ("published", 0, 0)
    grid = build_grid(workspace)
    sums = grid.cells.groupby("county_code")["population"].sum()
    assert (sums.sum(), len(sums), sums["140703"], sums["141102"]) == (34_915_616, 117, 322_099, 456_355)
    assert sums[sums.index.str.startswith("1409")].sum() == 2_689_668
    assert sum("No boundary" in note for note in grid.notes) == 4
    earlier = build_grid(workspace, year=2010)
    sums = earlier.cells.groupby("county_code")["population"].sum()
    assert (sums.sum(), sums["140703"], sums["140403"]) == (35_712_101, 298_783, 483_628 + 281_213)
    assert any("南郊区 (140211) has since been split" in note for note in earlier.notes)
    assert_chinese_notes(grid)
    assert_chinese_notes(earlier)
