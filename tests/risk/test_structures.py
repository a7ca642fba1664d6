"""Structure types as data, damaged floor area, the city's grade, and the report's files."""

import shutil
from collections import Counter
from dataclasses import replace

import docx
import numpy as np
import pandas as pd
import pytest

from seisync.demo.risk import write_parameters
from seisync.errors import InputError
from seisync.geo.outlines import read_outlines
from seisync.geo.region import Region
from seisync.pipeline import import_file
from seisync.risk import Inputs, assess, gather_inputs, write_assessment
from seisync.risk.losses import DAMAGED, LOSSES, cell_damage, cell_losses, sum_by_division
from seisync.risk.maps import Theme, assessment_maps
from seisync.risk.parameters import PRICES, Parameters, load_parameters
from seisync.workspace import Workspace
from tests.risk.region import TABLES, build_workspace
from tests.wording import assert_chinese

EIGHT = ("钢结构", "钢混", "砖混", "砖木", "土木", "高层", "工业厂房", "其他")


def write_eight(folder):
    """The demo's parameters for masonry, given to each of the eight types."""
    write_parameters(folder)
    for name in ("vulnerability.csv", "consequences.csv"):
        rows = pd.read_csv(folder / name).query("structure == 'masonry'")
        rows = pd.concat(rows.assign(structure=kind) for kind in EIGHT)
        rows.rename(columns={"intensity": "烈度"}).to_csv(folder / name, index=False)
    for name, header, row in (
        ("costs.csv", ",".join(PRICES), "1500,500"),
        ("densities.csv", "室内人员密度", "0.025"),
    ):
        rows = "".join(f"{kind},{row}\n" for kind in EIGHT)
        (folder / name).write_text(f"结构类型,{header}\n{rows}", encoding="utf-8")


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    areas = ",".join(f"{kind}面积（万平方米）" for kind in EIGHT)
    table = (
        f"区划代码,年份,总建筑面积（万平方米）,{areas}\n140602,2020,3600,100,200,300,400,500,600,700,800\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(TABLES, "buildings", table)
        made = build_workspace(tmp_path_factory.mktemp("eight"), side_deg=0.05, zones=(1, 1))
    write_eight(made.root / "risk" / "parameters")
    return made


@pytest.fixture(scope="module")
def version(workspace):
    return write_assessment(assess(gather_inputs(workspace)))


def test_the_eight_types_keep_their_floor_area_through_the_damage_grades(version):
    damage = pd.read_excel(version / "risk.xlsx", "房屋破坏 Damage", engine="calamine")
    rare = damage[damage.iloc[:, 0] == "50a2"].set_index(damage.columns[1]).filter(like="m²")
    expected = {
        "钢结构": 1,
        "多层钢混": 2,
        "多层砌体": 3,
        "砖木": 4,
        "土木": 5,
        "高层": 6,
        "工业厂房": 7,
        "其他结构": 8,
    }
    assert (rare.sum(axis=1) / 1e6).to_dict() == pytest.approx(expected, rel=1e-3)
    assert (rare > 0).all(axis=None)
    district = pd.read_csv(version / "divisions.csv").query("level == '50a2' and kind == 'district'")
    assert district[list(DAMAGED)].sum().tolist() == pytest.approx(rare.sum().tolist())


def test_the_word_report_has_the_outline_the_maps_and_the_base_of_the_grades(version):
    report = docx.Document(version / "report.docx")
    chapters = [it.text for it in report.paragraphs if it.style.name == "Heading 1"]
    assert (len(chapters), chapters[0], chapters[-1]) == (7, "1 区域概况", "7 结论与建议")
    assert len(report.inline_shapes) == 5
    base = "占朔城区常住人口（900,000 人）的比例"
    assert any(base in it.text for it in report.paragraphs)
    assert base in (version / "report.html").read_text(encoding="utf-8")
    assert "示例参数" in report.sections[0].header.paragraphs[0].text


def test_a_city_assessed_in_part_says_so_and_has_no_grade(version):
    cities = pd.read_csv(version / "divisions.csv").query("kind == 'city'")
    assert set(cities["name"]) == {"朔州市（部分）"}
    assert cities[["death_grade", "loss_grade"]].isna().all(axis=None)


def test_floor_area_without_parameters_stops_the_run(workspace, tmp_path):
    own = Workspace.open(shutil.copytree(workspace.root, tmp_path / "own"))
    shutil.rmtree(own.root / "risk" / "parameters")
    write_parameters(own.root / "risk" / "parameters")
    with pytest.raises(InputError, match="floor area of steel, brick wood, earth wood, industrial") as raised:
        gather_inputs(own).require()
    assert_chinese(str(raised.value))


def test_densities_in_a_wrong_unit_are_pointed_out(workspace):
    inputs = gather_inputs(workspace)
    assert not any("densities" in it for it in assess(inputs).inputs.warnings)
    inputs.parameters = replace(inputs.parameters, densities=np.full(8, 40))
    assert any("puts 1,440,000,000 people indoors" in it for it in assess(inputs).inputs.warnings)


def test_a_type_that_the_layer_lacks_is_refused_with_its_row(tmp_path):
    write_parameters(tmp_path)
    path = tmp_path / "vulnerability.csv"
    path.write_text(path.read_text(encoding="utf-8").replace("other", "窑洞"), encoding="utf-8")
    with pytest.raises(InputError, match=r"row 22 is repeated or unknown.*earth_wood"):
        load_parameters(tmp_path)
    (tmp_path / "seisync.toml").write_text(
        'format = 1\nregion = { code = "140602" }\n[layers.buildings.fields.cave_m2]\n'
        'label_zh = "窑洞面积（平方米）"\ntype = "real"\nsums = true\npart_of = "floor_area_m2"\n',
        encoding="utf-8",
    )
    layer = Workspace.open(tmp_path).layer("buildings")
    path = tmp_path / "consequences.csv"
    path.write_text(path.read_text(encoding="utf-8").replace("other", "cave"), encoding="utf-8")
    assert load_parameters(tmp_path, buildings=layer).structures[-1] == "cave"


def test_each_type_has_its_own_density_and_damaged_area():
    matrix, effects = np.zeros((2, 5, 5)), np.zeros((2, 5, 4))
    matrix[:, 2] = (0.9, 0, 0, 0, 0.1), (0, 0, 0.2, 0.3, 0.5)
    effects[:, 4, 0] = 0.1
    types, densities = ("steel", "earth_wood"), np.array([0.01, 0.04])
    parameters = Parameters(matrix, effects, np.ones(5), None, None, False, {}, types, densities)
    prices = {f"{kind}_{price}": 1.0 for kind in types for price in PRICES}
    cells = pd.DataFrame({"steel_m2": [10_000] * 2, "earth_wood_m2": 5000, "population": 7} | prices)
    # 100 people are in steel, of which a tenth falls, and 200 in earth and wood, of which half does.
    assert cell_losses(cells, [8, 5], parameters, 0.5)["deaths"].tolist() == pytest.approx([11, 0])
    expected = [[9000, 0, 1000, 1500, 3500], [15_000, 0, 0, 0, 0]]
    assert cell_damage(cells, [8, 5], parameters).to_numpy() == pytest.approx(np.array(expected))


def test_a_municipality_is_one_named_and_graded_city():
    cells = pd.DataFrame({"county_code": ["500101", "500229", "110101", "429004"]})
    cells = cells.assign(town_code=None, town_name=None, population=1, loss_base_yuan=100)
    sums = sum_by_division(cells.assign(**dict.fromkeys(LOSSES, 30)), Region("110000").divisions.name_of)
    cities = sums.loc[sums["kind"] == "city", ["name", "deaths", "death_grade", "loss_grade"]]
    assert cities.to_numpy().tolist() == [["北京市", 30, "IV", "III"], ["重庆市", 60, "III", "III"]]


@pytest.mark.parametrize("code", ["110000", "140000"])
def test_every_district_is_named_and_no_name_covers_another(code):
    region = Region(code)
    outlines = read_outlines(region.counties)
    districts = [(region.divisions.name_of(county), land) for county, land in outlines.items()]
    inputs = Inputs(None, None, shapes=np.array(list(outlines.values())))
    (sheet,) = assessment_maps([Theme("", [])], inputs, districts)
    assert Counter(name for *_, name in sheet.frame.places) == Counter(name for name, _ in districts)
    assert len(districts) == len(region.counties)
    x, y, half = np.array([(x, y, 5.5 * len(name)) for x, y, name in sheet.frame.places]).T
    covers = (abs(x[:, None] - x) < half[:, None] + half) & (abs(y[:, None] - y) < 11)
    assert covers.sum() == len(x)


def test_five_types_that_fall_short_of_their_total_are_still_noticed(tmp_path):
    own = Workspace.create(tmp_path, "140602")
    areas = ",".join(
        f"{kind}面积（万平方米）" for kind in ("高层", "多层钢混", "多层砌体", "单层民宅", "其他结构")
    )
    table = f"区划代码,年份,总建筑面积（万平方米）,{areas}\n140602,2020,3000,101,202,303,404,505\n"
    (tmp_path / "short.csv").write_text(table, encoding="utf-8")
    assert import_file(own, tmp_path / "short.csv", "buildings").status == "blocked"
