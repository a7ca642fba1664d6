"""The built-in layers, a class of the user's own, and the agency's own tables, through the command line."""

import geopandas as gpd
import pyogrio
import pytest
import shapely

from tests.agency import Agency

pytestmark = pytest.mark.both_stores

MAPPING = """
[layers.shelter.export]
table = "evacuation_site"
columns = { id = "ID", name = "NAME", ground = "CLASS", capacity_people = "ACCOMMODATE", lon="X", lat="Y" }
codes.ground = { "体育场" = 1, "公园" = 2 }
units.capacity_people = "万人"

[layers.emergency_contact.export]
table = "d_gov_communication"

[layers.road.export]
columns = { name = "NAME" }
"""
NURSING_HOME = """
[layers.nursing_home]
label = "Nursing homes"
label_zh = "养老机构"
id_prefix = "NUR"
fields.beds = { label_zh = "床位数", type = "integer", minimum = 0 }
fields.owner = { label_zh = "性质", codes = { "公办" = ["公立"], "民办" = ["私立"] } }
matching.type_words = ["养老院", "敬老院", "老年公寓"]

[sources.civil-affairs]
crs = "cgcs2000"
authority = "register"
settle_s = 0
layers.nursing_home = {}
"""
SHELTERS = [
    {"ID": "S1", "NAME": "青溪公园", "CLASS": 2, "ACCOMMODATE": 0.29, "X": 112.5, "Y": 37.7},
    {"ID": "S2", "NAME": "柳岭体育场", "CLASS": 1, "ACCOMMODATE": 1.5, "X": 112.6, "Y": 37.8},
]
CONTACTS = [
    {"单位名称": "青溪县应急管理局", "姓名": "", "职务": "值班室", "联系电话": "0351-0000001"},
    {"单位名称": "青溪县应急管理局", "姓名": "合成甲", "职务": "局长", "联系电话": "0351-0000002"},
]


def test_a_class_is_added_in_configuration_alone(cli, tmp_path):
    agency = Agency(cli, tmp_path, NURSING_HOME)
    home = {"名称": "青溪养老院", "床位数": 40, "性质": "公立", "经度": 112.5, "纬度": 37.7}
    agency.deliver("2026-03-01", [home], "civil-affairs")
    agency.deliver("2026-03-02", [home | {"床位数": 60}], "civil-affairs")
    counts = agency.night("2026-03-02")["counts"]
    record = agency.records(layer="nursing_home")["NUR-000001"]
    assert (counts["added"], counts["updated"], record["beds"], record["owner"]) == (1, 1, "60", "公办")
    assert "| beds | 床位数 | integer | at least 0 |" in agency("layers", "nursing_home", "--markdown").out


def test_the_agencys_tables_come_back_as_it_has_them(cli, tmp_path):
    agency = Agency(cli, tmp_path, MAPPING)
    agency.load(SHELTERS, layer="shelter")
    agency.load(CONTACTS, layer="emergency_contact")
    ours = agency.records(layer="shelter")["S1"]
    assert (ours["ground"], ours["capacity_people"]) == ("公园", "2900")
    assert (
        agency.export("--mapped", layer="shelter").split() == agency.file(SHELTERS).read_text("utf-8").split()
    )

    for name in ("all.gpkg", "all.gdb", "all.gdb", "all.xlsx"):
        agency("export", "--all", "--mapped", "--out", tmp_path / name)
        tables = {table for table, _ in pyogrio.list_layers(tmp_path / name)}
        assert tables == {"evacuation_site", "d_gov_communication", "road"}
        sites = pyogrio.read_dataframe(tmp_path / name, layer="evacuation_site", read_geometry=False)
        assert sites.to_dict("records") == SHELTERS
    assert gpd.read_file(tmp_path / "all.gdb", layer="evacuation_site").geometry[0].x == pytest.approx(112.5)
    agency("export", "--all", "--out", tmp_path / "ours.gpkg")
    assert {table for table, _ in pyogrio.list_layers(tmp_path / "ours.gpkg")} == {
        "shelter",
        "emergency_contact",
    }

    def refusal(*arguments, out="x.gpkg"):
        return agency("export", *arguments, "--out", tmp_path / out, status=2).err

    assert "would be lost" in refusal("--layer", "shelter", out="all.gpkg")
    assert "ACCOMMODATE is longer" in refusal("--layer", "shelter", "--mapped", out="x.shp")
    assert "[layers.park.export]" in refusal("--layer", "park", "--mapped")
    assert ".gdb or .xlsx" in refusal("--all", out="x.csv")
    assert "--layer NAME or --all" in refusal()
    (tmp_path / "folder.geojson").mkdir()
    assert "is a folder" in refusal("--layer", "shelter", out="folder.geojson")
    agency.update([{"名称": "松川广场应急避难场所", "场地类型": "广场"}], mode="gap-fill", layer="shelter")
    assert "has no code for 广场 (record SHL-000001)" in refusal("--all", "--mapped")
    assert not (tmp_path / "x.gpkg").exists()


def test_contacts_are_a_table_without_geometry(agency):
    agency.update(CONTACTS, layer="emergency_contact")
    counts = agency.update(
        [CONTACTS[1] | {"联系电话": "0351-0000003"}, CONTACTS[0]], layer="emergency_contact"
    )["counts"]
    assert (counts["updated"], counts["unchanged"], counts["added"]) == (1, 1, 0)
    assert "lon" not in agency.records(layer="emergency_contact")["CON-000001"]


def test_a_normalised_value_goes_with_its_text(agency):
    trace = {"OBJECTID": 7, "断层名称": "青溪断裂", "wkt": shapely.LineString([(90, 30), (90.2, 30.1)]).wkt}

    def dip_after(text, *more):
        agency.update([trace | {"断层倾角": text}], *more, layer="fault")
        (record,) = agency.records(layer="fault").values()
        return record["dip_text"], record["dip_min_deg"], record["dip_max_deg"]

    assert dip_after("60-80") == ("60-80", "60.0", "80.0")
    assert dip_after("陡") == ("陡", "", "")
    assert dip_after("45", "--source", "other") == ("陡", "", "")
    assert dip_after(">70") == (">70", "70.0", "")


def test_an_imported_row_number_does_not_clash_with_the_formats_own(agency, tmp_path):
    agency.load(
        [row | {"OBJECTID": n, "CLASS": "公园"} for n, row in zip((9, 4), SHELTERS, strict=True)],
        layer="shelter",
    )
    agency("export", "--layer", "shelter", "--out", tmp_path / "out.gdb")
    assert gpd.read_file(tmp_path / "out.gdb")["OBJECTID"].tolist() == ["9", "4"]


def test_all_of_chinas_faults_load_into_a_province_once(agency, shared):
    def load(name):
        return agency.update(shared(f"data/faults/CN-faults_2021_{name}.gmt"), layer="fault", crs="wgs84")

    assert load("utf8")["counts"]["added"] == 1948
    again = load("gbk")
    assert (again["status"], again["counts"]["unchanged"], agency.reviews()) == ("unchanged", 1948, [])
