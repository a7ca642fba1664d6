import pytest

from seisync.layers import builtin_layers, find_layer
from seisync.layers.registry import define_layer
from seisync.matching import SITE_COLUMNS, consolidate_sites
from seisync.matching.sites import without_locators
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


SEAT = ("青禾医院", 14_000)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("青禾医院", 0), ("青禾医院松柏院区", 0), SEAT], ["r1", "site", "site"]),
        ([("青禾医院", 0), ("青禾医院松柏院区", 0)], ["r1", "site"]),
        ([("青禾医院", 0), ("青禾医院(松柏院区)", 120), SEAT], ["r1", "site", "site"]),
        ([("青禾医院", 0), ("青禾医院松柏院区", 0, {"parent": "r2"}), SEAT], ["r1", "site", "site"]),
        ([("青禾医院", 0), ("青禾医院松柏院区", 9), ("青禾医院-急诊", 20)], ["r1", "site", "r1"]),
        ([("青禾医院", None, HOUSE), ("青禾医院松柏院区", None, HOUSE)], ["r1", "site"]),
        ([("青禾医院", 0), ("青禾医院西区", 0), SEAT], ["r1", "site", "site"]),
        ([("青禾医院", 0), ("青禾医院西区", 0)], ["site", "r0"]),
        ([("青禾医院", 0), ("青禾医院", 125), ("青禾医院北区", 125), SEAT], ["site", "r0", "r0", "site"]),
        ([("青禾医院", 0), ("青禾医院住院一部", 30), SEAT], ["site", "r0", "site"]),
        ([("青禾医院", 0), ("青禾医院松柏院区(建设中)", 0)], ["site", "r0"]),
        ([("青禾医院", 0), ("青禾医院松柏院区", 0), ("青禾医院槐树院区", 0)], ["site", "r0", "r0"]),
    ],
)
def test_a_campus_that_is_listed_twice_keeps_its_label(rows, expected):
    assert roles(sort("hospital", *rows)) == expected


@pytest.mark.parametrize(
    ("layer", "short", "full"),
    [
        ("middle_school", "云岭理工大附中", "云岭理工大学附属中学"),
        ("middle_school", "云岭大学附中", "云岭大学附属中学"),
        ("middle_school", "云岭一中", "云岭县第一中学"),
        ("hospital", "清徐县医院", "清徐县人民医院"),
    ],
)
def test_the_full_name_stands_for_its_abbreviation_whichever_the_gates_bear(layer, short, full):
    assert roles(sort(layer, (short, 0), (full, 30), (f"{short}(北门)", 60))) == ["r1", "site", "r1"]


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


AMAP_CLUTTER = [
    ("公共厕所", "公共设施;公共厕所;公共厕所"),
    ("鹤鸣欢唱", "体育休闲服务;娱乐场所;KTV"),
    ("听雨轩", "餐饮服务;中餐厅;中餐厅"),
    ("青禾消防站", "交通设施服务;公交车站;公交车站相关"),
    ("松柏广场", "商务住宅;楼宇;商务写字楼"),
    ("云岭县青禾面馆", "餐饮服务;中餐厅;中餐厅"),
]
BAIDU_CLUTTER = [
    ("云岭县青禾农机站", "政府机构;行政单位"),
    ("松柏村村委会", "政府机构;各级政府"),
    ("鹤鸣造型", "丽人;美发"),
    ("白杨台球", "运动健身;体育场馆"),
    ("青禾雅居", "房地产;住宅区"),
]
BARE_CLUTTER = [(name, None) for name in ("公共厕所", "鹤鸣KTV", "听雨轩", "青禾超市", "白杨烧烤", "红崖")]
POI_LAYERS = [name for name, layer in builtin_layers().items() if layer.matching.categories]


def spread(rows):
    return [(name, 5000 * n, {"category": category}) for n, (name, category) in enumerate(rows)]


@pytest.mark.parametrize("clutter", [AMAP_CLUTTER, BAIDU_CLUTTER, BARE_CLUTTER])
def test_a_dump_without_the_class_gives_no_site_and_no_question(clutter):
    found = {layer: set(sort(layer, *spread(clutter))["role"]) for layer in POI_LAYERS}
    assert {layer: roles for layer, roles in found.items() if roles != {"other"}} == {}


@pytest.mark.parametrize(
    ("layer", "name", "category", "role"),
    [
        ("fire_station", "云岭市公安消防支队青禾中队", "政府机构;公检法机构", "site"),
        ("fire_station", "云岭市城管支队青禾中队", "政府机构;行政单位", "other"),
        ("fire_station", "青禾微型消防站", "政府机构;公检法机构", "review"),
        ("police", "云岭市公安局青禾分局", "政府机构;公检法机构", "site"),
        ("police", "云岭市公安局交通警察支队青禾大队", "政府机构;行政单位", "site"),
        ("police", "云岭市公安消防支队青禾中队", "政府机构;公检法机构", "other"),
        ("police", "青禾派出所松柏社区警务室", "政府机构及社会团体;公检法机构;公安警察", "other"),
        ("police", "中共云岭县公安局委员会", "政府机构;各级政府", "part"),
        ("government", "青禾街道办", "政府机构;各级政府", "site"),
        ("government", "青禾办事处", "政府机构;各级政府", "site"),
        ("government", "鹤鸣食品松柏办事处", "政府机构;各级政府", "other"),
        ("government", "青禾街道办公室", "政府机构;各级政府", "other"),
        ("shopping_mall", "青禾广场", "购物服务;商场;普通商场", "site"),
        ("shopping_mall", "鹤鸣皮具(青禾广场)", "购物服务;商场;普通商场", "other"),
        ("shopping_mall", "鹤鸣皮具青禾广场店", "购物服务;商场;商场", "other"),
        ("shopping_mall", "青禾商场", "购物服务;家居建材市场;家具城", "other"),
        ("shopping_mall", "青禾商场", "购物服务;商场;普通商场", "review"),
        ("shopping_mall", "青禾天地", "购物;购物中心", "site"),
        ("park", "听雨苑", "旅游景点;公园", "site"),
        ("park", "青禾森林公园", "风景名胜;风景名胜;风景名胜", "site"),
        ("park", "青禾公园公墓", "风景名胜;公园广场;公园", "other"),
        ("square", "鹤鸣网络广场", "休闲娱乐;网吧", "other"),
        ("shelter", "防空地下室", "公共设施;紧急避难场所;紧急避难场所", "other"),
        ("shelter", "青禾体育场", "公共设施;紧急避难场所;紧急避难场所", "site"),
        ("tourist_site", "青禾寺", "风景名胜;风景名胜;寺庙道观", "site"),
        ("tourist_site", "听雨亭", "风景名胜;风景名胜;风景名胜", "other"),
        ("heritage_site", "云岭中学旧址", "旅游景点;文物古迹", "site"),
        ("stadium", "云岭大学体育场", "运动健身;体育场馆", "site"),
        ("railway_station", "云岭站", "交通设施;火车站", "site"),
        ("railway_station", "云岭站", "交通设施;地铁站", "other"),
        ("gas_station", "青禾加油加气站", "交通设施;加油加气站", "site"),
        ("gas_station", "青禾加油站", "交通设施;加油加气站", "other"),
        ("petrol_station", "中国石油青禾加气站", "交通设施;加油加气站", "other"),
        ("vocational_school", "云岭县卫生学校", "教育培训;其他", "site"),
        ("vocational_school", "云岭师范大学附属中学", "教育培训;中学", "other"),
        ("disease_control_centre", "云岭县动物卫生监督局青禾防疫站", "医疗;疾控中心", "other"),
        ("emergency_centre", "云岭县急救中心青禾站", "医疗;急救中心", "site"),
        ("hospital", "青禾社区卫生服务中心松柏服务站", "医疗;其他", "site"),
        ("kindergarten", "青禾六一幼稚园", "科教文化服务;科教文化场所;科教文化场所", "site"),
        ("primary_school", "青禾九年制学校", "科教文化服务;学校;中学", "site"),
        ("middle_school", "青禾九年制学校", "教育培训;小学", "site"),
        ("primary_school", "青禾实验学校", "科教文化服务;学校;中学", "review"),
        ("primary_school", "鹤鸣24小时自助银行", None, "other"),
    ],
)
def test_a_maps_category_is_read_with_the_name(layer, name, category, role):
    assert sort(layer, (name, 0, {"category": category}))["role"].item() == role


@pytest.mark.parametrize(
    ("layer", "names", "last"),
    [
        ("middle_school", ["青禾中学", "松柏中学", "白杨中学", "红崖中学", "鹤鸣学校"], "site"),
        ("middle_school", ["青禾中学", "松柏超市", "白杨宾馆", "红崖中学", "鹤鸣学校"], "other"),
        ("park", ["青禾公园", "松柏公园", "白杨公园", "红崖公园", "听雨园"], "site"),
        ("hospital", ["青禾医院", "松柏医院", "白杨医院", "红崖医院", "云岭县防治所"], "review"),
        ("fire_station", ["青禾", "松柏", "白杨", "红崖", "鹤鸣"], "review"),
        ("tourist_site", ["青禾寺", "松柏山", "白杨湖", "红崖景区", "听雨轩"], "site"),
        ("shelter", ["青禾公园", "松柏广场", "白杨小学", "红崖体育场", "鹤鸣绿地"], "review"),
    ],
)
def test_a_bare_name_is_judged_by_its_file(layer, names, last):
    assert roles(sort(layer, *names))[-1] == last


@pytest.mark.parametrize(
    ("layer", "rows", "expected"),
    [
        (
            "hospital",
            [
                ("青禾医院外科楼", 0),
                ("云岭县青禾医院(东门)", 90),
                ("青禾医院-放射科", 40),
                ("青禾医院急诊", 70),
            ],
            ["r1", "review", "r1", "r1"],
        ),
        ("hospital", [("青禾医院工会", 0)], ["part"]),
        ("hospital", [("鹤鸣口腔医院", 0), ("鹤鸣口腔医院(东门)", 30)], ["review", "r0"]),
        ("hospital", [("青禾医院", 0, HOUSE), ("松柏医院", 40, {"address": "松柏路20号"})], ["site", "site"]),
        ("hospital", [("青禾医院", 0, HOUSE), ("松柏医院", 0, {"address": "白杨路9号"})], ["review", "site"]),
        ("hospital", [(f"{core}医院", 0) for core in ("青禾", "松柏", "白杨", "红崖")], ["site"] * 4),
        ("shopping_mall", [("青禾天地购物中心", 0), ("青禾购物中心", 100)], ["r1", "site"]),
        ("primary_school", [("青禾小学(松柏大厦东北)", 0), ("青禾小学", 90)], ["r1", "site"]),
    ],
)
def test_one_premises_is_one_site_or_one_question(layer, rows, expected):
    assert roles(sort(layer, *rows)) == expected


def test_the_pavilions_of_a_sight_are_its_parts():
    sight = {"category": "风景名胜;风景名胜;风景名胜"}
    rows = [("听雨楼", 0, sight), ("听雨楼-松柏寺", 300, sight), ("听雨楼-白杨亭", 500, sight)]
    museum = ("红崖博物馆", 150, sight)
    assert roles(sort("tourist_site", *rows, museum)) == ["site", "r0", "r0", "site"]


@pytest.mark.parametrize(
    ("layer", "one", "other", "sites"),
    [
        ("hospital", "云岭县人民医院", "云岭县医院", 1),
        ("hospital", "云岭县县医院", "云岭县医院", 1),
        ("hospital", "云岭县中蒙医院", "云岭县蒙医中医医院", 1),
        ("hospital", "云岭县保健院", "云岭县人民医院", 2),
        ("hospital", "云岭县疗养院", "云岭县医院", 2),
        ("hospital", "云岭大学附属医院", "云岭大学附属人民医院", 2),
        ("middle_school", "青禾镇中学", "青禾镇初级中学", 2),
        ("middle_school", "青禾化工厂子弟中学", "松柏化工厂子弟中学", 2),
        ("middle_school", "忻州青禾中学", "临汾青禾中学", 2),
    ],
)
def test_a_directory_may_spell_one_institution_twice(layer, one, other, sites):
    assert roles(sort(layer, one, other)).count("site") == sites


@pytest.mark.parametrize(
    ("written", "published"),
    [
        ("青禾小学(松柏大厦东北)", "青禾小学"),
        ("青禾小学（松柏(云岭)大厦北）", "青禾小学"),
        ("青禾小学(东校区)(松柏路东侧)", "青禾小学(东校区)"),
        ("青禾小学(松柏超市对面)", "青禾小学"),
        ("青禾小学(松柏路口向南50米)", "青禾小学"),
        ("青禾小学东侧", "青禾小学"),
        ("青禾小学北", "青禾小学"),
        *((it, it) for it in ("青禾小学(城北)", "青禾小学(松柏校区北)", "青禾小学(北)", "青禾小学(东南)")),
        *(
            (it, it)
            for it in ("青禾小学(松柏路)", "青禾小学校区北", "青禾小学(东北门)", "云岭东站", "青禾城北")
        ),
    ],
)
def test_a_locating_suffix_is_cut_and_a_real_name_is_not(written, published):
    assert without_locators(frame(written)["name"], find_layer("primary_school")).item() == published


def test_a_branded_dentist_in_a_dump_needs_parts_or_a_register():
    dental = {"category": "医疗保健服务;专科医院;口腔医院"}
    names = ["鹤鸣口腔医院", "云岭县口腔医院", "白杨口腔医院", "红崖口腔", "松柏口腔"]
    rows = [(name, 5000 * n, dental) for n, name in enumerate(names)]
    assert roles(sort("hospital", *rows))[:3] == ["other", "site", "other"]
    wards = [("鹤鸣口腔医院住院部", 40, dental), ("鹤鸣口腔医院(东门)", 60, dental)]
    assert roles(sort("hospital", *rows, *wards, register=["白杨口腔医院"]))[:3] == ["site"] * 3


def test_a_night_publishes_misfiled_schools_and_names_without_their_suffixes(agency):
    coded = [
        ("青禾小学(松柏大厦东北)", "141203"),
        ("松柏小学", "140000"),
        ("白杨九年制学校", "141202"),
        ("红崖中学", "141202"),
        ("鹤鸣小学", "150700"),
    ]
    rows = [
        {"poiid": f"B{n}", "name": name, "typecode": code, "lon": 112.5 + n / 50, "lat": 37.73}
        for n, (name, code) in enumerate(coded)
    ]
    agency.update(rows, layer="primary_school", mode="full-load")
    published = {row["name"] for row in agency.records(layer="primary_school").values()}
    assert published == {"青禾小学", "松柏小学", "白杨九年制学校"}
    assert agency("verify").status == 0


def test_a_register_keeps_only_the_layers_own_codes(agency):
    rows = [
        {"poiid": "B1", "name": "青禾中学", "typecode": "141202", "lon": 112.5, "lat": 37.73},
        {"poiid": "B2", "name": "青禾中学附属小学", "typecode": "141203", "lon": 112.6, "lat": 37.73},
    ]
    agency.update(rows, "--authority", "register", mode="full-load")
    assert [row["name"] for row in agency.records().values()] == ["青禾中学"]


@pytest.mark.parametrize(
    ("layer", "full", "short"),
    [
        ("disease_control_centre", "清徐县疾病预防控制中心", "清徐县疾控中心"),
        ("fire_station", "清徐县消防救援大队", "清徐县消防大队"),
        ("emergency_centre", "太原市120急救中心", "太原市急救中心"),
    ],
)
def test_a_bodys_full_and_short_names_are_one_site(layer, full, short):
    found = consolidate_sites(frame((full, 0), (short, 80)), find_layer(layer))
    assert sorted(found["role"]) == ["part", "site"]


@pytest.mark.parametrize("word", ["已停用", "停用", "停运"])
def test_a_disused_place_is_marked_closed(word):
    found = consolidate_sites(frame((f"云岭客运站({word})", 0)), find_layer("coach_station"))
    assert found["status"].tolist() == ["closed"]
