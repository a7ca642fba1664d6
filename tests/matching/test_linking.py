import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.layers.registry import define_layer
from seisync.matching import MATCH_COLUMNS, Verdict, match_records
from tests.matching.frames import FALSE_FRIENDS, decisions, frame
from tests.wording import assert_chinese

HERE, THERE = {"county_code": "140121"}, {"county_code": "140122"}
NEWER = {"county_code": "140703"}
HOUSE = {"address": "松柏路12号", **HERE}


def link(layer, left, right, **options):
    layer = find_layer(layer) if isinstance(layer, str) else layer
    links = match_records(frame(*left, prefix="l"), frame(*right), layer, **options)
    assert tuple(links) == MATCH_COLUMNS
    assert set(links["decision"]) <= set(Verdict)
    for reason in links["reason"]:
        assert_chinese(reason)
    return links


def decide(layer, left, right, **options):
    return decisions(link(layer, left, right, **options))


@pytest.mark.parametrize(
    ("address", "decision", "said"),
    [
        ("东三环路15号", "review", "same street number"),
        ("东三环北路27号", "review", "same street;"),
        ("北三环东路15号", "none", "no free record"),
        ("东三环南路15号", "none", "no free record"),
    ],
)
def test_a_number_on_another_stretch_of_a_ring_road_is_another_place(address, decision, said):
    ours, theirs = ({"address": it, **HERE} for it in ("东三环北路15号", address))
    (found,) = link("hospital", [("青禾医院", None, ours)], [("松柏医院", None, theirs)]).itertuples()
    assert found.decision == decision
    assert said in found.reason


def pairs(*rows):
    return pd.DataFrame(rows, columns=["left_id", "right_id"])


@pytest.mark.parametrize(
    ("layer", "left", "right"),
    [
        ("middle_school", "原平市第一中学", "原平一中"),
        ("middle_school", "山西省忻州市原平市第一中学校", "原平市第1中学"),
        ("middle_school", "云岭县第一〇三中学", "云岭103中"),
        ("middle_school", "太谷县第二中学", "晋中市太谷区第二中学"),
        ("middle_school", "云岭师范大学附属中学", "云岭师大附中"),
        ("middle_school", "云岭县职业中学", "云岭职中"),
        ("middle_school", "云岭县松柏镇初级中学", "松柏中学"),
        ("middle_school", "云岭县松柏镇初级中学", "松柏初中"),
        ("middle_school", "青禾中学(云岭县第九中学)", "云岭九中"),
        ("middle_school", "青禾中学", "松柏中学(原青禾中学)"),
        ("middle_school", "青禾中学", "青禾学校"),
        ("middle_school", "青禾中学", "青禾中学(暂停营业)"),
        ("middle_school", "长阳土家族自治县第三中学", "长阳三中"),
        ("middle_school", "土默特左旗第三中学", "呼和浩特市土默特左旗三中"),
        ("primary_school", "云岭县第一小学", "云岭一小"),
        ("primary_school", "云岭县松柏镇槐树湾村完全小学", "槐树湾完小"),
        ("primary_school", "云岭县松柏乡中心小学", "松柏镇中心小学"),
        ("primary_school", "闫家坡小学", "閻家坡小學"),
        ("hospital", "云岭县中医医院", "云岭县中医院"),
        ("hospital", "云岭县人民医院", "云岭县医院"),
        ("hospital", "云岭市第二人民医院", "云岭二院"),
        ("hospital", "云岭医科大学附属第二医院", "云岭医科大学第二附属医院"),
        ("hospital", "云岭医科大学附属第二医院", "云岭医大附二院"),
        ("hospital", "云岭医科大学附属青禾医院", "青禾医院"),
        ("hospital", "松柏投资管理有限公司青禾医院", "太原青禾医院(松柏路)"),
        ("hospital", "太原青禾医院有限责任公司", "青禾医院"),
        ("hospital", "云岭县松柏镇卫生院", "松柏社区卫生服务中心"),
        ("hospital", "云岭县松柏镇中心卫生院", "松柏卫生院"),
        ("hospital", "云岭县妇幼保健院", "云岭县妇幼保健计划生育服务中心"),
        ("university", "云岭职业技术学院", "云岭职院"),
        ("square", "云岭县青禾文化广场", "青禾文化广场"),
        ("shopping_mall", "青禾购物中心", "青禾购物广场"),
    ],
)
def test_one_name_written_otherwise_matches(layer, left, right):
    assert decide(layer, [(left, 0, HERE)], [(right, 400, HERE)]) == ["r0"]


@pytest.mark.parametrize(
    ("layer", "left", "right"),
    [
        ("middle_school", "原平市第一中学", "原平市第七中学"),
        ("middle_school", "太原市第五十六中学", "太原市第一五六中学"),
        ("middle_school", "清徐县第二中学", "阳曲县第二中学"),
        ("middle_school", "长治市第一中学", "长治县第一中学"),
        ("middle_school", "青禾中学", "青禾中学分校"),
        ("middle_school", "青禾中学松柏分校", "青禾中学槐树湾分校"),
        ("middle_school", "青禾中学", "青禾小学"),
        ("middle_school", "青禾中学", "青禾中学附属小学"),
        ("middle_school", "青禾中学", "青禾学校小学部"),
        ("middle_school", "青禾中学", "青禾中学(公交站)"),
        ("primary_school", "松柏镇5村小学", "松柏镇15村小学"),
        ("hospital", "第九师九十三团医院", "第九师三团医院"),
        ("hospital", "青禾医院", "青禾大药房"),
        ("hospital", "青禾医院", "青禾宠物医院"),
        ("hospital", "青禾医院", "松柏药店(青禾医院)"),
        ("university", "云岭大学", "云岭大学青禾学院"),
        ("square", "青禾广场", "青禾购物广场"),
    ],
)
def test_a_hard_conflict_holds_even_at_one_address(layer, left, right):
    assert decide(layer, [(left, 0, HOUSE)], [(right, 10, HOUSE)]) == ["none"]


@pytest.mark.parametrize(
    ("layer", "left", "right"), [*FALSE_FRIENDS, ("middle_school", "云岭县第一中学", "云岭县松柏镇第一中学")]
)
def test_a_false_friend_next_door_is_for_a_person(layer, left, right):
    assert decide(layer, [(left, 0, HERE)], [(right, 30, HERE)]) == ["review"]


@pytest.mark.parametrize(
    ("layer", "left", "right", "expected"),
    [
        ("middle_school", ("青禾中学", 0, HERE), ("青禾中学", 9000, HERE), "r0"),
        ("middle_school", ("青禾中学", 0, HERE), ("青禾中学", 30_000, THERE), "review"),
        ("primary_school", ("槐树湾小学", 0, HERE), ("槐树湾小学", 20_000, HERE), "review"),
        ("primary_school", ("槐树湾小学", 0, HERE), ("上槐树湾小学", 2000, HERE), "review"),
        ("primary_school", ("松柏镇槐树湾小学", 0, HERE), ("青禾乡槐树湾小学", 3000, HERE), "none"),
        ("primary_school", ("中心小学", 0, HERE), ("中心小学", 4000, HERE), "none"),
        ("primary_school", ("中心小学", 0, HERE), ("松柏镇中心小学", 20, HERE), "r0"),
        ("primary_school", ("青禾小学松柏校区", 0, HERE), ("青禾小学", 4000, HERE), "review"),
        ("primary_school", ("青禾小学东校区", 0, HERE), ("青禾小学西校区", 900, HERE), "review"),
        ("hospital", ("青禾医院", None, HERE), ("青禾医院", 0, HERE), "r0"),
        ("hospital", ("青禾医院", 0, NEWER), ("青禾医院", 8000, NEWER), "r0"),
        ("hospital", ("青禾医院", None, HERE), ("青禾医院", 0, THERE), "review"),
        ("hospital", ("清徐县人民医院", None, HERE), ("人民医院", 0, HERE), "r0"),
        ("hospital", ("清徐县人民医院", None, HERE), ("人民医院", 0, THERE), "none"),
        ("hospital", ("青禾医院", None, HOUSE), ("青禾骨科医院", 0, HOUSE), "r0"),
        ("hospital", ("青禾医院", None, HERE), ("青禾骨科医院", 0, HERE), "review"),
        ("hospital", ("青禾医院", None, HOUSE), ("松柏医院", 0, HOUSE), "review"),
        ("hospital", ("云岭大学医院", None, HERE), ("云岭航空航天大学医院", 0, HERE), "review"),
        ("hospital", ("青禾医院", None, HERE), ("青禾医院体检科", 0, HERE), "review"),
        ("hospital", ("青禾医院", 0, {"tel": "5550123"}), ("松柏医院", 20, {"tel": "0351-5550123"}), "r0"),
        (
            "university",
            ("云岭学院", 0, {"register_id": "41"}),
            ("青禾大学", None, {"register_id": "41"}),
            "r0",
        ),
        (
            "university",
            ("云岭学院", 0, {"register_id": "41"}),
            ("云岭学院", 0, {"register_id": "42"}),
            "none",
        ),
    ],
)
def test_place_decides_what_the_name_cannot(layer, left, right, expected):
    assert decide(layer, [left], [right]) == [expected]


@pytest.mark.parametrize("name", ["中国石化加油站", "人民公园", "中心幼儿园", "消防站"])
def test_a_layer_with_no_words_keeps_generic_names_close(name):
    layer = define_layer("places", {"label": "Places", "label_zh": "地点", "id_prefix": "PLC"})
    assert decide(layer, [(name, 0, HERE), (name, 9000, HERE)], [(name, 60, HERE), (name, 5000, HERE)]) == [
        "r0",
        "none",
    ]


def test_a_name_that_many_premises_carry_is_generic():
    outlets = [("鹤鸣口腔医院", east, HERE) for east in (4000, 8000, 12_000, 16_000)]
    assert decide("hospital", [("鹤鸣口腔医院", 0, HERE)], outlets[:1]) == ["r0"]
    assert decide("hospital", [("鹤鸣口腔医院", 0, HERE)], outlets) == ["none"]


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        (("青禾中学", 0), [("青禾中学(南门)", 5), ("青禾中学", 250)], "r1"),
        (("青禾中学", 0), [("青禾中学(南门)", 5), ("青禾中学", 6000)], "r0"),
        (("青禾中学", 0), [("青禾中学", 3000), ("青禾中学松柏校区", 40)], "r1"),
        (
            ("青禾中学(东校区)", None),
            [("青禾中学", 0), ("青禾中学西校区", 900), ("青禾中学东校区", 3000)],
            "r2",
        ),
        (("青禾中学", None, HOUSE), [("青禾中学", 0, HERE), ("青禾中学(北校区)", 3000, HOUSE)], "r1"),
        (("青禾中学", None), [("青禾中学东校区", 0), ("青禾中学西校区", 3000)], "review"),
        (("青禾中学", 0), [("青禾中学(旧址)", 10), ("青禾中学", 3000)], "r1"),
        (("青禾中学", 0), [("青禾中学", -700), ("青禾中学", 700)], "review"),
    ],
)
def test_the_best_of_an_institutions_records_is_chosen(left, right, expected):
    assert decide("middle_school", [left], right) == [expected]


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        ([("云岭县第五中学", 0), ("云岭五中", 80)], ("云岭第五中学", 20), ["r0", "r0"]),
        ([("松柏中学", 0), ("青禾中学", 2000)], ("松柏中学(原青禾中学)", 20), ["r0", "r0"]),
        ([("青禾中学", 0), ("青禾实验中学", 40)], ("青禾中学", 20), ["r0", "review"]),
        ([("青禾中学东校区", 0), ("青禾中学西校区", 900)], ("青禾中学", 20), ["r0", "review"]),
        ([("东青禾中学", 0), ("西青禾中学", 40)], ("青禾中学", 20), ["review", "review"]),
    ],
)
def test_only_one_institution_holds_a_record(left, right, expected):
    assert decide("middle_school", left, [right]) == expected


@pytest.mark.parametrize("shift", [500, 900, 1300])
@pytest.mark.parametrize("layer", ["square", "primary_school"])
def test_same_names_match_under_a_wrong_datum(layer, shift):
    word = {"square": "广场", "primary_school": "小学"}[layer]
    cores = ["青禾", "中心", "松柏", "槐树湾", "中心", "人民", "鹤鸣"]
    left = [(core + word, 1300 * number) for number, core in enumerate(cores)]
    links = link(layer, left, [(name, east + shift) for name, east in left])
    assert decisions(links) == [f"r{number}" for number in range(len(cores))]
    assert links["distance_m"].tolist() == pytest.approx([shift] * len(cores), rel=0.01)


def test_known_pairs_come_back_and_hold_their_record():
    links = link(
        "middle_school", [("松柏中学", 0), ("青禾中学", 0)], [("青禾中学", 9)], known=pairs(("l0", "r0"))
    )
    assert decisions(links) == ["r0", "review"]
    assert links["relation"][0] == "renamed"


def test_barred_and_absent_pairs_never_come_back():
    right = [("青禾中学", 10), ("青禾中学", 900)]
    known = pairs(("l0", "r0"), ("l0", "gone"))
    links = link("middle_school", [("青禾中学", 0)], right, known=known, barred=pairs(("l0", "r0")))
    assert links["right_id"].tolist() == ["r1"]


def test_reviews_are_five_at_most_and_best_first():
    links = link("middle_school", [("青禾中学", None)], [("青禾中学", 2000 * it) for it in range(9)])
    assert links["decision"].tolist() == ["review"] * 5
    assert links["score"].is_monotonic_decreasing


def test_empty_frames_and_empty_names():
    assert link("hospital", [], ["青禾医院"]).columns[-1] == "relation"
    assert decide("hospital", ["青禾医院"], []) == ["none"]
    assert decide("hospital", [None, "()", "-"], [None, "()", "-"]) == ["none"] * 3


def test_a_repeated_id_is_refused():
    with pytest.raises(InputError, match="occurs twice"):
        link("hospital", [("甲医院", 0, {"id": "1"}), ("乙医院", 0, {"id": "1"})], [])
