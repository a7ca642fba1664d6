import pytest

from seisync.layers import find_layer
from seisync.layers.registry import define_layer
from seisync.matching import SITE_COLUMNS, consolidate_sites
from tests.matching.frames import frame
from tests.wording import assert_chinese

HOUSE = {"address": "松柏路12号"}
COLLEGE = [
    ("吕梁学院", 0, "141102"),
    ("吕梁学院(滨河北东路)", 300, "141102"),
    ("吕梁学院(西区)", -400, "141102"),
    ("吕梁学院东校区", 4000, "141102"),
    ("吕梁学院汾阳师范分校", 60_000, "141182"),
    ("吕梁学院离石师范分校", 6000, "141102"),
    ("吕梁学院综合教学楼B座", 150, "141102"),
]


def sort(layer, *rows, register=None):
    layer = find_layer(layer) if isinstance(layer, str) else layer
    found = consolidate_sites(frame(*rows), layer, register=register and frame(*register, prefix="code"))
    assert tuple(found) == SITE_COLUMNS
    for reason in found["reason"]:
        assert_chinese(reason)
    return found


def roles(found):
    """A part is shown as the id of its site."""
    return found["site_id"].where(found["role"] == "part").fillna(found["role"]).tolist()


@pytest.mark.parametrize("placed", [True, False])
def test_only_the_campuses_of_a_college_are_sites(placed):
    rows = [(name, east if placed else None, {"county_code": code}) for name, east, code in COLLEGE]
    west = "r0" if placed else "site"
    assert roles(sort("university", *rows)) == ["site", "r0", west, "site", "site", "site", "r0"]


@pytest.mark.parametrize(
    ("layer", "rows", "expected"),
    [
        (
            "primary_school",
            [("某县第一小学", 0), ("某县第二小学", 20), ("某县第一小学(东南门)", 24)],
            ["site", "site", "r0"],
        ),
        ("primary_school", [("某县第一小学", 0, HOUSE), ("某县第二小学", 5, HOUSE)], ["site", "site"]),
        ("primary_school", [("中心小学", 0), ("中心小学", 5000)], ["site", "site"]),
        ("primary_school", ["中心小学", "中心小学"], ["site", "site"]),
        ("primary_school", [("云岭县青禾小学", 0), ("青禾小学", 90)], ["site", "r0"]),
        ("primary_school", [("青禾小学", 0), ("青禾小学分校", 40)], ["site", "site"]),
        ("primary_school", [("青禾小学(北门)", 0), ("青禾小学(南门)", 90)], ["review", "r0"]),
        (
            "middle_school",
            [("青禾中学初中部", 100), ("青禾中学", 0), ("青禾中学高中部", 2000)],
            ["r1", "site", "site"],
        ),
        ("middle_school", [("青禾中学(建设中)", 0), ("青禾中学", 50)], ["r1", "site"]),
        (
            "hospital",
            [("青禾医院", 0), ("青禾医院-住院部", 90), ("青禾医院急诊", 9000)],
            ["site", "r0", "part"],
        ),
        ("hospital", [("青禾医院", 0, HOUSE), ("松柏社区卫生服务站", 20, HOUSE)], ["site", "r0"]),
        ("hospital", [("青禾医院", 0), ("松柏社区卫生服务站", 20)], ["site", "r0"]),
        ("university", [("山西青禾学院", 0, HOUSE), ("山西松柏学院", 400, HOUSE)], ["review", "site"]),
        ("hospital", [("青禾医院松柏院区", 0), ("青禾医院", 120)], ["r1", "site"]),
        ("hospital", [("青禾医院", 0), ("松柏医院", 120)], ["site", "site"]),
        ("hospital", [("青禾医院", 0), ("松柏医院", 200, {"parent": "r0"})], ["site", "r0"]),
        ("hospital", [("青禾医院", 0), ("青禾医院东院区", 5000, {"parent": "r0"})], ["site", "site"]),
        ("hospital", [("青禾医院", 0), ("外科楼", 100, {"parent": "r0"})], ["site", "r0"]),
        ("hospital", [("青禾医院", 0, {"parent": "r1"}), ("青禾医院", 9, {"parent": "r0"})], ["site", "r0"]),
        (
            "university",
            [("云岭大学", 0), ("云岭大学法学院", 600), ("云岭大学青禾学院", 9000)],
            ["site", "r0", "review"],
        ),
        (
            "university",
            [("云岭大学(青禾校区)", 0), ("云岭大学(松柏校区)", 800), ("云岭大学青禾校区图书馆", 600)],
            ["site", "site", "r0"],
        ),
        (
            "shopping_mall",
            [("青禾购物中心", 0), ("青禾购物中心B座", 80), ("青禾购物中心(松柏店)", 4000)],
            ["site", "r0", "site"],
        ),
    ],
)
def test_one_site_for_each_premises(layer, rows, expected):
    assert roles(sort(layer, *rows)) == expected


@pytest.mark.parametrize(
    ("layer", "name", "category", "role"),
    [
        ("hospital", "松柏镇卫生院", None, "site"),
        ("hospital", "青禾医院", "三级甲等", "site"),
        ("hospital", "青禾医院", "医疗保健服务;动物医疗场所;宠物诊所", "other"),
        ("hospital", "青禾医院", "090601", "other"),
        ("hospital", "青禾宠物医院", None, "other"),
        ("hospital", "青禾动物医院中心医院", None, "other"),
        ("hospital", "鹤鸣口腔", "医疗保健服务;专科医院;口腔医院", "other"),
        ("hospital", "青禾诊所", "090100", "other"),
        ("hospital", "青禾医院大药房", None, "review"),
        ("hospital", "云岭县口腔医院", None, "site"),
        ("hospital", "鹤鸣口腔医院", None, "review"),
        ("hospital", "青禾眼科医院(松柏店)", None, "review"),
        ("university", "云岭科技师范学院", None, "site"),
        ("university", "云岭大学松柏函授站", None, "other"),
        ("university", "云岭大学(松柏函授站)", None, "other"),
        ("university", "云岭县老年大学", "141201", "other"),
        ("university", "云岭大学附属中学", "141201", "other"),
        ("university", "青禾美容培训学院", None, "other"),
        ("middle_school", "青禾学校", "141202", "site"),
        ("middle_school", "青禾学校", None, "review"),
        ("middle_school", "青禾学校小学部", "141202", "other"),
        ("middle_school", "青禾培训学校", "141202", "other"),
        ("middle_school", "青禾中学家属院", None, "other"),
        ("primary_school", "槐树湾教学点", None, "site"),
        ("square", "青禾文化广场", None, "site"),
        ("square", "青禾购物广场", "2060303", "other"),
        ("square", "青禾美食广场", None, "other"),
        ("square", "青禾广场", "购物服务;商场;购物中心", "other"),
        ("square", "青禾广场小区", None, "other"),
        ("square", "青禾广场停车场", None, "review"),
        ("shopping_mall", "青禾天地", "060101", "site"),
        ("shopping_mall", "青禾文化广场", None, "other"),
    ],
)
def test_the_class_is_read_from_name_and_category(layer, name, category, role):
    assert sort(layer, (name, 0, {"category": category}))["role"].item() == role


def test_a_foreign_category_counts_only_beside_the_classes_own():
    stop = ("青禾医院", 0, {"category": "交通设施服务;公交车站;公交车站相关"})
    hospital = ("松柏医院", 900, {"category": "医疗保健服务;综合医院;综合医院"})
    assert roles(sort("hospital", stop, hospital)) == ["other", "site"]


def test_a_layer_is_added_in_configuration_alone():
    basics = {"label": "Shelters", "label_zh": "避难场所", "id_prefix": "SHE"}
    rows = [("青禾避难场所", 0), ("青禾避难所(东门)", 60), ("松柏临时避难所", 900), ("松柏超市", 2000)]
    words = {"type_words": ["避难场所", "避难所"], "excluded_words": ["临时"]}
    assert roles(sort(define_layer("shelter", basics | {"matching": words}), *rows)) == [
        "site",
        "r0",
        "other",
        "other",
    ]
    plain = [("青禾油库", 0), ("青禾油库(东门)", 60), ("青禾油库北门", 90), ("松柏油库", 900)]
    assert roles(sort(define_layer("depot", basics), *plain)) == ["site", "r0", "r0", "site"]


def test_outlets_of_a_chain_across_the_road_are_two_sites():
    layer = define_layer("petrol", {"label": "Petrol", "label_zh": "加油站", "id_prefix": "PET"})
    rows = [("中国石化加油站(青禾站)", 0), ("中国石化加油站(松柏站)", 90), ("中国石化青禾加油站", 3000)]
    assert roles(sort(layer, *rows)) == ["site"] * 3


def test_the_register_names_each_site_and_sets_colleges_apart():
    rows = [
        ("云岭大学(青禾校区)", 0),
        ("云岭大学法学院", 200),
        ("云岭大学青禾学院", 700),
        ("云岭大学松柏分校", 50_000),
        ("鹤鸣大学", 9000),
    ]
    found = sort("university", *rows, register=["云岭大学", "云岭大学青禾学院", "槐树湾学院"])
    assert roles(found) == ["site", "r0", "site", "site", "review"]
    assert found["register_id"].fillna("").tolist() == ["code0", "code0", "code1", "code0", ""]


def test_a_campus_in_another_city_is_still_registered():
    campus, seat = {"county_code": "140602"}, {"county_code": "140100"}
    found = sort("university", ("云岭大学(松柏校区)", 0, campus), register=[("云岭大学", None, seat)])
    assert found[["role", "register_id"]].to_numpy().tolist() == [["site", "code0"]]


def test_a_register_overrules_a_word_but_not_a_type():
    rows = [
        ("云岭行政学院", 0),
        ("云岭行政学院(公交站)", 3000),
        ("云岭行政学院", 6000, {"category": "141400"}),
    ]
    assert roles(sort("university", *rows, register=["云岭行政学院"])) == ["site", "other", "other"]


def test_a_partial_register_turns_no_site_away():
    found = sort("hospital", ("青禾医院", 0), ("松柏医院", 900), register=["太原青禾医院"])
    assert roles(found) == ["site", "site"]
    assert found["register_id"].notna().tolist() == [True, False]


def test_the_status_is_reported():
    found = sort("hospital", ("青禾医院(建设中)", 0), ("松柏医院旧址", 900), ("鹤鸣医院", 2000))
    assert found["status"].fillna("").tolist() == ["unbuilt", "closed", ""]


def test_no_rows_give_no_rows():
    assert sort("hospital", register=["青禾医院"]).shape == (0, 6)


@pytest.mark.parametrize("layer", ["middle_school", "primary_school"])
@pytest.mark.parametrize(
    "name",
    [
        "青溪九年一贯制学校",
        "青溪九年制学校",
        "青溪十二年一贯制学校",
        "青溪一贯制学校",
        "青溪九年一贯制",
        "青溪中小学",
        "青溪九年制中学",
        "青溪九年一贯制小学",
    ],
)
def test_a_school_of_both_kinds_is_never_dropped(layer, name):
    assert roles(sort(layer, (name, 0, {"category": "141202|141203"}))) == ["site"]
    for category in ("141202", "141203", None):
        neighbours = [
            ("白杨中学", 9000, {"category": "141202"}),
            ("红崖小学", 18_000, {"category": "141203"}),
        ]
        assert roles(sort(layer, (name, 0, {"category": category}), *neighbours))[0] in ("site", "review")


@pytest.mark.parametrize(
    ("layer", "name", "category", "role"),
    [
        ("middle_school", "晋中小学", None, "other"),
        ("middle_school", "青溪中小学培训中心", "141202", "other"),
        ("middle_school", "青溪技校", "141202", "review"),
        ("vocational_school", "青溪九年制学校", "职业技术学校", "site"),
        ("shelter", "青溪九年制学校", "紧急避难场所", "site"),
        ("kindergarten", "青溪幼儿学校", "幼儿园", "site"),
        ("government", "青溪街办事处", None, "site"),
        ("park", "听雨园", "公园", "site"),
        ("park", "听雨园", None, "other"),
        ("square", "青溪生活广场", "城市广场", "site"),
        ("hospital", "青溪分院", "综合医院", "review"),
        ("hospital", "青溪口腔", "专科医院", "other"),
    ],
)
def test_an_unusual_word_does_not_drop_what_may_be_of_the_class(layer, name, category, role):
    assert roles(sort(layer, (name, 0, {"category": category}))) == [role]
