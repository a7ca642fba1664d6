"""What a brief finds, on two synthetic counties. No file is drawn here."""

import datetime as dt
import json
import math

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from seisync import clock
from seisync.errors import InputError
from seisync.grid.spreading import _spread_over
from seisync.hazard import REGIONS
from seisync.hazard.intensity import isoseismals, zone_areas_km2
from seisync.language import Message
from seisync.language.storing import add_wording, restore_wording
from seisync.pipeline import import_file
from seisync.reading import ReadOptions
from seisync.risk import estimate_scenario, gather_inputs, write_scenario
from seisync.risk.brief import exposure, filing
from seisync.risk.brief.archive import Filed, Origin
from seisync.risk.brief.assessing import assess_earthquake
from seisync.risk.brief.method import attenuation_at
from seisync.risk.brief.notes import _in_short
from seisync.risk.brief.surveyed import read_isoseismals
from seisync.risk.brief.toll import order_of_magnitude, pager_death_rate, suggest_response
from seisync.risk.brief.wording import brief_values
from seisync.risk.earthquake import Earthquake, origin_time
from seisync.workspace import Workspace
from seisync.workspace.brief import BriefSettings
from tests.risk.region import build_workspace
from tests.wording import assert_chinese

WEST, EAST = "140602", "140603"
FAR = ("140621", "140622", "140623", "140681")
SETTINGS = """format = 1
[region]
code = "140600"
boundaries = "counties.gpkg"
town_boundaries = "towns.gpkg"
boundaries_crs = "cgcs2000"
[layers.silo]
label = "Silos"
label_zh = "粮仓"
id_prefix = "SIL"
"""
TABLES = {
    "population": f"区划代码,年份,常住人口\n{WEST},2020,480000\n",
    "hospital": f"名称,区划代码,经度,纬度,床位数\n云岭医院,{WEST},112.26,39.26,80\n青禾医院,{WEST},,,20\n",
    "silo": f"名称,区划代码,经度,纬度\n松柏粮仓,{WEST},112.25,39.45\n柳溪粮仓,{EAST},112.95,39.05\n",
    "earthquake": "发震时刻（北京时间）,经度,纬度,震级\n2001-03-02 02:00:07,112.5,39.5,5.5\n"
    "2002-01-01 12:00:09,112.5,39.5,3.0\n2003-01-01 12:00:11,114.5,39.5,7.0\n"
    "2020-01-01 12:00:13,112.3,39.3,6.0\n",
}


def write_shapes(path, shapes, **columns):
    gpd.GeoDataFrame(columns, geometry=shapes, crs=4490).to_file(path, index=False)
    return path


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    root = Workspace.create(tmp_path_factory.mktemp("brief"), "140600").root
    (root / "seisync.toml").write_text(SETTINGS, encoding="utf-8")
    boxes = [shapely.box(112, 39, 112.5, 39.5), shapely.box(112.5, 39, 113, 39.5)]
    boxes += [shapely.box(112 + at / 10, 40.4, 112.1 + at / 10, 40.5) for at in range(len(FAR))]
    write_shapes(root / "counties.gpkg", boxes, adcode=[WEST, EAST, *FAR])
    write_shapes(
        root / "towns.gpkg", [shapely.box(112.2, 39.2, 112.3, 39.3)], code=[f"{WEST}100"], name=["云岭镇"]
    )
    # The nearer fault is long dead. The other runs east near the epicentre, and north for most of its length.
    traces = [[(112.26, 39.2), (112.26, 39.3)], [(112, 39.3), (112.6, 39.3), (112.6, 40.5)]]
    ages = {"name": ["古断裂", "青禾断裂"], "活动时代": ["前第四纪", "Q4"]}
    files = {
        "fault": write_shapes(root / "fault.gpkg", [*map(shapely.LineString, traces)], **ages),
        "road": write_shapes(
            root / "road.gpkg", [shapely.LineString([(112, 39.25), (112.4, 39.25)])], name=["云青线"]
        ),
    }
    for layer, text in TABLES.items():
        files[layer] = root / f"{layer}.csv"
        files[layer].write_text(text, encoding="utf-8")
    workspace = Workspace.open(root)
    for layer, path in files.items():
        assert import_file(workspace, path, layer, ReadOptions(crs="cgcs2000")).status == "published"
    return workspace


@pytest.fixture(scope="module")
def brief(workspace):
    return assess_earthquake(workspace, Earthquake(112.25, 39.25, 6, time=origin_time("2020-01-01 12:00")))


def test_four_surveyed_areas_in_five_lie_in_a_range_of_useful_width(shared):
    surveyed = pd.read_csv(shared("data/hazard/surveyed-intensity.csv"))
    held, widths = [], []
    for event in surveyed.to_dict("records"):
        areas = zone_areas_km2(event["region_assumed"], event["ms"])
        widths.append(areas[6][2] / areas[6][1])
        for degree in range(6, 10):
            if (km2 := event[f"area_ge{degree}_km2"]) > 0:
                held.append(areas[degree][0] <= km2 <= areas[degree][2])
    assert (sum(held), len(held)) == (16, 17)
    assert max(widths) < 4


@pytest.mark.parametrize("region", REGIONS)
def test_zones_nest_and_each_range_holds_its_estimate(region):
    for tenths in range(30, 91):
        areas = zone_areas_km2(region, tenths / 10)
        assert list(areas) == list(range(6, 6 + len(areas)))
        assert all(0 <= low <= central < high for low, central, high in areas.values())
        assert all(list(end) == sorted(end, reverse=True) for end in zip(*areas.values(), strict=True))


def test_the_highest_zone_is_the_epicentral_intensity_rounded():
    # 6.458 + 1.2746 x 6.4 - 4.4709 lg 25 is 8.37, which is above the cut of IX.
    assert max(isoseismals("青藏", 6.4)) == 8
    low, central, high = zone_areas_km2("青藏", 6.4)[9]
    assert (low, central) == (0, 0)
    assert high > 100


@pytest.mark.parametrize(
    ("lon", "lat", "relation"),
    [
        (113.8, 39.95, "东部"),
        (103.4, 31.0, "青藏"),
        (105.0, 28.2, "中强"),
        (78.6, 41.3, "新疆"),
        (124.7, 45.3, "中强"),
    ],
)
def test_the_relation_by_place(lon, lat, relation):
    assert attenuation_at(lon, lat) == relation


def test_deaths_are_an_order_of_magnitude():
    assert [order_of_magnitude(it) for it in (0, 2, 29, 275.4)] == [(0, 10), (0, 10), (1, 100), (10, 1000)]
    assert pager_death_rate([8, 9, 11]) == pytest.approx([0.00533, 0.0844, 0.0844], rel=0.01)


@pytest.mark.parametrize(
    ("magnitude", "density", "grade"),
    [
        (6.1, 94, "重大"),
        (6.0, 201, "特别重大"),
        (4.9, 200, "一般"),
        (6.1, None, "特别重大"),
        (3.9, 900, None),
    ],
)
def test_the_response_level(magnitude, density, grade):
    response = suggest_response(BriefSettings(), magnitude, density)
    assert response.grade == grade
    assert_chinese(response.basis)


@pytest.mark.parametrize(
    "wrong",
    [
        {"lon": 39.25, "lat": 112.25},
        *({name: math.nan} for name in ("lon", "lat", "magnitude", "strike_deg", "depth_km")),
        {"magnitude": 61},
        {"strike_deg": -1},
        {"attenuation": "华北"},
        {"place": "云岭\n青禾"},
        {"time": clock.now() + dt.timedelta(days=1)},
        {"surveyed": {6: shapely.box(100, 30, 101, 31)}},
        {"surveyed": {7: shapely.box(112, 39, 112.5, 39.5)}},
    ],
    ids=lambda wrong: "-".join(wrong),
)
def test_an_impossible_earthquake_is_refused(wrong):
    with pytest.raises(InputError) as refusal:
        Earthquake(**{"lon": 112.25, "lat": 39.25, "magnitude": 6} | wrong)
    assert_chinese(str(refusal.value))


def test_a_time_is_beijings_unless_it_says_otherwise():
    assert origin_time("2020年1月2日8时5分") == origin_time("2020-01-02T00:05:00Z")
    for text in ("2020-01-02", "2020-02-30 08:05", "昨天", ""):
        with pytest.raises(InputError):
            origin_time(text)


def test_the_strike_is_the_active_faults_near_the_epicentre(brief, workspace):
    assert (brief.method.fault, brief.method.strike_deg) == ("青禾断裂", pytest.approx(90, abs=1))
    far = assess_earthquake(workspace, Earthquake(111, 38, 6))
    assert far.method.strike_from == "circles"
    assert far.zones["long_km"][0] == far.zones["short_km"][0]
    assert far.zones["area_km2"].tolist() == brief.zones["area_km2"].tolist()


def test_people_are_counted_only_where_there_are_figures(brief):
    zones = brief.zones.set_index("intensity")
    assert zones.loc[8, "population"] == pytest.approx(zones.loc[8, "area_km2"] * 480_000 / 2395, rel=0.03)
    assert zones.loc[6, "population"] == zones["band_population"].sum() == brief.counties["population"].sum()
    assert zones.loc[6, "covered_share"] < zones.loc[6, "region_share"] < 1
    assert zones.loc[8, "covered_share"] == 1
    assert pd.isna(zones.loc[9, "population"])
    assert brief.counties.loc[brief.counties["code"] == EAST, "population"].isna().tolist() == [True, True]
    assert set(brief.towns["name"]) == {"云岭镇"}
    assert (brief.deaths.model, brief.deaths.low, brief.deaths.high) == ("pager", 10, 1000)
    for text in (*brief.notes, *brief.method.statements):
        assert_chinese(text)


def test_every_layer_is_listed_and_no_data_is_not_zero(brief):
    found = brief.facilities.set_index("name")
    assert found["intensity"].to_dict() == {"云青线": 8, "云岭医院": 8, "松柏粮仓": 6}
    assert found.loc["云青线", "length_km"] == pytest.approx(34.5, abs=0.1)
    assert found.loc["松柏粮仓", "direction"] == "north"
    counts = brief.facility_counts.astype(object).where(brief.facility_counts.notna(), None)
    assert counts.loc["silo"].to_dict() == {6: 1, 7: 0, 8: 0}
    assert counts.loc["hospital"].to_dict() == {6: None, 7: None, 8: 1}
    assert counts.loc["reservoir"].isna().all()
    assert brief.unplaced[["name", "intensity"]].to_numpy().tolist() == [["青禾医院", 8]]
    assert sorted(brief.details["hospital"]["beds"]) == [20, 80]
    states = brief.layers.set_index("layer")["state"]
    assert states[["silo", "hospital", "population", "bridge"]].tolist() == [
        "whole",
        "partial",
        "partial",
        "none",
    ]
    assert set(brief.nearest["kind"]) == {"county_seat", "town", "hospital"}


def test_past_earthquakes_are_large_near_and_earlier(brief):
    assert brief.past_earthquakes[["date", "magnitude"]].to_numpy().tolist() == [["2001-03-02", 5.5]]


def test_a_zone_outside_the_region_has_no_data(workspace):
    far = assess_earthquake(workspace, Earthquake(103.4, 31, 7))
    assert far.zones["population"].isna().all()
    assert far.facility_counts.isna().all(axis=None)
    assert far.deaths is None


def test_a_fresh_workspace_gives_areas_and_counties(tmp_path):
    fresh = assess_earthquake(Workspace.create(tmp_path, "140200"), Earthquake(113.8, 39.95, 6.1))
    assert (fresh.county_code, fresh.method.attenuation_from) == ("140215", "place")
    assert fresh.counties["code"][0] == "140215"
    assert fresh.zones["population"].isna().all()
    assert (fresh.faults, fresh.past_earthquakes, fresh.deaths) == (None, None, None)


def test_the_grid_is_reused_until_a_figure_changes_and_a_scenario_agrees(tmp_path, monkeypatch):
    own, earthquake = build_workspace(tmp_path, 0.2, (1, 1)), Earthquake(112.05, 39.05, 6, 30)
    first = assess_earthquake(own, earthquake)
    scenario = estimate_scenario(gather_inputs(own, hazard=False), 112.05, 39.05, 6, 30)
    assert scenario.zones["population"].tolist()[::-1] == first.zones["band_population"].dropna().tolist()
    assert (first.deaths.model, first.is_illustrative) == ("vulnerability", True)
    assert first.deaths.low < scenario.zones["deaths"].sum() < first.deaths.high

    (tmp_path / "risk" / "parameters" / "adjustments.csv").write_text("broken")
    with monkeypatch.context() as patch:
        patch.setattr(exposure, "build_grid", None)
        again = assess_earthquake(own, earthquake)
    assert again.zones.equals(first.zones)
    assert again.deaths.model == "pager"

    write_shapes(tmp_path / "county.gpkg", [shapely.box(112, 39, 112.3, 39.2)], adcode=[WEST])
    assert (
        assess_earthquake(Workspace.open(tmp_path), earthquake).zones["population"][2]
        < first.zones["population"][2]
    )


def test_surveyed_rings_replace_the_ellipses(workspace, tmp_path):
    outer, inner = shapely.box(112.1, 39.1, 112.4, 39.4), shapely.box(112.2, 39.4, 112.3, 39.5)
    surveyed = read_isoseismals(
        write_shapes(tmp_path / "a.gpkg", [outer, inner], 烈度=["Ⅵ", "7度"]), "cgcs2000"
    )
    found = assess_earthquake(workspace, Earthquake(112.25, 39.25, 6, surveyed=surveyed))
    assert found.zones["area_km2"].tolist() == pytest.approx([958, 95.6], rel=0.01)
    assert found.facilities.set_index("name")["intensity"]["松柏粮仓"] == 7
    for name, degrees, cause in (
        ("b", [6, 8], "no polygon of intensity VII"),
        ("c", ["6", "VII-VIII"], "row 2"),
    ):
        with pytest.raises(InputError, match=cause):
            read_isoseismals(
                write_shapes(tmp_path / f"{name}.gpkg", [outer, inner], intensity=degrees), "cgcs2000"
            )


def test_deaths_are_no_data_or_a_lower_bound_where_the_worst_zones_lack_figures(workspace, brief):
    beyond = assess_earthquake(workspace, Earthquake(111.4, 39.25, 7))
    assert beyond.zones["population"][0] > 0
    assert beyond.deaths is None
    for summary in (brief_values(beyond)["summary"], filing._summary(beyond)):
        assert "epicentre is outside" in " ".join(summary)
        assert "Deaths: no data, since" in " ".join(summary)
        for line in summary:
            assert_chinese(line)
    edge = assess_earthquake(workspace, Earthquake(112.49, 39.25, 6))
    assert "lower bound" in brief_values(edge)["summary"][-1]
    assert not brief.deaths.is_lower_bound


def test_an_aftershock_joins_no_brief_and_joins_do_not_chain(workspace):
    def quake(magnitude, time):
        return Earthquake(112.25, 39.25, magnitude, time=origin_time(f"2020-01-01 {time}"))

    def joins(new, *earlier):
        versions = [Filed.model_construct(origin=Origin.of(it), made_at=clock.now()) for it in earlier]
        return filing.same_event(workspace, new, {"main": versions}) == "main"

    main = quake(6.2, "10:01")
    assert joins(quake(6.0, "10:01:30"), main)
    assert not joins(quake(4.2, "10:01:30"), main)
    assert not joins(quake(6.0, "10:02"), main)
    assert not joins(quake(6.0, "10:02"), main, quake(6.1, "10:01:30"))
    assert not joins(quake(4.6, "10:01"), main, quake(5.4, "10:01"))


def test_a_moved_epicentre_loses_its_place_name_and_says_what_it_keeps(workspace):
    old = Origin.of(Earthquake(112.25, 39.25, 6, 30, place="云岭"))
    assert filing.without_stale_place(workspace, old, old.earthquake(lon=112.4)).place == "云岭"
    moved = filing.without_stale_place(workspace, old, old.earthquake(lon=112.9))
    reason = filing._reason(old, Origin.of(moved))
    assert reason.endswith("before: the given strike. The place name 云岭 is no longer used.")
    assert_chinese(reason)


def test_a_road_through_the_epicentre_is_there_and_counts_once(brief):
    values = brief_values(brief)
    road = next(row for row in values["facility_list"] if row["name"] == "云青线")
    assert (float(road["distance"]) < 0.05, len(road["distance"]) < 5) == (True, True)
    assert road["direction"] == "at the epicentre"
    assert brief.facility_counts.loc["road", [7, 8]].tolist() == [0, 1]
    assert "highest zone" in values["facilities"]


def test_a_small_earthquake_says_once_whether_it_reaches_vi(workspace):
    notes = assess_earthquake(workspace, Earthquake(112.25, 39.25, 4.2)).notes
    (said,) = (note for note in notes if "VI" in note)
    assert "may be reached" in said


def test_a_scenario_needs_only_a_census(workspace):
    found = estimate_scenario(gather_inputs(workspace, hazard=False), 112.25, 39.25, 6, 30)
    assert found.zones["population"].min() > 0
    assert found.zones["deaths"].isna().all()
    assert found.divisions["direct_loss_yuan"].isna().all()
    assert "no data" in found.notes[0]
    assert "On the grid" not in (write_scenario(found) / "report.html").read_text(encoding="utf-8")


def test_places_without_a_boundary_take_one_sentence():
    notes = [
        Message(
            "{where}: {cause}",
            where="population",
            cause=Message(
                "{remark}: {divisions}.", remark=_spread_over(city, is_rest=rest), divisions="开发区"
            ),
        )
        for city in ("云岭市", None)
        for rest in (False, True)
    ]
    left_out = Message("No boundary, so left out")
    cached = restore_wording(json.loads(json.dumps(add_wording({"notes": [*notes, left_out]}))))
    short, other = _in_short(cached["notes"])
    assert ("云岭" in short, other) == (False, left_out)
    assert_chinese(short)
