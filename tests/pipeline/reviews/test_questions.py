"""One real-world question is one review, which says what it asks and shows what answers it."""

import datetime as dt

import pandas as pd
import pytest

from seisync.columns import message_column
from seisync.geo.coverage import Coverage
from seisync.language import Message, either, phrases
from seisync.layers import find_layer
from seisync.records.changes import Candidate, Change, Review
from seisync.records.questions import Question
from seisync.records.state import LayerState, frame_of
from seisync.reports.reviews.questions import ask, chance_in_words, neighbour_in_words
from seisync.update.delivery import Delivery
from seisync.update.likeness import is_another_spelling, share_a_street_number
from seisync.update.returns import doubt_of_site
from seisync.update.surroundings import with_surroundings
from tests.agency import schools, shifted
from tests.wording import assert_chinese

CLASS = "it may not be a site of this class"
ROW = {"id": "P1", "name": "云岭中学"}
CANDIDATE = Candidate(source_record=ROW, new={}, evidence="")
SCHOOLS = [row | {"address": f"青禾路{number}号"} for number, row in enumerate(schools(12), 1)]
NEW_NAME = "鹤汀实验中学"


def review_of(kind, **details):
    change = Change(**{"kind": kind, "name": "云岭中学", "evidence": "", "source_record": ROW} | details)
    return Review(id="MID-R1", status="pending", change=change, raised_on=dt.date(2026, 3, 1))


ASKED = [
    (review_of("match", candidates=[CANDIDATE]), "same-place"),
    (review_of("match", candidates=[CANDIDATE] * 2), "same-place"),
    (review_of("rename", new={"name": "青禾中学"}, candidates=[CANDIDATE]), "successor"),
    (review_of("rename", new={"name": "青禾中学", "lon": 112, "lat": 37}), "renamed"),
    (review_of("merge", new={"merged_into": "S2"}), "one-institution"),
    (review_of("move", old={"lon": 1}, new={"lon": 2}, distance_m=1200), "moved"),
    (review_of("move", new={"lon": 2}, evidence="the record's own address is at the new"), "misplaced"),
    (review_of("locate", new={"lon": 2}), "position"),
    (review_of("reshape", new={"geometry": "01"}), "shape"),
    (review_of("update", new={"tel": "1"}), "values"),
    (review_of("retire"), "closed"),
    (review_of("retire", evidence="this source has never listed it"), "unlisted"),
    (review_of("restore"), "returned"),
    (review_of("add"), "new"),
    (review_of("add", doubt="claims 离石区 but lies 9.0 km outside it"), "position"),
    (review_of("add", doubt="its position may be wrong"), "position"),
    (review_of("add", doubt="it may be the retired record 云岭中学 (S1)"), "duplicate"),
    (review_of("add", doubt="it may have no premises of its own"), "premises"),
    # As format 1 stored them.
    (review_of("add", doubt=CLASS, evidence="matches no record; the category is of the class"), "of-class"),
    (review_of("add", doubt=CLASS, evidence="matches no record; may share the premises of 甲"), "duplicate"),
    (review_of("add", doubt=CLASS, evidence="matches no record; only a part (东门) of these"), "premises"),
]


@pytest.mark.parametrize(("review", "question"), ASKED)
def test_each_review_has_a_question_in_both_languages(review, question):
    assert review.question == question
    for message in ask(review, either("Middle schools", "中学")):
        assert_chinese(message)


def test_every_question_is_tried():
    assert {question for _, question in ASKED} == set(Question)


def test_only_a_probability_is_shown_as_one_and_never_as_certain():
    shown = [CANDIDATE.model_copy(update=it) for it in ({"score": 0.8}, {"probability": 0.998})]
    assert list(map(chance_in_words, shown)) == [None, "99% likely"]


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ("云岭县青禾中学", "松柏新区青禾中学", True),
        ("云岭县第一中学", "松柏市第一中学", False),
        ("云岭县人民医院", "松柏市人民医院", False),
        ("云岭中学（青禾学校）", "青禾学校", True),
        ("云岭医院", "云岭医院-住院楼", True),
        ("云岭医院", "云岭医院分院", False),
        ("云岭县松柏乡精神疾病康复中心", "云岭县松柏乡精神疾康复中心", True),
        ("云岭县松柏乡第二十一初级中学", "云岭县松柏乡第二十初级中学", False),
        ("云岭中医院", "云岭医院", False),
    ],
)
def test_a_name_that_says_nothing_new_is_another_spelling(ours, theirs, expected):
    assert is_another_spelling({"name": ours, "address": "青禾街5号"}, {"name": theirs}) is expected


@pytest.mark.parametrize(("theirs", "expected"), [("青禾路3号", True), ("松柏路8号院1号楼", False)])
def test_a_buildings_number_is_no_street_number(theirs, expected):
    assert share_a_street_number({"address": "青禾路3号院1号楼"}, {"address": theirs}) is expected


def test_a_move_from_a_point_that_many_addresses_share_says_so(agency):
    heap = [row | {"lon": SCHOOLS[0]["lon"], "lat": SCHOOLS[0]["lat"]} for row in SCHOOLS[:6:2]]
    agency.load([*heap, *SCHOOLS[1::2]])
    agency.update([row | {"address": ""} for row in (*SCHOOLS[:6:2], *SCHOOLS[1::2])])
    told = ["3 different addresses share our point" in move["evidence"] for move in agency.reviews("move")]
    assert told == [True, True]


def test_a_doubt_that_names_a_site_shows_that_site_and_not_its_namesake():
    layer, here = find_layer("middle_school"), {"lon": 112.5, "lat": 37.7, "county_code": "140105"}
    rows = [
        here | ROW,
        shifted(here, 9000) | {"id": "P2", "name": "青禾中学"},
        shifted(here, 20) | {"id": "P3", "name": "青禾中学", "address": "松柏路1号"},
        shifted(here, 30) | {"id": "P4", "name": "松柏超市"},
        shifted(here, 90) | {"id": "P5", "name": "丹溪中学"},
    ]
    reason = phrases(Message("may share the premises of {site}", site="青禾中学"), "20 m apart")
    records = frame_of(rows, layer).assign(
        role=["review", "site", "site", "other", "site"], site_reason=message_column(reason, pd.RangeIndex(5))
    )
    doubt = doubt_of_site({"role": "review", "site_reason": reason})
    asked = review_of("add", source_record=rows[0], evidence=reason, doubt=doubt)
    [review] = with_surroundings([asked], LayerState(layer), Delivery("map", "poi", records, Coverage()), [])
    assert [(it.why, it.values["id"], it.distance_m) for it in review.nearby] == [
        ("named", "P3", 20),
        ("near", "P5", 90),
    ]
    assert ask(review, "").text == "Should 云岭中学 be added, as separate from 青禾中学?"
    assert_chinese(neighbour_in_words(review.nearby[0]))


def test_a_missing_record_is_shown_with_what_has_its_address(agency):
    both = [*SCHOOLS, shifted(SCHOOLS[0], 0, 9000) | {"id": "S99", "name": "鹤汀中学"}]
    agency.load(both)
    agency.update(SCHOOLS)
    [review] = agency.reviews()
    assert review["record_id"] == "S99"
    shown = agency("review", "show", review["id"]).out
    assert SCHOOLS[0]["name"] in shown
    assert "140105 小店区" in shown
    assert "has never listed it; the source lacks 1 of our 7 records in this county" in shown
    assert agency("review", "show", review["id"], "--json").json == review


def test_moves_to_a_records_own_address_are_told_apart_and_still_reviewed(agency):
    agency.load(SCHOOLS)
    moved = [shifted(SCHOOLS[0], 0, -1100), shifted(SCHOOLS[1], 0, -1100) | {"address": ""}]
    agency.update([*moved, *SCHOOLS[2:]])
    assert {r["record_id"]: r["question"] for r in agency.reviews()} == {"S1": "misplaced", "S2": "moved"}
    assert agency.accept("--all", "--question", "misplaced")["counts"]["moved"] == 1
    assert [review["record_id"] for review in agency.reviews()] == ["S2"]
    assert "same-place" in agency("review", "list", "--question", "same", status=2).err


def test_a_sources_own_address_does_not_vouch_for_its_new_point(agency):
    agency.update(SCHOOLS, mode="full-load")
    agency.update([shifted(SCHOOLS[0], 0, -1100), *SCHOOLS[1:]])
    assert [review["question"] for review in agency.reviews("move")] == ["moved"]


@pytest.mark.parametrize(
    ("answer", "renamed", "moved"),
    [(["accept"], True, True), (["accept", "--keep-name"], False, True), (["reject"], False, False)],
)
def test_a_new_name_and_position_are_one_review_and_are_not_asked_again(agency, answer, renamed, moved):
    # The map lists it 400 m away, and then under another name at the same id.
    delivery = [shifted(SCHOOLS[0], 400), *SCHOOLS[1:]]
    agency.load(SCHOOLS)
    agency.update(delivery, mode="gap-fill")
    delivery[0] |= {"name": NEW_NAME}
    agency.update(delivery)
    agency.update(delivery[::-1])
    [review] = agency.reviews(status=("pending", "waiting", "withdrawn"))
    assert review["if_accepted"] == f"It takes the name {NEW_NAME}. It moves 400 m."
    agency("review", *answer, review["id"])
    record = agency.records()["S1"]
    assert (record["name"] == NEW_NAME, float(record["lon"]) != SCHOOLS[0]["lon"]) == (renamed, moved)
    assert agency.update(delivery)["status"] == "unchanged"
    assert agency.reviews() == []


def test_the_record_that_is_the_site_stays_and_not_the_one_that_is_a_part_of_it(agency):
    part = shifted(SCHOOLS[0], 30) | {"id": "A1", "name": f"{SCHOOLS[0]['name']}体育馆"}
    agency.load([part, shifted(SCHOOLS[0], 0, 60) | {"name": f"太原市{SCHOOLS[0]['name']}"}, *SCHOOLS[1:]])
    agency.update([part, *SCHOOLS])
    [review] = agency.reviews("merge")
    assert (review["record_id"], review["new"]) == ("A1", {"merged_into": "S1"})


def test_a_merger_shows_the_record_that_would_stay(agency):
    agency.load([*SCHOOLS, shifted(SCHOOLS[0], 30) | {"id": "S99", "tel": "5700001"}])
    agency.update(SCHOOLS)
    [review] = agency.reviews("merge")
    assert (review["nearby"][0]["why"], review["nearby"][0]["record_id"]) == ("named", "S1")
