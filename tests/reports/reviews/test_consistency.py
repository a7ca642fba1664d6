"""A review's parts do not contradict each other, and advice never leads to a wrong name."""

import datetime as dt

import pytest

from seisync.layers import find_layer
from seisync.records.changes import Candidate, Neighbour
from seisync.records.questions import Question
from seisync.records.record import Record
from seisync.reports.reviews.advice import advice
from seisync.reports.reviews.answers import advised_answer, safe_advice
from seisync.reports.reviews.missing_records import Reach
from seisync.reports.reviews.nearby_findings import findings
from seisync.reports.reviews.questions import ask, category_in_words
from seisync.reports.reviews.record_standing import Listing, Standing, standing_in_words
from tests.agency import shifted
from tests.reports.reviews.test_county_evidence import site, told, unlisted
from tests.reports.reviews.test_nearby_findings import FAR, OURS, review_of
from tests.wording import assert_chinese


@pytest.mark.parametrize("asks", [Question.PREMISES, Question.DUPLICATE, Question.POSITION])
def test_accepting_a_gates_name_is_never_advised(asks):
    gate = site(asks, name="云岭松柏中学-东门")
    assert safe_advice(gate, "Accept: it is here.") is None
    assert safe_advice(gate, "Reject: we have it.")
    assert "correct the name first" in ask(gate, "school").if_accepted
    assert safe_advice(review_of("add", asks=Question.POSITION), "Accept: it is here.")


def test_a_new_name_is_never_advised():
    row = OURS | {"name": "云岭实验中学"}
    offered = [Candidate(source_record=row, new={}, evidence="")]
    successor = review_of("rename", source_record=row, new={"name": row["name"]}, candidates=offered)
    assert "one institution" in advice(successor)
    assert advised_answer(advice(successor)) is None
    assert safe_advice(successor, "Accept: it is one.") is None
    assert safe_advice(successor, "Accept, keep the name: it is one.")


def test_a_landmark_in_an_address_does_not_show_that_a_place_is_open():
    shop = FAR | {"name": "丹溪药店", "address": "云岭松柏双语中学对面"}
    assert told(unlisted(name="云岭松柏双语中学"), shop, reach=Reach(True)).advice.startswith(
        "Only the county"
    )


def test_a_name_on_the_map_is_not_said_to_be_unlisted():
    found = told(unlisted(), OURS | {"name": "云岭中学-东门"})
    assert "still on the map" in found.advice
    assert "never" not in " ".join([*ask(unlisted(), "school"), found.evidence]).lower()


def test_a_suspension_is_not_taken_for_a_closure():
    review = review_of("retire", source_record=OURS | {"name": "云岭中学(暂停使用)"})
    assert "suspended" in ask(review, "school").text
    assert advice(review).startswith("A suspension is not a closure")
    assert_chinese(advice(review))
    assert advice(review_of("retire", source_record=OURS | {"name": "云岭中学(已撤销)"})) is None


def test_a_namesake_is_told_apart_by_its_id():
    named = Neighbour(why="named", side="record", values=FAR, record_id="S2")
    review = site(Question.DUPLICATE, named, address="")
    assert "our record S2 of the same name" in ask(review, "school").text
    assert "this very name" in told(review).evidence
    assert advice(review).startswith("We already have")


def test_a_small_move_with_no_evidence_has_no_advised_answer():
    assert advised_answer(advice(review_of("move", source_record=shifted(OURS, 200), distance_m=200))) is None


def test_a_point_far_from_its_own_address_is_pointed_out():
    for point, is_flagged in ((FAR, True), (shifted(OURS, 200), False)):
        found = told(unlisted(), point | {"name": "丹溪药店", "address": "青禾路9号"})
        assert any("point and our address disagree" in it for it in found.findings) is is_flagged


def test_records_with_one_point_and_number_are_suspected_as_copies():
    copies = [
        Neighbour(why="address", side="record", values=OURS | {"name": it}) for it in ("丹溪中学", "松柏中学")
    ]
    assert "faulty copy" in findings(review_of("rename", copies))[0]
    assert not findings(review_of("rename", copies[:1]))


def test_codes_are_put_in_words():
    listing = Listing("file-middle_school", "poi", "云岭中学", dt.date(2026, 1, 1), None)
    line = standing_in_words(Standing(Record(OURS), True, dt.date.min, (listing,)))[-1]
    assert line.startswith("A delivered file has listed it")
    layer = find_layer("middle_school")
    assert category_in_words("141202", layer) == f"{layer.shown_label} (the map's type code 141202)"
    assert category_in_words("060000", layer) == "the map's type code 060000"
    assert category_in_words("学校;中学", layer) == "学校;中学"
