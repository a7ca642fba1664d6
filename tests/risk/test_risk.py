import json
import shutil
from contextlib import contextmanager

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from seisync.demo.evaluation_project import build_project, hazard
from seisync.demo.risk import write_parameters
from seisync.errors import BlockedError, InputError
from seisync.evaluation.database import empty_database
from seisync.evaluation.projects.loading import load_database
from seisync.language.storing import restore_wording
from seisync.pipeline import import_file
from seisync.reading import ReadOptions
from seisync.risk import assess, estimate_scenario, gather_inputs, write_assessment, write_scenario
from seisync.risk.parameters import STRUCTURES, load_parameters
from seisync.risk.sources import fault_sources
from seisync.workspace import Workspace
from tests.risk.region import SETTINGS, build_workspace
from tests.wording import assert_chinese


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return build_workspace(tmp_path_factory.mktemp("risk"), side_deg=0.1, zones=(2, 1))


@pytest.fixture
def own(workspace, tmp_path):
    """A copy to change."""
    return Workspace.open(shutil.copytree(workspace.root, tmp_path / "own"))


@contextmanager
def refused(kind, match):
    with pytest.raises(kind, match=match) as raised:
        yield
    assert_chinese(str(raised.value))


def write(workspace, name, text):
    (workspace.root / name).write_text(text, encoding="utf-8")
    return workspace.root / name


def test_an_empty_workspace_names_what_it_lacks(tmp_path):
    with refused(InputError, r"(?s)attenuation.*vulnerability.*population.*source_zone"):
        assess(gather_inputs(Workspace.create(tmp_path, "140602")))


def test_a_new_version_keeps_the_last_and_shows_changed_grades(workspace):
    inputs = gather_inputs(workspace)
    first = write_assessment(assess(inputs))
    kept = (first / "divisions.csv").read_bytes()
    inputs.cells["population"] *= 1e-6
    second = write_assessment(assess(inputs))
    assert (first.name, second.name, (first / "divisions.csv").read_bytes()) == ("0001", "0002", kept)
    changes = pd.read_excel(second / "risk.xlsx", "等级变化 Grade changes", engine="calamine")
    assert set(changes["分级指标 Measure graded"] + changes["现等级 Present grade"]) == {"death_gradeV"}
    used = json.loads((second / "manifest.json").read_text(encoding="utf-8"))["inputs"]
    assert workspace.store.steps(layer="source_zone")[-1].run_id in [item["run_id"] for item in used]
    assert "示例参数" in (second / "report.html").read_text(encoding="utf-8")


def test_a_scenario_is_longest_along_its_strike(workspace):
    found = estimate_scenario(gather_inputs(workspace, hazard=False), 112.05, 39.05, 7, 0)
    # 10^((5.7123 + 1.3626 x 7 - 5.75) / 4.2903) - 25 km is 138.8 km, or 1.250 degrees of latitude.
    assert found.ellipses[6].bounds[3] == pytest.approx(39.05 + 1.250, abs=0.005)
    assert found.zones["population"].sum() == 900_000
    assert (write_scenario(found) / "scenario.xlsx").is_file()


@pytest.mark.parametrize(("row", "check"), [([0.5, 0, 0, 0, 0], "sum"), ([1, 0, 0, 0, 0], "damage_rises")])
def test_the_gate_names_the_row(tmp_path, row, check):
    write_parameters(tmp_path)
    table = pd.read_csv(tmp_path / "vulnerability.csv")
    table.iloc[4, 2:7] = row
    table.to_csv(tmp_path / "vulnerability.csv", index=False)
    with refused(BlockedError, rf"parameters.{check} fails at vulnerability.csv, row 6\."):
        load_parameters(tmp_path)


def test_the_command_exits_2_on_an_empty_workspace(agency):
    assert "source_zone" in agency("risk", status=2).err


@pytest.mark.slow
def test_a_projects_own_tables_give_its_pga_and_spectra(own, tmp_path):
    whole = build_project(tmp_path / "delivery", division="140602", centre=(112.05, 39.05))
    database = empty_database(whole.name)
    database.archive = whole.archive
    database.tables |= {number: whole.tables[number] for number in (1, 38, 39, 40, 41, 42)}
    database.tables[40], database.tables[41] = (whole.tables[n].iloc[[0, 5, 10]] for n in (40, 41))
    assert load_database(own, database, tmp_path / "delivery", actor="test").report
    found = assess(gather_inputs(own, project=whole.name))

    assert "source_zone" not in found.inputs.items
    assert found.cells["50a10"]["bedrock_pga_gal"].median() == pytest.approx(163, rel=0.02)
    # Its relation has one spectral shape at every magnitude and distance, so the spectra must have it too.
    shape = dict(zip(hazard.PERIODS_S, hazard.bedrock_shape(), strict=True))
    spectra = found.spectra.query("kind == 'control point' and level == '50a2'")
    assert set(spectra["period_s"]) == {0, 0.2, 1}
    assert np.allclose(spectra["bedrock_sa_gal"], 400 * spectra["period_s"].map(shape), rtol=0.02)
    assert list(found.spectra.query("kind == 'district'")["name"].unique()) == ["朔城区"]

    folder = write_assessment(found)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "基岩一致概率反应谱" in page and "尚未通过审查" in page and "这是本区域的第一版结果" in page
    notes = restore_wording(json.loads((folder / "manifest.json").read_text(encoding="utf-8")))["notes"]
    assert f"The project {whole.name} is not approved." in notes
    for note in notes:
        assert_chinese(note)
    assert len(pd.read_csv(folder / "spectra.csv")) == len(found.spectra)


def test_an_unknown_project_is_a_missing_input(workspace):
    with refused(InputError, "There is no project 甲"):
        gather_inputs(workspace, project="甲").require()


@pytest.mark.slow
def test_zones_that_stop_short_of_the_surroundings_are_warned_of(own):
    assert gather_inputs(own).warnings == []
    zones = gpd.read_file(own.root / "source_zone.gpkg").iloc[:1]
    zones.set_geometry([shapely.box(111.9, 38, 115, 41.5)]).to_file(own.root / "small.gpkg")
    shutil.rmtree(own.reports), (own.root / "emergency.gpkg").unlink()
    fresh = Workspace.open(own.root)
    for name, layer in (("population.csv", None), ("seismic_belt.gpkg", None), ("small.gpkg", "source_zone")):
        import_file(fresh, own.root / name, layer or name.split(".")[0])
    warning = gather_inputs(fresh).warnings[0]
    assert "understates the hazard" in warning
    assert_chinese(warning)


def test_a_site_class_that_has_no_factor_stops_the_run(own):
    write(own, "seisync.toml", SETTINGS + "[layers.site_class.fields.site_class.codes]\nI = []\n")
    own, ground = Workspace.open(own.root), [shapely.box(111, 38, 113, 40)]
    gpd.GeoDataFrame({"场地类别": ["I"]}, geometry=ground, crs=4490).to_file(own.root / "sites.gpkg")
    assert import_file(own, own.root / "sites.gpkg", "site_class").status == "published"
    with refused(InputError, "site_class: I is none of the classes I0, I1"):
        assess(gather_inputs(own))


def test_costs_fill_in_only_what_the_buildings_lack(own):
    headers = "区划代码,年份,总建筑面积（万平方米）,多层砌体面积（万平方米）,多层砌体造价（元/平方米）"
    text = f"{headers}\n140602,2021,3000,3000,1500\n"
    import_file(own, write(own, "2021.csv", text), "buildings")
    with refused(InputError, r"buildings: Places in 140602 lack .* cost and contents"):
        gather_inputs(own, hazard=False).require()
    rows = "".join(f"{name},9999,200\n" for name in STRUCTURES)
    write(own, "risk/parameters/costs.csv", f"structure,cost_yuan_m2,contents_yuan_m2\n{rows}")
    inputs = gather_inputs(own, hazard=False)
    inputs.require()
    assert inputs.cells["loss_base_yuan"].sum() == pytest.approx(3e7 * (1500 + 200), rel=1e-4)


@pytest.mark.slow
def test_a_fault_with_rates_adds_hazard_along_itself(own):
    line = shapely.LineString([(112, 38.8), (112, 39.3)])
    gpd.GeoDataFrame({"name": ["合成断裂"]}, geometry=[line], crs=4490).to_file(own.root / "fault.gpkg")
    import_file(own, own.root / "fault.gpkg", "fault")
    without = assess(gather_inputs(own)).cells["50a10"]["bedrock_pga_gal"]
    write(own, "risk/parameters/fault_rates.csv", "fault,magnitude,rate_per_year\n合成断裂,7,0.01\n")
    found = assess(gather_inputs(own))
    assert found.inputs.sources[-1].strikes[0][0] == pytest.approx(0, abs=0.01)
    gain = found.cells["50a10"]["bedrock_pga_gal"] / without
    assert gain.min() > 1.2 and gain.corr(found.inputs.cells["lon"]) < -0.9

    write(own, "risk/parameters/fault_rates.csv", "fault,magnitude,rate_per_year\n另一断裂,7,0.01\n")
    with refused(InputError, "row 2: 另一断裂 is not one fault"):
        gather_inputs(own)


def test_a_fault_in_segments_strikes_along_them_in_whatever_order_they_were_drawn():
    trace = shapely.MultiLineString([[(112, 39), (112, 39.5)], [(112.02, 38.5), (112.02, 39)]])
    faults = pd.DataFrame({"id": ["F1"], "name": ["合成断裂"], "geometry": [trace.wkb_hex]})
    rates = pd.DataFrame({"fault": ["F1"], "magnitude": [7.0], "rate_per_year": [0.01]})
    (source,) = fault_sources(faults, rates)
    assert source.strikes == ((pytest.approx(0, abs=0.01), 1),)


def test_a_scenario_counts_the_facilities_of_each_zone_and_says_which_are_unknown(own):
    # 2 km and 40 km along the strike, 50 km across it, and far away.
    places = [(112.05, 39.068), (112.05, 39.41), (112.63, 39.05), (112.05, 40.6)]
    rows = "".join(f"合成第{n}医院,140602,{lon},{lat}\n" for n, (lon, lat) in enumerate(places, start=1))
    write(own, "seisync.toml", SETTINGS + "[layers.hospital]\nregional = false\n")
    own = Workspace.open(own.root)
    import_file(
        own,
        write(own, "hospitals.csv", f"名称,区划代码,经度,纬度\n{rows}"),
        "hospital",
        ReadOptions(crs="cgcs2000"),
    )
    found = estimate_scenario(gather_inputs(own, hazard=False), 112.05, 39.05, 7, 0)
    assert found.facilities["intensity"].tolist() == [9, 8, 7]
    assert found.zones.set_index("intensity")["hospitals"].to_dict() == {9: 1, 8: 1, 7: 1, 6: 0}
    assert found.zones["shelters"].isna().all()
    assert any("no records" in note and "shelter" in note and "hospital" not in note for note in found.notes)
    for note in found.notes:
        assert_chinese(note)


def test_an_earthquake_too_small_to_damage_still_gives_a_report(workspace):
    found = estimate_scenario(gather_inputs(workspace, hazard=False), 112.05, 39.05, 4, 0)
    assert "未达到 VI 度" in (write_scenario(found) / "report.html").read_text(encoding="utf-8")


def test_a_matrix_typed_in_chinese_gives_the_same_parameters(tmp_path):
    write_parameters(tmp_path)
    expected = load_parameters(tmp_path).vulnerability
    table = pd.read_csv(tmp_path / "vulnerability.csv").iloc[::-1]
    table["structure"] = table["structure"].replace({"masonry": "多层砌体", "high_rise": "High rise"})
    table["intensity"] = table["intensity"].map({6: "Ⅵ", 7: "VII度", 8: "８", 9: "9.0", 10: "10"})
    table = table.rename(columns={"structure": "结构类型", "intensity": "Intensity", "destroyed": "毁坏"})
    table.to_csv(tmp_path / "vulnerability.csv", index=False, encoding="gbk")
    assert (load_parameters(tmp_path).vulnerability == expected).all()
