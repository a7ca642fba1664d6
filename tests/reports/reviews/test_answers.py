import pandas as pd
import pytest

from seisync.layers import find_layer
from seisync.pipeline.queries.review_evidence import Evidence
from seisync.records.changes import Candidate, Change, Neighbour
from seisync.records.questions import Question
from seisync.reports.reviews.advice import advice
from seisync.reports.reviews.answers import Answer, advised_answer, may_be_the_same
from seisync.reports.reviews.county_evidence import search_county
from seisync.reports.reviews.field_agreement import agreements, tidied
from seisync.reports.reviews.missing_records import Reach
from seisync.reports.reviews.reasons import reason_in_history, reason_to_show
from seisync.web.comparison import mark_differences
from seisync.web.review_map import draw
from seisync.web.review_queue import Filter, page_of, where_settled
from seisync.workspace.pages import PageSettings
from tests.agency import shifted
from tests.reports.reviews.test_county_evidence import site, told, unlisted
from tests.reports.reviews.test_nearby_findings import FAR, OURS, review_of
from tests.wording import assert_chinese


def pairing(*rows, probability=None):
    offered = [Candidate(source_record=it, new={}, evidence="", probability=probability) for it in rows]
    return review_of("match", candidates=offered)


@pytest.mark.parametrize(
    ("elsewhere", "at_our_number", "choice"),
    [
        (["云岭中学南校区", "云岭中学(东校区)"], ["丹溪大学云岭实验中学", "松柏驾校"], 3),
        (["丹溪中学"], ["云岭中学"], 2),
        (["云岭中学南校区"], ["丹溪中学"], None),
        (["云岭中学"], ["丹溪大学云岭实验中学"], None),
        ([], ["云岭中学", "云岭中学初中部"], None),
        (["云岭中学", "丹溪中学"], [], None),
    ],
)
def test_a_candidate_is_put_forward_only_where_the_advice_names_it(elsewhere, at_our_number, choice):
    review = pairing(
        *(FAR | {"name": it} for it in elsewhere), *(OURS | {"name": it} for it in at_our_number)
    )
    evidence = Evidence(review, "", advice=advice(review))
    assert evidence.choice == choice
    assert (evidence.answer is Answer.ACCEPT) == bool(choice)
    if choice:
        assert evidence.advice.startswith(f"Accept candidate {choice}, {at_our_number[0]}")
        assert_chinese(evidence.advice)


@pytest.mark.parametrize(
    ("county", "km", "probability", "is_accepted"),
    [
        ("140981", 90, 0.02, False),
        ("140981", 90, 0.5, True),
        ("140981", 2, 0.02, True),
        ("140105", 30, 0.02, True),
    ],
)
def test_a_like_number_in_a_distant_county_is_no_reason_to_accept(county, km, probability, is_accepted):
    row = OURS | {"county_code": county}
    offered = Candidate(source_record=row, new={}, evidence="", probability=probability, distance_m=km * 1000)
    review = review_of("match", candidates=[offered])
    review = review.model_copy(update={"record": OURS | {"county_code": "140105"}})
    assert advice(review).startswith("Accept" if is_accepted else "Reject")


def test_candidates_of_another_class_are_rejected():
    rows = [FAR | {"name": name, "category": "购物;药房"} for name in ("云岭堂", "松柏堂")]
    assert advised_answer(told(pairing(*rows, probability=0.3)).advice) is Answer.REJECT
    assert told(pairing(rows[0], FAR, probability=0.3)).advice is None


def test_the_advised_answer_leaves_the_better_name():
    row = OURS | {"name": "丹溪中学"}
    assert told(pairing(row), row).advice is None
    for name, answer in (("云岭中", Answer.KEEP_NAME), ("云岭实验中学", None)):
        review = review_of("rename", source_record=OURS | {"name": name})
        assert advised_answer(advice(review)) is answer
        assert "telephone" not in advice(review)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("青禾路25号", "青禾路25松柏大厦", "same street number"),
        ("青禾路25号", "青禾路25号楼松柏大厦", "same street"),
        ("青禾西路9-9号", "青禾西路9-11号", "same street"),
        ("青禾西路9号", "青禾西路9-11号", "same street number"),
        ("松柏湾37号", "五路居松柏湾37", "same street number"),
        ("青禾南路松柏沟10号院", "松柏沟10号院内", "same street number"),
        ("青禾南路松柏沟10号院", "青禾南路10号", "same street"),
        ("青禾街6号", "青禾东街6号", "same number, like street name"),
    ],
)
def test_street_numbers_are_read_as_a_person_would(one, other, expected):
    assert agreements(OURS | {"address": one}, {"address": other})["address"].text == expected


@pytest.mark.parametrize(
    ("stored", "ours", "theirs", "shown"),
    [
        ("same name", "云岭医院", "云岭医院南院区", "one name is that of a branch of the other"),
        ("same name", "云岭医院", "云岭医院", "same name"),
        ("same name but for the place", "云岭精神病医院", "精神卫生保健所", "the names differ"),
        ("names that differ in 外国语", "云岭外国语学校", "云岭二中", "the names differ in part"),
        ("same name but for 男科", "云岭医院", "云岭男科医院", "same name but for 男科"),
    ],
)
def test_no_label_on_two_names_is_false_in_a_review_or_in_history(stored, ours, theirs, shown):
    assert reason_to_show(stored, {"name": ours}, {"name": theirs}) == shown
    change = Change(
        kind="rename", name=ours, old={"name": ours}, evidence=stored, source_record={"name": theirs}
    )
    assert reason_in_history(change, {"name": theirs}) == shown


@pytest.mark.parametrize(
    ("why", "row", "is_offered"),
    [
        ("name", FAR | {"name": "云岭第三十中学分校"}, True),
        ("name", FAR | {"name": "云岭第三十中学", "county_code": "140106"}, False),
        ("name", FAR | {"name": "云岭第三十一中学"}, False),
        ("name", FAR | {"name": "云岭第三实验中学"}, False),
        ("near", shifted(OURS, 160) | {"name": "丹溪学校", "address": "松柏街8号"}, False),
        ("near", shifted(OURS, 20) | {"name": "丹溪学校", "address": "松柏街8号"}, True),
        ("street", FAR | {"name": "丹溪学校", "address": "青禾路甲3号"}, True),
        ("street", FAR | {"name": "丹溪学校", "address": "青禾路90号"}, False),
    ],
)
def test_same_as_is_offered_only_where_something_speaks_for_it(why, row, is_offered):
    neighbour = Neighbour(why=why, side="record", values=row, record_id="S2")
    assert may_be_the_same(unlisted(name="云岭第三十中学"), neighbour) is is_offered


def beside(record, review):
    places = pd.DataFrame([record]).assign(id="S2", layer="middle_school")
    return search_county(review, find_layer("middle_school"), places)


@pytest.mark.parametrize(
    ("name", "opening"), [("松柏科学院中学", "Answer"), ("丹溪中学", "This may be a dup")]
)
def test_a_question_of_position_does_not_hide_a_duplicate(name, opening):
    found = beside(OURS | {"name": name, "address": "松柏街8号"}, site(Question.POSITION, name="松研院中学"))
    assert found.advice.startswith(opening)
    assert found.record["id"] == "S2"


def test_a_unit_inside_a_recorded_site_is_compared_with_that():
    host = shifted(OURS, 16) | {"name": "丹溪中学", "address": "松柏街8号"}
    found = beside(host, site(Question.PREMISES, name="云岭松柏中学-东门"))
    assert (advised_answer(found.advice), found.record["name"]) == (Answer.REJECT, "丹溪中学")


def test_a_lone_office_far_from_its_institution_is_not_added():
    found = beside(FAR | {"name": "云岭松柏中学"}, site(Question.PREMISES, name="云岭松柏中学招生办"))
    assert advised_answer(found.advice) is Answer.REJECT


def test_housing_alone_does_not_stand_for_an_unrecorded_institution():
    assert advised_answer(told(site(Question.PREMISES, name="云岭松柏中学宿舍")).advice) is Answer.REJECT
    assert told(site(Question.PREMISES, name="云岭松柏中学-东门")).advice is None


def test_whoever_has_a_missing_records_address_leads_the_advice():
    found = told(unlisted(), OURS | {"name": "丹溪小学"}, reach=Reach(True))
    assert "丹溪小学" in found.advice
    assert "丹溪小学 · 青禾路3号" in found.findings[0]
    assert advised_answer(found.advice) is None
    door = Neighbour(why="street", side="record", values=FAR | {"address": "青禾路甲3号"}, record_id="S2")
    assert "next door" in told(unlisted(door), reach=Reach(True)).advice


def test_a_villages_clinic_does_not_bear_a_records_name():
    review = pairing(OURS | {"name": "丹溪中学", "address": "松柏街1号"})
    review = review.model_copy(update={"record": OURS | {"name": "青禾镇东松柏村"}})
    found = told(review, FAR | {"name": "青禾镇东松柏村卫生室"})
    assert found.advice is None
    assert any("named after a village" in it for it in found.findings)


def test_desk_questions_come_first_and_are_counted_apart():
    reviews = pd.DataFrame({"id": ["R1", "R2", "R3"], "question": ["unlisted", "moved", "unlisted"]}).assign(
        status="pending", database="emergency", layer="hospital", distance_m=1.0
    )
    assert [it["id"] for it in page_of(reviews, Filter())[0]] == ["R2", "R1", "R3"]
    assert [it["id"] for it in page_of(reviews, Filter(settled="county"))[0]] == ["R1", "R3"]
    assert where_settled(reviews, Filter(settled="desk")) == {"": 3, "desk": 1, "county": 2}


def test_values_are_shown_whole_and_tidy():
    assert mark_differences("青禾里301楼", "青禾里10楼")[0] == [
        ("青禾里", False),
        ("301", True),
        ("楼", False),
    ]
    assert tidied({"address": "青禾路3号电话：0351-5700001&#8195;"}) == {
        "address": "青禾路3号",
        "tel": "0351-5700001",
    }


def test_candidates_on_one_point_keep_their_labels_apart():
    nobody = pd.DataFrame({"name": [], "lon": [], "lat": []})
    one, other = draw([("source", 1, OURS), ("source", 2, OURS)], nobody, PageSettings()).marks
    assert abs(one.label_at[1] - other.label_at[1]) >= 15
