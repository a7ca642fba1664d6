"""Figures, dates and names of a brief that could mislead, in a county of which only one town is drawn."""

import pandas as pd
import pytest
import shapely

from seisync.language import show
from seisync.pipeline import Request, import_file, update_from_file
from seisync.reading import ReadOptions
from seisync.risk import estimate_scenario, gather_inputs
from seisync.risk.brief.assessing import assess_earthquake
from seisync.risk.brief.lists import write_lists
from seisync.risk.brief.maps import brief_maps
from seisync.risk.brief.wording import brief_values
from seisync.risk.earthquake import Earthquake, origin_time
from seisync.workspace import Workspace
from tests.risk.test_brief import write_shapes
from tests.wording import assert_chinese

SETTINGS = """format = 1
region = { code = "140600", town_boundaries = "towns.gpkg", boundaries_crs = "cgcs2000" }
"""
TOWN = shapely.box(112.38, 39.27, 112.48, 39.37)
SMALL = "".join(f"云岭第{n}医院,{112.43 + n / 1000},39.32,,\n" for n in range(1, 31))
TABLES = {
    "population": "区划代码,年份,常住人口\n140602100,2020,90000\n",
    "hospital": f"名称,经度,纬度,床位数,等级\n{SMALL}"
    "青禾医院,112.5,39.4,900,\n松柏医院,112.55,39.4,,三级甲等\n柳溪医院,112.52,39.42,60,\n",
    "earthquake": "发震时刻（北京时间）,经度,纬度,震级\n1626-06-28 00:00:00,112.5,39.5,7\n",
}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    root = Workspace.create(tmp_path_factory.mktemp("figures"), "140600").root
    (root / "seisync.toml").write_text(SETTINGS, encoding="utf-8")
    write_shapes(root / "towns.gpkg", [TOWN], code=["140602100"], name=["云岭镇"])
    traces = [shapely.LineString([(lon, 39.2), (lon, 39.4)]) for lon in (112.44, 113)]
    files = {
        "fault": write_shapes(
            root / "f.gpkg", traces, name=["古断裂", "青禾断裂"], 活动时代=["前第四纪", "Q4"]
        ),
        "road": write_shapes(root / "r.gpkg", traces[:1], name=["云青线"], length_km=[150]),
    }
    for layer, text in TABLES.items():
        files[layer] = root / f"{layer}.csv"
        files[layer].write_text(text, encoding="utf-8")
    workspace, options = Workspace.open(root), ReadOptions(crs="cgcs2000")
    for layer, path in files.items():
        assert import_file(workspace, path, layer, options).status == "published"
    (path := root / "shelters.csv").write_text("名称,经度,纬度\n青禾避难场所,112.6,39.3\n", encoding="utf-8")
    request = Request(mode="gap-fill")
    assert update_from_file(workspace, path, "shelter", request, options).status == "published"
    return workspace


@pytest.fixture(scope="module")
def brief(workspace):
    return assess_earthquake(workspace, Earthquake(112.43, 39.32, 6, time=origin_time("1989-07-01 10:00")))


def test_land_outside_the_drawn_towns_has_no_figures(brief):
    widest = brief.zones.iloc[0]
    assert widest["covered_share"] == pytest.approx(95.8 / widest["area_km2"], rel=0.02)
    assert pd.isna(widest["band_population"])
    assert brief.deaths.is_lower_bound
    assert brief_values(brief)["population"].startswith("Only ")


def test_an_earthquake_far_from_every_cell_shakes_nobody_on_the_grid(workspace):
    assert assess_earthquake(workspace, Earthquake(113.1, 39.8, 5.5)).zones["population"].isna().all()
    scenario = estimate_scenario(gather_inputs(workspace, hazard=False), 113.1, 39.8, 5.5, 30)
    assert scenario.zones["population"].isna().all()


def test_times_and_dates_are_given_as_they_were_written_in_beijing(brief):
    assert "1989-07-01 10:00 Beijing time" in brief_values(brief)["event"]
    assert brief.past_earthquakes["date"].tolist() == ["1626-06-28"]


def test_a_fault_that_is_long_dead_is_not_called_active(brief):
    values = brief_values(brief)
    assert [row["name"] for row in values["faults"]] == ["青禾断裂"]
    assert values["tectonics"].startswith("Active faults mapped nearby: 1. Older faults: 1")
    assert_chinese(values["tectonics"])
    drawn = {layer.label: layer for layer in brief_maps(brief)["tectonics"].layers}
    assert [it.bounds[0] for it in drawn["Active fault"].shapes] == [113]
    assert [it.bounds[0] for it in drawn["Older fault"].shapes] == [112.44]


def test_the_resources_map_names_the_largest_of_each_layer_first(brief):
    facilities = set(brief.facilities["name"])
    named = [it.text for it in brief_maps(brief)["resources"].names if it.text in facilities]
    assert named[:5] == ["青禾医院", "青禾避难场所", "松柏医院", "柳溪医院", "云岭第1医院"]


def test_data_that_is_dated_by_its_delivery_is_not_called_new(brief):
    (row,) = (row for row in brief_values(brief)["layers"] if show(row["layer"], "zh").endswith("避难场所"))
    assert (row["date"], row["age"]) == (f"{brief.made_at.date()} or earlier", "at least 0")
    assert f"({brief.made_at.date()} or earlier)" in brief_maps(brief)["resources"].footer


def test_a_county_without_figures_says_so_once(brief):
    unknown = [row for row in brief_values(brief)["counties"] if row["population"] == "no data"]
    assert {row["bands"] for row in unknown} == {("—",)}


def test_the_response_writes_the_magnitude_as_the_title_does(brief):
    assert brief.response.basis.startswith("Magnitude 6.0 suggests")


def test_the_workbook_has_a_roads_own_length_beside_its_shaken_length(brief, tmp_path):
    write_lists(brief, path := tmp_path / "lists.xlsx")
    road = pd.read_excel(path, brief.workspace.layer("road").label_zh, engine="calamine").iloc[0]
    assert [it for header, it in road.items() if "length" in header.lower()] == [22.2, 150]
