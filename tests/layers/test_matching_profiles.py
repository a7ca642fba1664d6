"""The match profiles of the layers that come from maps."""

import pytest

from seisync.layers import find_layer
from seisync.matching import consolidate_sites, match_records
from tests.matching.frames import frame

# A name that many places of one town share, an Amap code, and the names of that site's clutter.
SITES = {
    "kindergarten": ("中心幼儿园", "141204", ["(东门)", "食堂"]),
    "vocational_school": ("云岭县职业教育中心", "141206", ["(南门)", "实训楼"]),
    "emergency_centre": ("云岭县急救中心", "090400", ["(西门)", "停车场"]),
    "disease_control_centre": ("云岭县疾病预防控制中心", "090500", ["(北门)", "实验楼"]),
    "fire_station": ("云岭县青禾消防救援站", "130504", ["(东门)", "训练楼"]),
    "police": ("云岭县公安局青禾派出所", "130501", ["(南门)", "户籍室"]),
    "government": ("青禾镇人民政府", "130105", ["(南门)", "停车场"]),
    "park": ("人民公园", "110101", ["(东门)", "-西北门", "停车场", "公共厕所"]),
    "stadium": ("云岭县体育中心", "080101", ["(北门)", "停车场"]),
    "shelter": ("青禾公园应急避难场所", "200400", ["(入口)", "(东门)"]),
    "petrol_station": ("中国石化加油站", "010101", ["(入口)", "(出口)", "易捷便利店", "卫生间"]),
    "gas_station": ("青禾加气站", "010300", ["(入口)", "(出口)"]),
    "railway_station": ("云岭南站", "150200", ["(进站口)", "(出站口)", "售票处", "候车室", "停车场"]),
    "coach_station": ("云岭汽车站", "150400", ["(进站口)", "(出站口)", "售票厅"]),
    "airport": ("云岭青禾机场", "150104", ["T2航站楼", "(国内到达)", "停车场"]),
    "tourist_site": ("青禾山景区", "110202", ["(南门)", "售票处", "游客中心", "停车场"]),
}


def places(*rows):
    """Each row is a name, a type code and metres to the east."""
    return frame(*((name, east, {"category": code, "county_code": "140105"}) for name, code, east in rows))


@pytest.mark.parametrize("name", SITES)
def test_gates_exits_and_parts_are_no_sites(name):
    layer, (site, code, parts) = find_layer(name), SITES[name]
    rows = [(site, code, 0), *((site + part, code, 20 + 10 * n) for n, part in enumerate(parts))]
    roles = consolidate_sites(places(*rows), layer).set_index("id")["role"]
    assert roles["r0"] == "site"
    assert set(roles.drop("r0")) <= {"part", "other"}, roles.to_dict()


@pytest.mark.parametrize(
    ("name", "generic"),
    [
        ("petrol_station", "中国石化加油站"),
        ("petrol_station", "中国石油加油站"),
        ("petrol_station", "中石化加油站"),
        ("petrol_station", "加油站"),
        ("gas_station", "CNG加气站"),
        ("park", "人民公园"),
        ("park", "街心公园"),
        ("kindergarten", "中心幼儿园"),
        ("shelter", "应急避难场所"),
        ("fire_station", "微型消防站"),
        ("police", "警务站"),
        ("stadium", "体育馆"),
        ("coach_station", "汽车站"),
        ("government", "人民政府"),
        ("government", "镇政府"),
    ],
)
def test_a_generic_name_matches_on_the_spot_and_not_across_town(name, generic):
    layer, code = find_layer(name), SITES[name][1]
    ours = places((generic, code, 0))

    def decision(east_m):
        return match_records(ours, places((generic, code, east_m)), layer)["decision"].tolist()

    assert decision(30) == ["match"]
    assert "match" not in decision(1400) + decision(4000)
    assert set(consolidate_sites(places((generic, code, 0), (generic, code, 4000)), layer)["role"]) == {
        "site"
    }


@pytest.mark.parametrize(
    ("name", "left", "right", "same"),
    [
        ("disease_control_centre", "云岭县疾病预防控制中心", "云岭县疾控中心", True),
        ("fire_station", "青禾消防中队", "青禾消防救援站", True),
        ("fire_station", "云岭县消防大队", "云岭县消防救援大队", True),
        ("police", "云岭县公安局青禾派出所", "青禾派出所", True),
        ("police", "青禾派出所", "松柏派出所", False),
        ("shelter", "青禾公园应急避难场所", "青禾公园避难所", True),
        ("shelter", "青禾公园应急避难场所", "松柏广场应急避难场所", False),
        ("coach_station", "云岭汽车站", "云岭客运站", True),
        ("railway_station", "云岭站", "云岭火车站", True),
        ("railway_station", "云岭南站", "云岭东站", False),
        ("government", "青禾镇人民政府", "青禾镇政府", True),
        ("government", "云岭县财政局", "云岭县教育局", False),
        ("petrol_station", "中国石化青禾加油站", "中国石油青禾加油站", False),
    ],
)
def test_neighbours_are_one_only_under_names_of_one_meaning(name, left, right, same):
    layer, code = find_layer(name), SITES[name][1]
    found = match_records(places((left, code, 0)), places((right, code, 70)), layer)
    assert ("match" in found["decision"].tolist()) == same, found.to_dict("records")


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("government", "青禾街道办事处"),
        ("government", "云岭县财政局"),
        ("shelter", "青禾公园"),
        ("tourist_site", "青禾寺"),
    ],
)
def test_the_category_vouches_for_a_name_without_the_type_word(name, place):
    assert consolidate_sites(places((place, SITES[name][1], 0)), find_layer(name))["role"].tolist() == [
        "site"
    ]


@pytest.mark.parametrize(
    ("name", "place", "code"),
    [
        ("railway_station", "云岭南站", "150203"),
        ("railway_station", "青禾路火车票代售点", "150200"),
        ("airport", "云岭青禾机场", "150105"),
        ("park", "青禾购物公园", "110101"),
        ("stadium", "青禾台球俱乐部", "080101"),
        ("disease_control_centre", "云岭县动物疫病预防控制中心", "090500"),
        ("fire_station", "青禾消防器材", "130504"),
    ],
)
def test_lookalikes_are_not_of_the_class(name, place, code):
    layer = find_layer(name)
    records = places((SITES[name][0], SITES[name][1], 9000), (place, code, 0))
    roles = consolidate_sites(records, layer).set_index("id")["role"]
    assert roles["r1"] == "other"
