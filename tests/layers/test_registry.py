"""What must hold for every built-in layer."""

import re
from collections import Counter

import pydantic
import pytest
from python_calamine import CalamineWorkbook

from seisync.errors import InputError
from seisync.layers import builtin_layers, find_layer
from seisync.layers.dictionary import as_markdown
from seisync.layers.registry import define_layer
from seisync.reading import ReadOptions, read_records
from seisync.reading.cells.free_text import plain
from seisync.reading.headers import normalise
from tests.conftest import ROOT
from tests.wording import assert_chinese, english_in

LAYERS = builtin_layers()
SHAPES = {
    "point": {"lon": "112.5", "lat": "37.8"},
    "line": {"wkt": '"LINESTRING(112.5 37.8,112.6 37.9)"'},
    "polygon": {"wkt": '"POLYGON((112.5 37.8,112.6 37.8,112.6 37.9,112.5 37.8))"'},
    "none": {},
}
# Events and statistics have readers and tests of their own.
GENERAL = [name for name, layer in LAYERS.items() if layer.identity != "event" and "year" not in layer.key]
AMAP_NAMES = {
    "kindergarten": "幼儿园",
    "vocational_school": "职业技术学校",
    "emergency_centre": "急救中心",
    "disease_control_centre": "疾病预防",
    "fire_station": "消防机关",
    "police": "公安警察",
    "government": "政府机关",
    "park": "公园|动物园|植物园",
    "stadium": "综合体育馆|足球场",
    "shelter": "紧急避难场所",
    "petrol_station": "加油站",
    "gas_station": "加气站",
    "railway_station": "火车站|货运火车站",
    "coach_station": "长途汽车站",
    "airport": "飞机场|直升机场",
    "tourist_site": "风景名胜",
    "university": "高等院校",
    "middle_school": "中学",
    "primary_school": "小学",
    "hospital": "综合医院|专科医院",
    "square": "城市广场",
    "shopping_mall": "商场",
}


@pytest.mark.parametrize("attribute", ["id_prefix", "label", "label_zh"])
def test_no_two_layers_share(attribute):
    counts = Counter(getattr(layer, attribute) for layer in LAYERS.values())
    assert [value for value, count in counts.items() if count > 1] == []


@pytest.mark.parametrize("layer", LAYERS.values(), ids=LAYERS)
def test_a_header_or_a_spelling_has_one_meaning(layer):
    headers = Counter(
        header
        for name, field in layer.fields.items()
        for header in {normalise(each) for each in (name, field.label_zh, *field.headers)}
    )
    assert [header for header, count in headers.items() if count > 1] == []
    for field in layer.fields.values():
        spelt = [text for code, also in field.codes.items() for text in set(map(plain, (code, *also)))]
        assert len(spelt) == len(set(spelt))
    assert all(re.fullmatch("[a-z_:]+=[a-z_]+", tag) for tag in layer.types.get("osm", ()))


@pytest.mark.parametrize("name", GENERAL)
def test_a_unit_in_the_label_is_in_the_name(name):
    endings = {
        "米": "_m",
        "千米": "_km",
        "毫米": "_mm",
        "平方米": "_m2",
        "立方米": "_m3",
        "万立方米": "_10k_m3",
    }
    endings |= {"吨": "_t", "人": "_people", "g": "_g"}
    for field_name, field in LAYERS[name].fields.items():
        assert field.unit is None or field_name.endswith(endings[field.unit])


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.slow
def test_every_field_is_read_under_its_chinese_label(name, tmp_path):
    def sample(field_name, field):
        if field.type == "text":
            return "140105" if field_name == "county_code" else next(iter(field.codes), "青溪")
        return "2024-02-01" if field.type == "date" else field.maximum or 3

    layer = LAYERS[name]
    values = {field_name: sample(field_name, field) for field_name, field in layer.fields.items()}
    row = {layer.fields[field].label_zh: str(value) for field, value in values.items()} | SHAPES[
        layer.geometry
    ]
    (tmp_path / "a.csv").write_text(f"{','.join(row)}\n{','.join(row.values())}\n", encoding="utf-8")
    reading = read_records(tmp_path / "a.csv", layer, ReadOptions(crs="cgcs2000"))
    assert [*reading.quarantine["reason"], *reading.unread_cells["reason"]] == []
    assert (reading.records.loc[0, list(values)].to_dict(), reading.extra_columns) == (values, ())


def test_amap_codes_mean_what_their_layers_hold(shared):
    sheet = CalamineWorkbook.from_path(shared("data/poi/amap_poicode.xlsx")).get_sheet_by_index(0)
    meanings = {f"{int(row[1]):06d}": row[3:5] for row in sheet.to_python()[1:]}
    assert {name for name, layer in LAYERS.items() if "amap" in layer.types} == set(AMAP_NAMES)
    for name, expected in AMAP_NAMES.items():
        for prefix in LAYERS[name].types["amap"]:
            found = [levels for code, levels in meanings.items() if code.startswith(prefix)]
            assert found, (name, prefix)
            assert all(set(levels) & set(expected.split("|")) for levels in found), (name, prefix)
        for prefix in filter(str.isdigit, LAYERS[name].matching.excluded_categories):
            assert any(code.startswith(prefix) for code in meanings), (name, prefix)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"fields": {"ground": {"codes": {"公园": ["广场"]}}}}, "广场 stands for two codes"),
        ({"fields": {"area_m2": {"codes": {"1": []}}}}, 'type "text"'),
        ({"fields": {"area_m2": {"derived": {"text": "size", "rule": "least"}}}}, "derived from size"),
        ({"export": {"columns": {"name": "A", "tel": "a"}}}, "used twice"),
        ({"export": {"codes": {"ground": {"1": "公园"}}}}, "own values go on the left"),
        ({"export": {"codes": {"kind": {}}}}, "no field of this layer"),
        ({"export": {"units": {"area_m2": "万人"}}}, "公顷"),
        ({"export": {"table": "x; DROP TABLE y"}}, "pattern"),
    ],
)
def test_a_mistaken_definition_is_refused(changes, said):
    with pytest.raises(pydantic.ValidationError, match=said):
        define_layer("shelter", changes)


def test_the_data_dictionary_is_current():
    written = (ROOT / "docs/reference/data-dictionary.md").read_text(encoding="utf-8")
    assert written == as_markdown(list(LAYERS.values()), "en"), "Run `make docs`."


def test_layers_are_listed_without_a_workspace(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [line.split()[0] for line in cli("layers").out.splitlines()[1:]] == list(LAYERS)
    assert "capacity_people" in cli("layers", "应急避难场所").out
    assert cli("layers", "--markdown").out == as_markdown(list(LAYERS.values()))
    assert cli("layers", "fault", "--json").json["layers"][0]["geometry"] == "line"
    assert "Did you mean shelter?" in cli("layers", "sheltre").err
    assert cli("layers", "-w", tmp_path).status == 2


def test_the_dictionary_and_a_mistyped_name_are_told_in_chinese():
    lines = as_markdown(list(LAYERS.values()), "zh").splitlines()
    assert [line for line in lines if english_in(line)] == []
    with pytest.raises(InputError) as raised:
        find_layer("hospitl")
    assert_chinese(str(raised.value))
