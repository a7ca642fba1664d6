"""What the model adds to the rules, in synthetic files that are large enough to learn from."""

import itertools
import json

import numpy as np
import pytest
from pydantic import ValidationError

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.layers.link_model import LinkModel
from seisync.layers.profile import MatchProfile
from seisync.matching import match_records
from seisync.matching.features import SIGNS
from seisync.matching.grams import Grams
from seisync.matching.model_choice import SHIPPED_MODEL, shipped_model
from seisync.matching.scoring import fit, probabilities
from tests.matching.frames import FALSE_FRIENDS, decisions, frame
from tests.wording import assert_chinese

HERE = {"county_code": "140121"}
STREETS = [HERE | {"address": address} for address in ("青禾街1号", "槐树路9号")]
TOWNS = ["".join(it) for it in itertools.product("鹤鹿燕雁鹏麟枫桐", "溪峪泉坪洼")]
COUNTIES = [
    "清徐县",
    "阳曲县",
    "娄烦县",
    "阳高县",
    "天镇县",
    "广灵县",
    "灵丘县",
    "浑源县",
    "左云县",
    "平定县",
]


def tuned(layer, **settings):
    layer = find_layer(layer)
    return layer.model_copy(update={"matching": layer.matching.model_copy(update=settings)})


def link(layer, left, right, **settings):
    links = match_records(frame(*left, prefix="l"), frame(*right), tuned(layer, **settings))
    for reason in links["reason"]:
        assert_chinese(reason)
    return links


def among_others(layer, left, right):
    """The links of some rows in files of forty more institutions, which are spelt alike in both."""
    word = find_layer(layer).matching.type_words[0]
    others = [(town + word, 5000 * (number + 1), HERE) for number, town in enumerate(TOWNS)]
    links = link(layer, [*left, *others], [*right, *others])
    return links[links["left_id"].isin([f"l{it}" for it in range(len(left))])]


def test_the_shipped_model_is_numbers_over_the_general_features():
    data = json.loads(SHIPPED_MODEL.read_text(encoding="ascii"))
    assert data.keys() == {"intercept", "weights"}
    assert data["weights"].keys() == SIGNS.keys()
    assert all(weight * SIGNS[name] >= 0 for name, weight in data["weights"].items())


def test_a_models_name_follows_its_numbers():
    model = shipped_model()
    assert (
        model.name == LinkModel(intercept=model.intercept, weights=dict(reversed(model.weights.items()))).name
    )
    assert model.name != model.model_copy(update={"intercept": 0.0}).name


def test_a_weight_for_an_unknown_feature_is_refused():
    with pytest.raises(InputError, match=r"colour.*seisync learn"):
        link("hospital", ["青禾医院"], ["青禾医院"], model=LinkModel(intercept=0, weights={"colour": 1}))


def test_fitting_finds_the_probabilities_and_keeps_each_features_direction():
    random = np.random.default_rng(0)
    features = {name: random.random(4000) for name in SIGNS}
    chances = 1 / (1 + np.exp(4 - 6 * features["cosine"] - 2 * features["far"]))
    model = fit(features, random.random(4000) < chances)
    assert model.weights["cosine"] == pytest.approx(6, abs=1)
    assert model.weights["far"] == 0
    assert probabilities(model, features).mean() == pytest.approx(chances.mean(), abs=0.02)


def test_a_gram_is_as_rare_as_the_files_show():
    grams = Grams([f"{town}驿站" for town in TOWNS] + ["青禾驿站", "青禾书屋"])
    by_town, by_type = grams.shared(np.array([40, 40]), np.array([41, 0])).cosine
    assert by_town > 3 * by_type


def test_the_cuts_are_settings():
    pair = [("青禾中学", 0, HERE)], [("青禾中学", 900, HERE)]
    score = link("middle_school", *pair)["score"][0]
    assert decisions(link("middle_school", *pair, match_cut=score - 0.01)) == ["r0"]
    assert decisions(link("middle_school", *pair, match_cut=score + 0.01)) == ["review"]
    assert decisions(link("middle_school", *pair, match_cut=1, review_cut=score + 0.01)) == ["none"]


@pytest.mark.parametrize(
    "cuts", [{"match_cut": 0.3, "review_cut": 0.5}, {"match_cut": 60}, {"review_cut": 0}]
)
def test_cuts_that_make_no_sense_are_refused(cuts):
    with pytest.raises(ValidationError):
        MatchProfile(**cuts)


def test_a_type_word_that_no_vocabulary_has_is_learned_from_the_files():
    left, right = ([(town + word, None, HERE) for town in TOWNS] for word in ("卫生院", "康养驿站"))
    links = link("hospital", left, right)
    assert decisions(links) == [f"r{number}" for number in range(len(TOWNS))]
    assert "differ in the same way (39)" in links["reason"][0]


def test_a_file_too_small_to_learn_from_leaves_it_to_a_person():
    left, right = ([(town + word, None, HERE) for town in TOWNS[:5]] for word in ("卫生院", "康养驿站"))
    assert decisions(link("hospital", left, right)) == ["review"] * 5


def test_words_that_stand_for_each_other_are_told_from_words_that_divide():
    """Each county's 苗医瑶医 hospital is now its 苗瑶 one. Its 壮医 hospital is another, listed in most."""
    left = [county + kind for county in COUNTIES for kind in ("人民医院", "苗医瑶医医院", "壮医医院")]
    right = [county + kind for county in COUNTIES for kind in ("人民医院", "苗瑶医院", "壮医医院")]
    found = decisions(link("hospital", left[:-1], [*right[:-2], right[-1]]))
    assert found[:-1] == [f"r{number}" for number in range(len(left) - 2)]
    assert found[-1] in ("review", "none")


@pytest.mark.parametrize(("layer", "left", "right"), FALSE_FRIENDS)
def test_a_false_friend_next_door_is_for_a_person_in_a_large_file_too(layer, left, right):
    assert decisions(among_others(layer, [(left, 0, HERE)], [(right, 30, HERE)])) == ["review"]


@pytest.mark.parametrize(
    ("layer", "left", "right"),
    [
        ("primary_school", ("槐树湾小学", 0, HERE), ("上槐树湾小学", 700, HERE)),
        ("primary_school", ("槐树湾小学", None, HERE), ("槐树湾小学", None, {"county_code": "140122"})),
        ("primary_school", ("槐树湾小学", 0, HERE), ("槐树湾小学", 20_000, HERE)),
        ("hospital", ("清徐县医院", None, HERE), ("清徐县疗养院", None, HERE)),
        ("hospital", ("青禾医院", None, HERE), ("青禾医院体检科", 0, HERE)),
        ("middle_school", ("清徐县第三中学", 0, HERE), ("清徐县第三高级中学", 2200, HERE)),
        ("middle_school", ("松柏镇初级中学", 0, STREETS[0]), ("清徐县松柏中学", 900, STREETS[1])),
        ("primary_school", ("松柏镇青禾小学", None, HERE), ("松柏镇青禾华侨小学", None, HERE)),
        ("primary_school", ("松柏镇青禾小学", None, HERE), ("松柏镇青禾小学上寨教学点", None, HERE)),
        ("primary_school", ("松柏第二小学", None, HERE), ("松柏第二实验小学", None, HERE)),
        ("primary_school", ("青禾小学松柏校区", None, HERE), ("青禾小学(本部)", None, HERE)),
        ("middle_school", ("清徐县第一中学教育集团松柏校区", None, HERE), ("清徐一中", None, HERE)),
        ("government", ("清徐县人民政府", None, HERE), ("清徐镇政府", None, HERE)),
        ("government", ("松柏镇人民政府", 0, HERE), ("松柏镇人大", 30, HERE)),
    ],
)
def test_what_may_be_another_institution_is_never_linked_unasked(layer, left, right):
    assert decisions(among_others(layer, [left], [right])) == ["review"]


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("云岭医科大学附属医院", "云岭医学院附属医院"),
        ("清徐县青禾医院", "清徐县青禾医院清徐县松柏医院"),
        ("清徐县松柏医院", "清徐县青禾医院、清徐县松柏医院"),
        ("中山街道社区卫生服务中心", "中山社区卫生服务中心"),
        ("第九师一九三团医院", "193团医院"),
        ("农九师医院", "第九师医院"),
    ],
)
def test_one_name_in_another_form_is_linked_with_no_position(left, right):
    assert decisions(link("hospital", [(left, None, HERE)], [(right, None, HERE)])) == ["r0"]


def test_a_county_that_opens_a_name_is_known_by_the_directorys_prefecture():
    right = [
        ("阳曲青禾中学", None, {"county_code": "140100"}),
        ("清徐青禾中学", None, {"county_code": "140100"}),
    ]
    assert decisions(link("middle_school", [("青禾中学", None, HERE)], right)) == ["r1"]


@pytest.mark.parametrize(("name", "expected"), [("清徐县第一中学", {"r0", "r1"}), ("槐树湾中学", {"review"})])
def test_a_directory_may_repeat_a_countys_school_but_villages_have_namesakes(name, expected):
    right = [(name, None, HERE | {"address": address}) for address in ("青禾街1号", "松柏路9号")]
    assert decisions(link("middle_school", [(name, None, HERE)], right))[0] in expected


def test_a_school_that_the_source_names_as_a_former_one_is_linked_from_afar():
    left = [("松柏中学", 0, HERE), ("青禾中学", -4000, HERE | {"address": "槐树湾路3号"})]
    right = [("松柏中学(原青禾中学)", 20, HERE | {"address": "松柏路12号"})]
    assert decisions(among_others("middle_school", left, right)) == ["r0", "r0"]


def test_many_campuses_do_not_crowd_out_the_new_name_at_the_records_address():
    house = HERE | {"address": "松柏路12号"}
    campuses = [(f"青禾医院{town}院区", 2000 * (number + 1), HERE) for number, town in enumerate(TOWNS[:6])]
    links = link("hospital", [("青禾医院", None, house)], [*campuses, ("云岭大学青禾康养医院", 0, house)])
    assert "r6" in links["right_id"].tolist()


@pytest.mark.parametrize("label", ["槐树院区", "南院区", "(槐树院区)"])
@pytest.mark.parametrize("others", [0, 1], ids=["one campus", "two"])
def test_a_campus_elsewhere_comes_after_the_candidate_at_the_records_door(label, others):
    house = HERE | {"address": "松柏路12号"}
    campuses = [(f"青禾医院{label}", 5000, HERE), ("青禾医院雁峪院区", 9000, HERE)][: 1 + others]
    links = link("hospital", [("青禾医院", None, house)], [("云岭大学青禾康养医院", 0, house), *campuses])
    door, *rest = links.itertuples()
    assert (door.right_id, len(rest)) == ("r0", len(campuses) if door.decision == "review" else 0)
    assert all(it.score < door.score and "may be another campus" in it.reason for it in rest)


@pytest.mark.parametrize(
    ("address", "at_door"),
    [("松柏路12号", ("云岭社区卫生服务站", 5100)), ("槐树镇松柏路12号", ("云岭社区卫生服务站", 0))],
    ids=["beside the door", "named in the address"],
)
def test_a_campus_at_the_records_own_place_is_no_outpost(address, at_door):
    house = HERE | {"address": address}
    right = [("青禾医院槐树院区", 5000, HERE), (*at_door, house)]
    assert decisions(link("hospital", [("青禾医院", None, house)], right)) == ["r0"]


def test_a_campus_known_only_by_its_clinic_is_offered():
    house = HERE | {"address": "松柏路12号"}
    right = [
        ("青禾医院东院区", 6000, HERE),
        ("青禾医院门诊", 0, house | {"category": "医疗保健服务;诊所;诊所"}),
    ]
    assert "r1" in link("hospital", [("青禾医院", None, house)], right)["right_id"].tolist()


@pytest.mark.parametrize("county", [{}, HERE], ids=["no county", "one county"])
@pytest.mark.parametrize("theirs", ["槐树湾小学", "槐树湾学校"])
def test_no_model_links_a_name_beyond_reach_where_positions_are_good(county, theirs):
    others = [(town + "小学", 5000 * (number + 1), county) for number, town in enumerate(TOWNS)]
    credulous = LinkModel(intercept=9, weights={"rules_match": 1})

    def decided(apart_m, **fields):
        left, right = ("槐树湾小学", 0, county | fields), (theirs, -apart_m, county | fields)
        return decisions(link("primary_school", [left, *others], [right, *others], model=credulous))[0]

    assert decided(1000) == "r0"
    assert decided(6000) == "review"
    assert decided(6000, address="青禾街1号") == "r0"
